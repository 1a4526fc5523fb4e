"""The ICAO and SM.1009 limits that apply to a localizer or VOR point."""

from functools import cache

from procedures.criteria import icao, sm1009
from procedures.model.points import Mechanism, Point, Purpose

_planning_criteria = cache(sm1009.icao_1998)


def icao_dbm(point: Point, shift_hz: int = 0) -> float | None:
    """The limit for these carriers, whatever the wanted level. B2 is unmodulated (§4.2.4)."""
    if point.mechanism is Mechanism.B1_TWO:
        return icao.b1_two_signal_dbm(point.carriers_hz[0])
    if point.mechanism is Mechanism.B2 and (point.purpose is Purpose.SCAN or not point.modulated):
        return icao.b2_dbm(point.carriers_hz[0] + shift_hz)
    return None


def planning_dbm(point: Point, criteria: sm1009.Criteria | None = None) -> float | None:
    """SM.1009 Annex 1 §4.3, as an FM level. None outside its tables and their conditions."""
    criteria, wanted_dbm = criteria or _planning_criteria(point.service), point.wanted_dbm
    mechanism = point.mechanism
    if wanted_dbm is None or point.purpose is Purpose.SPOT_CHECK:
        return None
    if mechanism is Mechanism.B2:
        return criteria.b2_limit_dbm(point.wanted_hz, wanted_dbm, point.carriers_hz[0])
    if mechanism in (Mechanism.A1, Mechanism.A2):
        ratio = criteria.a1_ratio_db if mechanism is Mechanism.A1 else criteria.a2_ratio_db
        ratio_db = ratio(point.offset_hz or 0)
        return None if ratio_db is None else wanted_dbm - ratio_db
    return criteria.b1_equisignal_dbm(point.wanted_hz, wanted_dbm, point.carriers_hz)
