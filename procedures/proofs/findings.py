"""What a run assumes of its bench, and the words for the evidence that it has."""

from collections.abc import Iterable
from typing import Any

from procedures.measure.service import ServiceSpec
from procedures.proofs.rig_budget import Finding

_TEXTS = {
    "scale": "a known step of ±{due:.1f} µA reads ±{found:.1f}",
    "polarity_right": "the step reads with its sign",
    "polarity_wrong": "the step reads against its sign. Swap the leads, or change the polarity",
    "centring": "the centre is at {found:+.1f} µA; within {due:g} is due",
    "settling": "the needle settles in {found:.1f} s",
    "hum": "no 50 or 60 Hz hum swells the needle's 2σ",
    "flag": "the flag drops under {found:.1f} dBm, and is watched there for a change of level",
    "flag_alone": "the flag shows with no signal, but not yet at {found:.0f} dBm, the weakest "
    "to be had, so it does not watch the level",
    "capture": "a carrier on the channel brings the flag at {found:+.1f} dB over the wanted signal",
    "follows": "the reading follows the wanted signal, on and off, within {found:.1f} s",
    "sensitivity": "it stops working under {found:.1f} dBm, and is watched there",
    "spoils": "a carrier on the channel stops it working at {found:+.1f} dB over the wanted signal",
    "unreachable": "too little passes the notches to upset the receiver",
    "metered": "a meter reads {found:+.1f} dB from the level that was set",
    "width": "modulated and {beside:.0f} kHz off, it acts {found:.0f} dB later than on the channel",
    "spectrum": "99 % of the power is in {found:.0f} kHz; {due:.0f} is due",
    "noise_floor": "the noise measures {found:.1f} dBm/Hz, "
    "the analyser's own included; at most {due:g} is due",
    "product": "two carriers of {level:+g} dBm put at most {found:.1f} dBm "
    "on the channel; {due:g} is allowed",
    "own_product": "the analyser's own product, {found:.1f} dBm, hides the rig's: "
    "put a channel filter before it",
    "own_modulation": "the generator plays the waveform itself",
    "monitored": "a monitor read each dwell over {due:g} dBm",
    "no_meter": "the bench has no power meter or analyser, so only ratios and changes are proved",
    "no_analyser": "it takes an analyser, and for §4.3.3 a two-signal B1 point",
    "not_looked": "this run did not look",
}
# By subject: why a run may have no evidence for it.
_WITHOUT_EVIDENCE = {"levels": "no_meter", "4.3.1": "no_analyser", "4.3.3": "no_analyser"}


def finding(subject: str, passed: bool | None, code: str, **values: float) -> Finding:
    values = {key: round(value, 1) + 0.0 for key, value in values.items()}
    return Finding(subject, passed, _TEXTS[code].format(**values), code, values)


def meter_errors_db(findings: Iterable[Finding]) -> dict[str, float]:
    """By path: what a meter last read, less the level that was set."""
    metered = (each for each in findings if each.code == "metered")
    return {each.clause.removeprefix("levels "): each.values["found"] for each in metered}


def assumptions(
    evidence: Iterable[dict[str, Any]],
    services: Iterable[ServiceSpec],
    paths: Iterable[str],
    modulated: Iterable[str],
) -> list[Finding]:
    """Each one, with its weakest and latest evidence. `passed` is None where it is not proved."""
    latest: dict[str, Finding] = {}
    for each in (Finding(**record) for record in evidence):
        if latest.get(each.clause, each).passed is not False or each.passed is False:
            latest[each.clause] = each
    paths = list(paths)
    subjects = [
        f"{spec.name} {part}"
        for spec in services
        for part in (("scale", "flag") if spec.has_needle else ("reading", "sensitivity"))
    ]
    subjects += [f"path {path}" for path in paths]
    subjects += [f"levels {path}" for path in (*paths, "nav")]
    subjects += [f"4.3.6 {path}" for path in modulated]
    for subject in (*subjects, "4.3.1", "4.3.3"):
        if not any(clause == subject or clause.startswith(f"{subject} ") for clause in latest):
            code = (
                _WITHOUT_EVIDENCE.get(subject.split()[0], "not_looked") if latest else "not_looked"
            )
            latest[subject] = finding(subject, None, code)
    return sorted(latest.values(), key=lambda each: (each.clause[0].isdigit(), each.clause))
