"""How long each point will hold the bench, worked out without touching it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from instruments.rig.stimulus import Bench
from procedures.measure.controls import expected_controls
from procedures.measure.method import (
    INTERVAL_S,
    MIN_SAMPLES,
    STAIRCASE_SETTLE_S,
    START_BELOW_DB,
    Method,
)
from procedures.measure.point_run import level_range_of
from procedures.measure.schedule import Stage
from procedures.model.points import MAX_LEVEL_DBM, Point, Purpose, TestKind
from procedures.sm1140.b2_stop import B2Stop
from procedures.sweep.checks import check_cost
from procedures.sweep.trials.points import point_cost

ASSUMED_MARGIN_DB = 6  # how much better than expected the receiver is taken to be
TRAFFIC_S = 0.12  # what commands and fetching the samples add to the settling
ASSUMED_SETTLING_S = 0.9
_CLIMB_DB = START_BELOW_DB + ASSUMED_MARGIN_DB + 1

# Means from benchmarks/search.py. The first points of a kind take longer, with nothing learned.
_WHOLE_DWELLS = 3.05
_FIRST_GLANCE_S, _GLANCE_S = 1.1, 0.55
_GLANCES, _LEARNING_GLANCES, _LEARNING_DWELLS = 3.0, 5.0, 1.0
_LEARNING_POINTS = 6
_RECHECKS = 0.05
# Half-width of a 95 % interval from dwells of 50 samples.
_HALF_WIDTH_DB = {TestKind.A1: 1.9, TestKind.A2: 1.5, TestKind.B2: 1.3}
_B1_HALF_WIDTH_DB = 0.9


@dataclass(frozen=True)
class Estimate:
    dwells: float
    seconds: float


def estimate(stages: Sequence[Stage], method: Method, bench: Bench) -> dict[str, Estimate]:
    """For each point, with its share of the baselines and without operator time."""
    dwell = method.dwell
    check_s = 1.5 * ASSUMED_SETTLING_S + MIN_SAMPLES * INTERVAL_S + TRAFFIC_S
    baseline_s = dwell.baseline_settle_s + dwell.baseline_samples * INTERVAL_S + TRAFFIC_S
    control_s = _dwell_s(method, dwell.samples)
    estimates, controls = {}, expected_controls(stages)
    stop, quiet, seen = B2Stop(), None, dict.fromkeys(TestKind, 0)
    for point in (point for stage in stages for point in stage.points):
        if stop.skips(point):
            estimates[point.id] = Estimate(0, 0)
            continue
        detector = point.spec.detector(point, method)
        beside = Estimate(*point_cost(point, detector, method, bench)) if detector else None
        if beside and not point.spec.has_needle:
            estimates[point.id] = beside
            if point.spec.expected_dbm(point, method) + ASSUMED_MARGIN_DB >= MAX_LEVEL_DBM:
                stop.note_held(point)
            continue
        seconds = 0.0 if point.wanted_only == quiet else baseline_s + check_s
        seconds += beside.seconds if beside and bench.has_audio else 0.0
        quiet, dwell_s = point.wanted_only, _dwell_s(method, dwell.count(point))
        if point.is_check:
            dwells, looking_s = check_cost(point, ASSUMED_SETTLING_S, TRAFFIC_S)
            estimates[point.id] = Estimate(dwells, seconds + looking_s + dwells * dwell_s)
            continue
        top_dbm = level_range_of(bench, point, method.max_dbm).highest_dbm
        room_db = max(
            top_dbm - math.floor(point.spec.expected_dbm(point, method) - START_BELOW_DB), 0
        )
        held = room_db < _CLIMB_DB
        whole, glances = _dwells_and_glances(point, method, room_db, seen[point.test])
        seconds += (
            whole * dwell_s
            + glances * _GLANCE_S
            + bool(glances) * (_FIRST_GLANCE_S + _RECHECKS * check_s)
        )
        if point.purpose is not Purpose.FLAG_CHECK and not held:
            seconds += _refinement_s(point, method) + controls[point.id] * control_s
        if held and top_dbm >= MAX_LEVEL_DBM:
            stop.note_held(point)
        seen[point.test] += 1
        estimates[point.id] = Estimate(whole + bool(glances), seconds)
    return estimates


def _dwell_s(method: Method, count: int) -> float:
    least_s = STAIRCASE_SETTLE_S if method.search == "staircase" else 0.0
    return max(method.dwell.settle_s, least_s) + count * INTERVAL_S + TRAFFIC_S


def _dwells_and_glances(
    point: Point, method: Method, room_db: int, seen: int
) -> tuple[float, float]:
    """`room_db` lies between the first level and the top; `seen` counts the points so far."""
    stairs = method.search == "staircase"
    if point.purpose is Purpose.FLAG_CHECK:
        steps = math.ceil(room_db / method.flag_step_db)
        return (steps + 1, 0) if stairs else (1, steps + 1)
    held = room_db < _CLIMB_DB
    if stairs:
        return min(_CLIMB_DB, room_db) + 1 + (point.test is TestKind.B2 and not held), 0
    new = math.exp(-seen / _LEARNING_POINTS)
    if method.criterion != "two-sigma":
        return _WHOLE_DWELLS + 1 + 3 * new, 0
    return (
        1 if held else _WHOLE_DWELLS + _LEARNING_DWELLS * new
    ), _GLANCES + _LEARNING_GLANCES * new


def _refinement_s(point: Point, method: Method) -> float:
    count = method.dwell.count(point)
    half_width_db = _HALF_WIDTH_DB.get(point.test, _B1_HALF_WIDTH_DB) * (MIN_SAMPLES / count) ** 0.5
    if method.precision_db is None or half_width_db <= method.precision_db:
        return 0.0
    longer = max((half_width_db / method.precision_db) ** 2, 2.0)
    return 3 * (method.dwell.settle_s + longer * count * INTERVAL_S)
