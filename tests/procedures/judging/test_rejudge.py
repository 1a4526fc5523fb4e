import pytest

from instruments.quantities import Channel, Service, to_hz
from procedures.judging.rejudge import rejudge
from procedures.measure.method import Method
from procedures.model.points import TestKind
from procedures.model.results import Outcome, Result
from scenarios.points import make_point
from scenarios.states import dwells_of, needle, state_of

VOR = Channel(Service.VOR, 108_200_000)
B1 = make_point(VOR, TestKind.B1, -79.0, (107_900_000, 107_600_000))


def b2(fm_mhz):
    return make_point(VOR, TestKind.B2, -79.0, (to_hz(fm_mhz),))


def dwell(shift_ua=0.0, wobble_ua=0.1):
    """A steady shift, which 2σ cannot see."""
    return needle(wobble_ua, shift_ua, is_bearing=True)


def finished(point, steps, result, baseline=None):
    readings = [(dbm, dwell(ua)) for dbm, ua in steps]
    return point, dwells_of(point, readings, baseline or dwell()), result


def again(steps, point=B1, criterion="7.5ua", outcome="threshold", baseline=None):
    own = Result(point.id, Outcome(outcome), level_dbm=steps[-1][0])
    state = state_of(finished(point, steps, own, baseline))
    return rejudge(state, Method(criterion=criterion), 1.0)[point.id].level


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([(-30, 0), (-21, 7), (-20, 8), (-19, 9)], ("threshold", -20, None, None)),
        ([(-30, 0), (-21, 5), (-20, 7)], ("not_reached", None, -20, None)),
        ([(-30, 0), (-22, 8), (-21, 9)], ("between", None, -30, -22)),
        ([(-30, 8), (-29, 9)], ("below_start", None, None, -30)),
        ([(5, 0), (14, 5), (15, 7)], ("above_max", None, 15, None)),
        # The trip at -29 came down from another, so hysteresis may have held it.
        ([(-30, 0), (-20, 20), (-29, 8)], ("between", None, -30, -20)),
    ],
)
def test_what_the_stored_levels_can_tell(steps, expected):
    found = again(steps)
    assert (found.word, found.value, found.above, found.at_most) == expected
    assert (found.interval is not None) == (found.word == "threshold")


def test_do_196_allows_a_degree_for_vor_b1_and_half_for_b2():
    steps = [(-22, 7), (-21, 8), (-20, 14), (-19, 16)]
    assert again(steps, B1, "do-196").value == -19
    assert again(steps, b2(107.9), "do-196").value == -21


def test_a_rig_limit_stays_one():
    found = again([(2, 0), (12, 1)], outcome="rig_limit")
    assert (found.word, found.above) == ("rig_limit", 12)


def test_a_spurious_response_does_not_become_a_b2_threshold():
    found = again([(3, 0), (4, 9)], b2(105), outcome="spurious")
    assert (found.word, found.value, found.above) == ("spurious", None, 3)


def test_a_baseline_that_trips_the_new_rule_is_no_baseline():
    assert again([(-30, 0)], baseline=dwell(wobble_ua=8)).word == "no_baseline"


@pytest.mark.parametrize(("shift_ua", "word"), [(1, "skipped"), (9, "not_measured")])
def test_a_skip_stands_only_while_the_point_above_it_holds(shift_ua, word):
    held, skipped = b2(104), b2(100)
    state = state_of(
        finished(skipped, [], Result("", Outcome.SKIPPED)),
        finished(held, [(5, 0), (15, shift_ua)], Result("", Outcome.ABOVE_MAX, level_dbm=15)),
    )
    assert rejudge(state, Method(criterion="7.5ua"), 1.0)[skipped.id].level.word == word


@pytest.mark.parametrize("steps", [[(-21, 7), (-20, 8)], [(5, 0), (15, 0)], [(-30, 0), (-22, 8)]])
def test_a_doubt_outlives_another_criterion(steps):
    state = state_of(finished(B1, steps, Result("", Outcome.THRESHOLD, doubt="f1 was off")))
    assert rejudge(state, Method(criterion="7.5ua"), 1.0)[B1.id].doubt == "f1 was off"
