"""What the campaign, its estimate and its audit ask of a point that has a detector."""

from collections.abc import Sequence
from itertools import groupby

from instruments.rig.stimulus import Bench
from procedures.measure.check_levels import GuardBand
from procedures.measure.indicator import Detector, Taken, Tally
from procedures.measure.method import START_BELOW_DB, Method
from procedures.measure.point_run import level_range_of
from procedures.model.events import CampaignLog
from procedures.model.points import HELD, Outcome, Point, Purpose, Result
from procedures.search.stepped_scan import scan_shifts_hz
from procedures.sweep.trials.limit import RUNGS_DB, Check
from procedures.sweep.trials.threshold import measure
from procedures.sweep.trials.trying import LEAST_SETTLE_S, Trying

# Means from benchmarks/detectors.py.
_LOOKS, _STAIRS = 16, START_BELOW_DB + 7
_SCAN_STEP_S = 0.25


def run_point(trying: Trying, log: CampaignLog, guard: GuardBand) -> Result:
    point = trying.point
    expected_dbm = point.spec.expected_dbm(point, trying.method)
    log.begin(point, expected_dbm)
    result = Result(point.id, Outcome.NO_BASELINE)
    if trying.begin():
        checking = point.is_check
        result = (
            Check(trying, guard).run()
            if checking
            else measure(trying, expected_dbm, guard.uncertainty_db)
        )
    trying.close()
    return result


def point_cost(
    point: Point, detector: Detector, method: Method, bench: Bench
) -> tuple[float, float]:
    """Whole dwells and seconds, for a receiver that passes."""
    cost, settle_s = detector.cost, max(method.dwell.settle_s, LEAST_SETTLE_S)
    look_s, dwell_s = cost.look_s + settle_s, cost.dwell_s + settle_s
    if point.purpose is Purpose.SCAN:
        return 0, len(scan_shifts_hz(point, detector)) * (cost.look_s + _SCAN_STEP_S)
    if point.is_check:
        return 1, (len(RUNGS_DB) + 2) * look_s + dwell_s
    if method.search == "staircase":
        top_dbm = level_range_of(bench, point, method.max_dbm).highest_dbm
        room_db = top_dbm - point.spec.expected_dbm(point, method) + START_BELOW_DB
        dwells = min(max(room_db, 0) + 1, _STAIRS)
        return dwells, dwells * dwell_s
    return 3, _LOOKS * look_s + cost.dwells_a_threshold * dwell_s


def audit_taken(
    point: Point, result: Result, taken: Sequence[Taken], detector: Detector
) -> list[str]:
    """Each way in which the tallies, judged again, fail to support the result."""
    baseline, faults = Tally(), []
    dwells: list[tuple[float | None, bool]] = []
    for each in taken:
        if each.role == "baseline" and not each.tripped:
            baseline = each.tally
        elif each.role == "dwell":
            cause = detector.judge(each.tally, baseline).cause
            dwells.append((each.level_dbm, cause is not None))
            if cause != each.cause:
                faults.append(f"the dwell at {each.level_dbm} dBm was {each.cause}, and is {cause}")
    ending = [dwell for dwell, _ in groupby(dwells)][-2:]
    if (at_dbm := result.threshold_dbm) is not None and ending != [
        (at_dbm - 1, False),
        (at_dbm, True),
    ]:
        faults.append("it did not pass 1 dB under the threshold, and then trip at it")
    if result.outcome in HELD and not point.is_check and ending[-1:] != [(result.level_dbm, False)]:
        faults.append("its last dwell did not pass at the level that is said to be held")
    return faults
