"""The threshold that SM.1009 Annex 1 leads one to expect, where §5.1.6 needs one to start from."""

from dataclasses import replace

from procedures.criteria import sm1009
from procedures.measure.method import Method
from procedures.model.points import Point, TestKind

_TABLE_STEP_HZ = 50_000
_A2_FROM_HZ = 150_000


def expected_dbm(point: Point, method: Method, criteria: sm1009.Criteria | None = None) -> float:
    """The plan's figure, or else the lowest level at which any criterion is broken.

    Past the end of an offset table its last entry stands, which errs low.
    """
    if point.expected_dbm is not None:
        return point.expected_dbm
    if point.wanted_dbm is None:
        return expected_dbm(replace(point, wanted_dbm=min(point.spec.wanted_dbm)), method)
    receiver = sm1009.montreal if method.expect == "montreal" else sm1009.icao_1998
    level_dbm = _by_criteria_dbm(point, point.wanted_dbm, criteria or receiver(point.service))
    return level_dbm + method.expect_offset_db


def _by_criteria_dbm(point: Point, wanted_dbm: float, criteria: sm1009.Criteria) -> float:
    offset_hz = abs(point.offset_hz or 0)
    if point.test is TestKind.A1:
        return wanted_dbm - (criteria.a1_ratio_db(min(offset_hz, 200_000)) or 0.0)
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
