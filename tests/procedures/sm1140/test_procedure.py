"""§4.3.9, §5.1.6 and §5.3.5 c, each by itself and with no bench."""

from types import SimpleNamespace

import pytest

from instruments.quantities import Channel, Service, to_hz
from procedures.model.points import TestKind
from procedures.model.results import Outcome, Result
from procedures.sm1140.approach import LevelRange, Staircase, climb
from procedures.sm1140.b2_stop import B2Stop, withstood_outcome
from procedures.sm1140.spurious import may_be_spurious, spurious_result
from scenarios.points import make_point


def climbed(threshold_dbm, expected_dbm):
    dwells, staircase = [], Staircase(expected_dbm)
    outcome = climb(
        dwells,
        staircase.next_dbm([]),
        staircase,
        LevelRange(-40, 15, Outcome.ABOVE_MAX),
        lambda dbm: SimpleNamespace(level_dbm=dbm, tripped=dbm >= threshold_dbm),
    )
    return outcome, [each.level_dbm for each in dwells]


@pytest.mark.parametrize(
    ("threshold_dbm", "expected_dbm", "outcome", "levels_dbm"),
    [
        (-8, -0.5, "threshold", [-11, -10, -9, -8]),
        (-18, 0, "threshold", [-10, -20, -19, -18]),  # the first level trips, so it starts lower
        (20, 23, "above_max", [13, 14, 15]),
        (-50, -25, "below_min", [-35, -40]),
    ],
)
def test_the_level_starts_10_db_under_and_rises_by_1_db(
    threshold_dbm, expected_dbm, outcome, levels_dbm
):
    assert climbed(threshold_dbm, expected_dbm) == (outcome, levels_dbm)


def point(fm_mhz, test=TestKind.B2, wanted_mhz=108.1, wanted_dbm=-86):
    return make_point(Channel(Service.LOC, to_hz(wanted_mhz)), test, wanted_dbm, (to_hz(fm_mhz),))


def test_b2_stops_under_a_frequency_that_withstood_15_dbm():
    stop = B2Stop()
    stop.note_above_max(point(104))
    assert stop.skips(point(102))
    assert not any(map(stop.skips, (point(105), point(104), point(102, TestKind.A2))))
    assert not any(map(stop.skips, (point(102, wanted_dbm=-98), point(102, wanted_mhz=109.1))))


def test_only_15_dbm_counts_as_above_the_maximum():
    outcomes = [withstood_outcome(*each) for each in ((15, 15), (14, 15), (10, 10))]
    assert outcomes == ["above_max", "rig_limit", "plan_limit"]


def test_a_spurious_response_leaves_no_b2_threshold():
    assert may_be_spurious(point(104)) and not may_be_spurious(point(107.9, TestKind.A2))
    result = spurious_result(Result("", Outcome.THRESHOLD, threshold_dbm=-20), -20)
    assert (result.outcome, result.threshold_dbm, result.level.value) == ("spurious", None, None)
