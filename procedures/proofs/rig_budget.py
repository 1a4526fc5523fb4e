"""What SM.1140 asks of the rig, tested on the figures of the bench file before any RF is on."""

import math
from collections.abc import Sequence

from instruments.notes import Note
from instruments.rig.budget import FM_PORTS, THERMAL_NOISE_DBM_PER_HZ, power_sum_db
from instruments.rig.levels import Levels
from procedures.model.findings import Finding, Kind, Subject
from procedures.model.points import Point, TestKind
from procedures.sm1140.deviation import TWO_SIGMA_RISE_UA
from procedures.sm1140.rig import (
    MAX_LEVEL_DBM,
    NAV_ISOLATION_DB,
    NOISE_FLOOR_DBM_PER_HZ,
    NOTCH_REJECTION_DB,
)

# SM.1009's co-channel ratio of 14 dB, against an FM signal some 34 kHz (45 dB Hz) wide.
CARRIER_TO_NOISE_DB_HZ = 59
MAX_NOISE_BIAS_DB = 1.0  # chosen: the most by which rig noise may make a receiver look better

_NOISE_SUBJECT = Subject(Kind.RIG_NOISE)


def budget_findings(levels: Levels, points: Sequence[Point]) -> list[Finding]:
    budget, findings = levels.budget, []
    if main := [
        point for point in points if point.test is not TestKind.A1 and not point.offsets_db
    ]:
        tops_dbm = [round(levels.level_range_dbm(point.stimulus(0))[1], 6) for point in main]
        text = "the rig reaches {lowest:+.1f} to {highest:+.1f} dBm a carrier; +{due} is due"
        note = Note("reach", text, lowest=min(tops_dbm), highest=max(tops_dbm), due=MAX_LEVEL_DBM)
        findings.append(Finding(Subject(Kind.REACH), min(tops_dbm) >= MAX_LEVEL_DBM, note))
        rejection_db = budget.notches.count * budget.notches.rejection_db
        text = "the notches reject {found:g} dB; {due} is due"
        note = Note("notches", text, found=rejection_db, due=NOTCH_REJECTION_DB)
        findings.append(Finding(Subject(Kind.NOTCH), rejection_db >= NOTCH_REJECTION_DB, note))
    text = "the navigation generator is isolated by {found:g} dB; {due} is due"
    note = Note("isolation", text, found=budget.nav_isolation_db, due=NAV_ISOLATION_DB)
    findings.append(
        Finding(Subject(Kind.ISOLATION), budget.nav_isolation_db >= NAV_ISOLATION_DB, note)
    )
    most = NOISE_FLOOR_DBM_PER_HZ
    if main:
        noise, idle = (
            max(_main_noise_dbm_per_hz(levels, hz, driven) for hz in {p.wanted_hz for p in main})
            for driven in (True, False)
        )
        text = "the main path's noise is {found:.1f} dBm/Hz; at most {due} is due"
        note = Note("main_noise", text, found=round(noise, 2), due=most, idle=round(idle, 2))
        findings.append(Finding(_NOISE_SUBJECT, noise <= most, note))
    if any(point.test is TestKind.A1 for point in points):
        # A generator's noise follows its level, so the floor is taken with a weak carrier.
        noise = power_sum_db(
            budget.noise_dbm_per_hz("a1", -40, 110_000_000, 0), THERMAL_NOISE_DBM_PER_HZ
        )
        text = "the A1 path's noise is {found:.1f} dBm/Hz; at most {due} is due"
        note = Note("a1_noise", text, found=round(noise, 2), due=most)
        findings.append(Finding(_NOISE_SUBJECT, noise <= most, note))
    return findings


def noise_against_wanted(findings: Sequence[Finding], points: Sequence[Point]) -> list[Finding]:
    """Warn of rig noise that §4.3.1 allows, but that would disturb the weakest wanted signal."""
    noises = [
        each.note.values["found"]
        for each in findings
        if each.subject == _NOISE_SUBJECT and each.passed
    ]
    weakest_dbm = min(point.wanted_dbm for point in points if point.wanted_dbm is not None)
    if not noises or weakest_dbm - max(noises) >= CARRIER_TO_NOISE_DB_HZ:
        return []
    note = Note(
        "noise_disturbs",
        "{noise:.1f} dBm/Hz is allowed, but would disturb a wanted signal of {wanted:g} "
        "dBm; aim for {aim:g}",
        noise=max(noises),
        wanted=weakest_dbm,
        aim=weakest_dbm - CARRIER_TO_NOISE_DB_HZ,
    )
    return [Finding(_NOISE_SUBJECT, None, note)]


def noise_bias_db(noise_dbm_per_hz: float, wanted_dbm: float, two_sigma_ua: float) -> float:
    """How much more interference the 2σ rule allows because the rig's noise raised the baseline.

    Variances add, so the rule allows (b + 4.5)² - b² = 4.5 (4.5 + 2 b) over a baseline of b.
    """
    under_db = wanted_dbm - CARRIER_TO_NOISE_DB_HZ - noise_dbm_per_hz
    rig_ua = TWO_SIGMA_RISE_UA * 10 ** (-under_db / 20)
    own_ua = math.sqrt(max(two_sigma_ua**2 - rig_ua**2, 0.0))
    return 10 * math.log10(
        (TWO_SIGMA_RISE_UA + 2 * two_sigma_ua) / (TWO_SIGMA_RISE_UA + 2 * own_ua)
    )


def quiet_enough_dbm_per_hz(wanted_dbm: float) -> float:
    """The rig noise whose bias is under `MAX_NOISE_BIAS_DB`, even for a noiseless receiver."""
    # In `noise_bias_db`, 1 dB is a 2σ of 0.58 µA, which is 18 dB under the 4.5 µA that trips.
    return wanted_dbm - CARRIER_TO_NOISE_DB_HZ - 18


def _main_noise_dbm_per_hz(levels: Levels, wanted_hz: int, driven: bool) -> float:
    """The noise at the receiver input. During a baseline, the paths are not `driven`."""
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
