"""That what is counted or heard is this receiver's answer to this signal, and how late it comes."""

from dataclasses import replace

from instruments.rig.stimulus import ProofFailed
from procedures.measure.method import Method
from procedures.proofs.findings import finding
from procedures.proofs.probes import Probes
from procedures.proofs.rig_budget import Finding
from procedures.sweep.trials.trying import settling_s

STRONG_DB = 16.0
LAGS_S = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4, 12.8)
_WORKS, _OUT = 0.2, 0.99


def prove_reading(probes: Probes) -> list[Finding]:
    """The wanted signal goes on and off, and the reading must follow. That sets the lag.

    Each wait must serve twice, since a scan that read late would blame the wrong frequency.
    """
    service, lags_s = probes.point.service, probes.experience.lags_s
    on = probes.with_wanted(probes.point.spec.reference_dbm + STRONG_DB).wanted_only
    off = replace(on, wanted=None)
    for lag_s in (each for each in LAGS_S if each >= lags_s.get(service, 0.0)):
        shares = [probes.failed_fraction(each, lag_s) for each in (off, on, off, on)]
        if max(shares[1::2]) <= _WORKS and min(shares[::2]) >= _OUT:
            lags_s[service] = lag_s
            return [finding(f"{service} reading", True, "follows", found=lag_s)]
    if max(shares[1::2]) > _WORKS:
        raise ProofFailed(
            f"{service} reading",
            f"the receiver to work on {on.channel.dial_mhz} MHz with a strong wanted signal",
            "that it does not",
            "the receiver's supply and tuning, the wanted signal's cables, and the lead or the "
            "settings by which the receiver is read",
        )
    raise ProofFailed(
        f"{service} reading",
        "the reading to go with the wanted signal",
        "that it stays good with no signal",
        "what is connected to the meter or the log, and any other signal in the rig",
    )


def prove_setting(probes: Probes, method: Method) -> None:
    """Whatever more the stage's own detector needs."""
    detectors = (point.spec.detector(point, method) for point in probes.points)
    detector = next(filter(None, detectors), None)
    if detector and (probes.detector or probes.rig.has_audio):
        settle_s = settling_s(probes.point, method, probes.experience)
        detector.prove(probes.rig, probes.wanted_only, settle_s)
