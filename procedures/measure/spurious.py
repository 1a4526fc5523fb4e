"""Overload outlasts a small move of the carrier; a spurious response does not (§4.3.9)."""

from procedures.measure.point_run import Dwelling, level_range_of
from procedures.model.points import Purpose, TestKind
from procedures.sm1140.deviation import Step

SPUR_SHIFT_HZ = 50_000
SPUR_MARGIN_DB = 3
SPUR_GROWTH = (0.35, 0.5, 0.7, 0.9)  # by margin: less than true overload shows, even by chance


def stays_quiet(moved: Step, threshold_dbm: int) -> bool:
    margin_db = min(max(moved.level_dbm - threshold_dbm, 0), SPUR_MARGIN_DB)
    return not moved.tripped and moved.judgement.growth <= SPUR_GROWTH[margin_db]


def is_spurious(dwelling: Dwelling, tripping: Step) -> bool:
    point, threshold_dbm = dwelling.point, tripping.level_dbm
    if point.test is not TestKind.B2 or point.purpose is Purpose.FLAG_CHECK:
        return False
    quiet_sides = 0
    for shift_hz in (SPUR_SHIFT_HZ, -SPUR_SHIFT_HZ):
        reach = level_range_of(dwelling.bench, point, dwelling.method.max_dbm, shift_hz)
        level_dbm = min(threshold_dbm + SPUR_MARGIN_DB, reach.highest_dbm)
        # With no headroom, a flag that stays hidden says nothing.
        if level_dbm < threshold_dbm + (tripping.judgement.cause == "flag"):
            continue
        glances = dwelling.method.search == "adaptive"
        if glances and dwelling.glance(level_dbm, shift_hz).stirs(1.0):
            return False
        if not stays_quiet(dwelling.at(level_dbm, shift_hz), threshold_dbm):
            return False
        quiet_sides += 1
    return quiet_sides > 0
