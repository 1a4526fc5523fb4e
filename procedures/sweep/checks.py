"""The checks that a verdict rests on, as the campaign and its estimate see them."""

from procedures.measure.check_levels import GuardBand
from procedures.measure.limit_check import LimitCheck, rungs_dbm
from procedures.measure.method import INTERVAL_S
from procedures.measure.point_run import Dwelling
from procedures.model.events import CampaignLog
from procedures.model.points import Point, Purpose, Result
from procedures.services.ils_vor.looks import LEAST_SAMPLES, SETTLE_SHARE
from procedures.services.ils_vor.scan import Scan, scan_steps

# Means from benchmarks/verdict.py.
_SCAN_SAMPLES = 13
_SCAN_DWELLS = 1.5


def run_check(dwelling: Dwelling, log: CampaignLog, guard: GuardBand) -> Result:
    if dwelling.point.purpose is Purpose.SCAN:
        return Scan(dwelling, log, guard).run()
    return LimitCheck(dwelling, log, guard).run()


def check_cost(point: Point, settle_s: float, traffic_s: float) -> tuple[float, float]:
    """Whole dwells, and the seconds that looks add, for a receiver that passes."""
    look_s = SETTLE_SHARE * settle_s + traffic_s
    if point.purpose is Purpose.SCAN:
        steps = len(scan_steps(point.wanted_hz))
        return _SCAN_DWELLS, steps * (look_s + _SCAN_SAMPLES * INTERVAL_S)
    return 1.0, len(rungs_dbm(point, 0)) * (look_s + LEAST_SAMPLES * INTERVAL_S)
