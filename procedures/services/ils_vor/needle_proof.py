"""A known step of guidance gives the needle's scale, its settling time and any hum on it."""

import math
from dataclasses import replace

import numpy as np

from instruments.quantities import FULL_TURN_UA, NavSignal, Samples
from instruments.rig.stimulus import ProofFailed, Stimulus
from procedures.measure.method import INTERVAL_S, MIN_SAMPLES
from procedures.proofs.findings import finding
from procedures.proofs.probes import Probes
from procedures.proofs.rig_budget import Finding
from procedures.sm1140.deviation import FLAG_S, TWO_SIGMA_RISE_UA, DeviationSamples
from procedures.uncertainty.likelihood import Floats

SCALE_TOLERANCE = 0.10  # 0.9 dB on an A1 threshold
STRONG_DB = (16.0, 31.0)  # over the reference: the two higher standard wanted levels
NOISIER_UA = 1.5  # beyond doubling, since two seconds of a slow needle show little of its noise
LEAST_SETTLING_S = 0.5
HUM_INTERVAL_S = 0.054  # at 50 ms, 50 Hz folds onto the edge of the band and 60 Hz onto DC
HUM_SWELLING = 1.12  # 0.5 dB on an A1 threshold
_UNWATCHED_S = 0.1  # the generators are read back before the first sample
_WATCHES_S = (3.0, 12.0, 48.0)


def prove_needle(probes: Probes, calm_ua: float | None = None) -> tuple[list[Finding], float]:
    """Also gives its 2σ, which was `calm_ua` before. Sets the settling time of what follows."""
    spec, service = probes.point.needle, probes.point.service
    strong = _heard(probes)
    assert strong.wanted
    left, right = (replace(strong, wanted=spec.deflected(strong.wanted, side)) for side in (-1, 1))
    assert right.wanted
    before, after = _step(probes, left, right)
    swing_ua, due_ua = after.mean_shift_ua(before) / 2, spec.due_ua(right.wanted)
    require_scale(probes, right.wanted, swing_ua, min(after.two_sigma_ua, before.two_sigma_ua))
    if calm_ua is not None and after.two_sigma_ua > 2 * calm_ua + NOISIER_UA:
        after = _watch(probes, right, probes.experience.settling_s, 10.0)
        if after.two_sigma_ua > 2 * calm_ua + NOISIER_UA:
            _no_hum(probes, after)
            raise ProofFailed(
                f"{service} noise",
                f"a 2σ of about {calm_ua:.1f} µA with a strong wanted signal, as before",
                f"{after.two_sigma_ua:.1f}",
                "the notches' tuning, the path, the needle's leads, and the receiver, which may "
                "need to cool or restart. Only if the receiver has changed for good, "
                "resume with --new-baseline",
            )
    centre_ua = math.remainder(before.mean_ua + swing_ua, FULL_TURN_UA)
    centred = abs(centre_ua) <= spec.centring_tolerance_ua
    polarity = "polarity_right" if swing_ua > 0 else "polarity_wrong"
    return [
        finding(f"{service} scale", True, "scale", due=due_ua, found=abs(swing_ua)),
        finding(f"{service} polarity", swing_ua > 0, polarity),
        finding(
            f"{service} centring",
            centred,
            "centring",
            found=centre_ua,
            due=spec.centring_tolerance_ua,
        ),
        finding(f"{service} settling", True, "settling", found=probes.experience.settling_s),
        *_no_hum(probes, after),
    ], after.two_sigma_ua


def require_scale(
    probes: Probes, deflected: NavSignal, swing_ua: float, two_sigma_ua: float
) -> None:
    spec = probes.point.needle
    due_ua = spec.due_ua(deflected)
    if abs(abs(swing_ua) - due_ua) > SCALE_TOLERANCE * due_ua + two_sigma_ua / 2:
        raise ProofFailed(
            f"{spec.name} scale",
            f"±{due_ua:.1f} µA for ±{spec.guidance_text(deflected)}",
            f"±{abs(swing_ua):.1f}",
            "the needle's wiring, its load, and the scale settings of instruments.output",
        )


def prove_by_hand(probes: Probes) -> list[Finding]:
    """What can be had without having the navigation generator set anew."""
    return _no_hum(probes, _watch(probes, probes.wanted_only, probes.experience.settling_s, 3.0))


def _heard(probes: Probes) -> Stimulus:
    """A wanted signal that the receiver takes for valid. A deaf one is a result, not a fault."""
    spec = probes.point.needle
    for over_db, settle_s in zip((STRONG_DB[0], *STRONG_DB), (0.0, 10.0, 10.0), strict=True):
        strong = probes.with_wanted(spec.reference_dbm + over_db).wanted_only
        assert strong.wanted
        left = replace(strong, wanted=spec.deflected(strong.wanted, -1))
        settle_s = max(settle_s, probes.experience.settling_s)
        if _watch(probes, left, settle_s, 0.5).samples.flag.mean() < 0.5:
            return strong
    raise ProofFailed(
        f"{probes.point.service} flag",
        f"no flag on {probes.point.wanted_hz / 1e6:.2f} MHz with a strong wanted signal",
        "that the flag shows",
        "the receiver's supply and tuning, the wanted signal's cables, and the flag's wiring",
    )


def _watch(probes: Probes, stimulus: Stimulus, settle_s: float, seconds: float) -> DeviationSamples:
    interval_s = HUM_INTERVAL_S if _picks_up_hum(probes) else INTERVAL_S
    count = round(seconds / interval_s)
    return probes.point.needle.read(probes.rig.measure(stimulus, settle_s, count, interval_s))


def _picks_up_hum(probes: Probes) -> bool:
    return bool(getattr(probes.rig.instruments.output, "picks_up_hum", False))


def _step(
    probes: Probes, left: Stimulus, right: Stimulus
) -> tuple[DeviationSamples, DeviationSamples]:
    """The needle at rest on either side. It is watched for longer until it has come to rest."""
    experience, spec, waited_s = probes.experience, probes.point.needle, 0.0
    for watch_s in _WATCHES_S:
        watch_s = max(watch_s, experience.settling_s + MIN_SAMPLES * INTERVAL_S)
        before = _watch(probes, left, waited_s, 0.5)
        moving = _watch(probes, right, 0.0, watch_s)
        samples, still = moving.samples, slice(-round(2 / moving.samples.interval_s), None)
        after = spec.read(
            Samples(samples.deflection_ua[still], samples.flag[still], samples.interval_s)
        )
        settling_s = _settling_s(moving, after, abs(after.mean_shift_ua(before))) + _UNWATCHED_S
        if probes.rig.instruments.nav.by_hand:  # the step was over before the call was answered
            return before, after
        ready = settling_s <= 1.3 * max(experience.settling_s, waited_s)
        experience.settling_s = round(max(settling_s, LEAST_SETTLING_S), 2)
        if ready and settling_s <= watch_s - 2 and after.flag_shown_s < FLAG_S:
            return before, after
        waited_s = 1.5 * experience.settling_s
    raise ProofFailed(
        f"{probes.point.service} settling",
        "the needle to come to rest after a step, with no flag",
        f"that it had not after {watch_s:g} s",
        "the receiver's supply, and the needle's wiring",
    )


def _settling_s(moving: DeviationSamples, after: DeviationSamples, step_ua: float) -> float:
    """To 1 % of the step: twice the time to 10 %, which stands clear of the noise."""
    off_ua = np.abs(moving.deflection_ua - after.mean_ua)
    early_ua = float(np.median(np.abs(np.diff(moving.deflection_ua))))
    outside = np.flatnonzero(off_ua > max(0.1 * step_ua, 12 * early_ua, TWO_SIGMA_RISE_UA))
    # One wild sample is no sign of settling, but a run of them from the start is.
    leading = outside[outside < 2 * len(outside) + 2]
    return 2 * moving.samples.interval_s * (int(leading[-1]) + 1 if len(leading) else 0)


def _no_hum(probes: Probes, still: DeviationSamples) -> list[Finding]:
    if not _picks_up_hum(probes):
        return []
    for mains_hz in (50, 60):
        peak_ua = _tone_ua(still.deflection_ua, mains_hz * still.samples.interval_s)
        without_ua = math.sqrt(max(still.two_sigma_ua**2 - 2 * peak_ua**2, 0.0))
        # A threshold goes with limit² - floor², which is 4.5 (4.5 + 2 floor).
        swelling = (TWO_SIGMA_RISE_UA + 2 * still.two_sigma_ua) / (
            TWO_SIGMA_RISE_UA + 2 * without_ua
        )
        if swelling > HUM_SWELLING:
            raise ProofFailed(
                "hum",
                f"a needle with a 2σ of {without_ua:.1f} µA",
                f"{still.two_sigma_ua:.1f} µA, with {peak_ua:.1f} µA peak of {mains_hz} Hz",
                "the earthing and screening of the needle's leads; the input must be differential",
            )
    return [finding("hum", True, "hum")]


def _tone_ua(values_ua: Floats, cycles_per_sample: float) -> float:
    """Its peak, if it explains most of the change from sample to sample, as noise never does."""
    changes_ua = np.diff(values_ua)
    phase = np.exp(-2j * np.pi * cycles_per_sample * np.arange(len(changes_ua)))
    peak_ua = 2 * float(abs(changes_ua @ phase)) / len(changes_ua)
    if peak_ua**2 / 2 <= 0.55 * float(np.mean(changes_ua**2)):
        return 0.0
    return peak_ua / (2 * abs(math.sin(math.pi * cycles_per_sample)))
