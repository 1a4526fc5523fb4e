"""What SM.1009 Annex 1 leads one to expect of a point: a threshold to start from, and a limit."""

from procedures.criteria import sm1009
from procedures.measure.method import Method
from procedures.model.points import Mechanism, Point, Purpose, TestKind

_TABLE_STEP_HZ = 50_000  # of the offset tables, SM.1009 Annex 1 Tables 4 and 5
_A1_TO_HZ, _A2_FROM_HZ = 200_000, 150_000  # the ends of SM.1009 Annex 1 Tables 2 and 3


def expected_by_criteria_dbm(point: Point, method: Method, criteria: sm1009.Criteria) -> float:
    """The plan's own figure, or else the lowest level at which any of the criteria is broken.

    Past the end of an offset table its last entry is used, which errs on the low side.
    """
    if point.expected_dbm is not None:
        return point.expected_dbm
    wanted_dbm = min(point.spec.wanted_dbm) if point.wanted_dbm is None else point.wanted_dbm
    return _by_criteria_dbm(point, wanted_dbm, criteria) + method.expect_offset_db


def planning_dbm(point: Point, criteria: sm1009.Criteria) -> float | None:
    """The FM level of SM.1009 Annex 1 §4.3. None outside its tables and their conditions."""
    wanted_dbm, mechanism = point.wanted_dbm, point.mechanism
    if wanted_dbm is None or point.purpose is Purpose.SPOT_CHECK:
        return None
    if mechanism is Mechanism.B2:
        return criteria.b2_limit_dbm(point.wanted_hz, wanted_dbm, point.carriers_hz[0])
    if mechanism in (Mechanism.A1, Mechanism.A2):
        ratio = criteria.a1_ratio_db if mechanism is Mechanism.A1 else criteria.a2_ratio_db
        ratio_db = ratio(point.offset_hz or 0)
        return None if ratio_db is None else wanted_dbm - ratio_db
    return criteria.b1_equisignal_dbm(point.wanted_hz, wanted_dbm, point.carriers_hz)


def _by_criteria_dbm(point: Point, wanted_dbm: float, criteria: sm1009.Criteria) -> float:
    offset_hz = abs(point.offset_hz or 0)
    if point.test is TestKind.A1:
        return wanted_dbm - (criteria.a1_ratio_db(min(offset_hz, _A1_TO_HZ)) or 0.0)
    overload_dbm = criteria.b2_limit_dbm(point.wanted_hz, wanted_dbm, point.carriers_hz[0])
    if len(point.carriers_hz) > 1:
        return min(overload_dbm, _b1_dbm(point, wanted_dbm, criteria))
    gap_hz = max(point.wanted_hz - point.carriers_hz[0], _A2_FROM_HZ)
    ratio_db = criteria.a2_ratio_db(gap_hz) if point.modulated else None
    return overload_dbm if ratio_db is None else min(overload_dbm, wanted_dbm - ratio_db)


def _b1_dbm(point: Point, wanted_dbm: float, criteria: sm1009.Criteria) -> float:
    *upper_hz, lowest_hz = point.carriers_hz
    offset_hz = point.wanted_hz - sm1009.product_hz(point.carriers_hz)
    coincident_hz = lowest_hz - offset_hz
    while True:
        carriers_hz = (*upper_hz, coincident_hz + offset_hz)
        level_dbm = criteria.b1_equisignal_dbm(point.wanted_hz, wanted_dbm, carriers_hz)
        if level_dbm is not None:
            return level_dbm
        offset_hz += -_TABLE_STEP_HZ if offset_hz > 0 else _TABLE_STEP_HZ
