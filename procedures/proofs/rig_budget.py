"""What SM.1140 asks of the rig itself, tested on its budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from instruments.rig.budget import FM_PORTS, THERMAL_NOISE_DBM_PER_HZ, power_sum_db
from instruments.rig.levels import Levels
from procedures.model.points import MAX_LEVEL_DBM, Point, TestKind
from procedures.sm1140.deviation import TWO_SIGMA_RISE_UA

NOTCH_REJECTION_DB = 54
NAV_ISOLATION_DB = 18
NOISE_FLOOR_DBM_PER_HZ = -140
# SM.1009's 14 dB co-channel ratio, against an FM signal some 34 kHz (45 dB) wide.
CARRIER_TO_NOISE_DB_HZ = 59
MAX_NOISE_BIAS_DB = 1.0


_TEXTS = {
    "reach": "the rig reaches {lowest:+.1f} to {highest:+.1f} dBm a carrier; +{due} is due",
    "notches": "the notches reject {found:g} dB; {due} is due",
    "isolation": "the navigation generator is isolated by {found:g} dB; {due} is due",
    "main_noise": "the main path's noise is {found:.1f} dBm/Hz; at most {due} is due",
    "a1_noise": "the A1 path's noise is {found:.1f} dBm/Hz; at most {due} is due",
}


@dataclass(frozen=True)
class Finding:
    """`passed` is None where it could not be told.

    `code` and `values` let a report say `text` in another language.
    """

    clause: str
    passed: bool | None
    text: str
    code: str = ""
    values: dict[str, float] = field(default_factory=dict)


def _finding(clause: str, code: str, passed: bool, **values: float) -> Finding:
    return Finding(clause, passed, _TEXTS[code].format(**values), code, values)


def _at_least(clause: str, code: str, found: float, due: float) -> Finding:
    return _finding(clause, code, found >= due, found=found, due=due)


def _noise(code: str, dbm_per_hz: float, **more: float) -> Finding:
    due = NOISE_FLOOR_DBM_PER_HZ
    return _finding("4.3.1", code, dbm_per_hz <= due, found=round(dbm_per_hz, 2), due=due, **more)


def budget_findings(levels: Levels, points: Sequence[Point]) -> list[Finding]:
    budget = levels.budget
    findings = [_at_least("4.2.7", "isolation", budget.nav_isolation_db, NAV_ISOLATION_DB)]
    main = [point for point in points if point.test is not TestKind.A1 and not point.offsets_db]
    if main:
        tops_dbm = [round(levels.level_range_dbm(point.stimulus(0))[1], 6) for point in main]
        reach = {"lowest": min(tops_dbm), "highest": max(tops_dbm), "due": MAX_LEVEL_DBM}
        rejection_db = budget.notches.count * budget.notches.rejection_db
        noise, idle = (
            max(_main_noise_dbm_per_hz(levels, hz, driven) for hz in {p.wanted_hz for p in main})
            for driven in (True, False)
        )
        findings += [
            _finding("4.2.5", "reach", min(tops_dbm) >= MAX_LEVEL_DBM, **reach),
            _at_least("4.2.6", "notches", rejection_db, NOTCH_REJECTION_DB),
            _noise("main_noise", noise, idle=round(idle, 2)),
        ]
    if any(point.test is TestKind.A1 for point in points):
        # A generator's noise follows its level, so this is the floor, under a weak carrier.
        weak = budget.noise_dbm_per_hz("a1", -40, 110_000_000, 0)
        findings.append(_noise("a1_noise", power_sum_db(weak, THERMAL_NOISE_DBM_PER_HZ)))
    return sorted(findings, key=lambda finding: finding.clause)


def noise_against_wanted(findings: Sequence[Finding], points: Sequence[Point]) -> list[Finding]:
    """Noise that §4.3.1 allows can still be all that a receiver sees at a weak wanted level."""
    noises = [each.values["found"] for each in findings if each.clause == "4.3.1" and each.passed]
    weakest_dbm = min(point.wanted_dbm for point in points if point.wanted_dbm is not None)
    if not noises or weakest_dbm - max(noises) >= CARRIER_TO_NOISE_DB_HZ:
        return []
    text = (
        f"{max(noises):.1f} dBm/Hz is allowed, but would disturb a wanted signal of "
        f"{weakest_dbm:g} dBm; aim for {weakest_dbm - CARRIER_TO_NOISE_DB_HZ:g}"
    )
    return [Finding("4.3.1", None, text)]


def noise_bias_db(noise_dbm_per_hz: float, wanted_dbm: float, two_sigma_ua: float) -> float:
    """How much more interference the 2σ rule allows for the rig's share of this baseline.

    Variances add, so the rule allows (b + 4.5)² - b² = 4.5 (4.5 + 2 b) over a baseline of b.
    """
    under_db = wanted_dbm - CARRIER_TO_NOISE_DB_HZ - noise_dbm_per_hz
    rig_ua = TWO_SIGMA_RISE_UA * 10 ** (-under_db / 20)
    own_ua = math.sqrt(max(two_sigma_ua**2 - rig_ua**2, 0.0))
    return 10 * math.log10(
        (TWO_SIGMA_RISE_UA + 2 * two_sigma_ua) / (TWO_SIGMA_RISE_UA + 2 * own_ua)
    )


def quiet_enough_dbm_per_hz(wanted_dbm: float) -> float:
    """Flatters by under `MAX_NOISE_BIAS_DB`, even a receiver with no noise of its own."""
    return wanted_dbm - CARRIER_TO_NOISE_DB_HZ - 18


def _main_noise_dbm_per_hz(levels: Levels, wanted_hz: int, driven: bool) -> float:
    """A baseline has the noise that is there when the paths are not driven."""
    budget = levels.budget
    return power_sum_db(
        THERMAL_NOISE_DBM_PER_HZ,
        *(
            budget.noise_dbm_per_hz(
                path, budget.max_drive_dbm(path) if driven else None, wanted_hz, wanted_hz
            )
            for path in FM_PORTS
            if budget.has(path)
        ),
    )
