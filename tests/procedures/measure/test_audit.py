from dataclasses import replace

import pytest

from instruments.quantities import Channel, Service
from procedures.measure.audit import audit
from procedures.measure.method import Method
from procedures.model.points import TestKind
from procedures.model.results import Outcome, Result
from scenarios.points import make_point
from scenarios.states import dwells_of, needle, state_of

POINT = make_point(Channel(Service.LOC, 108_100_000), TestKind.B2, -86.0, (107_900_000,))
RESULT = Result(
    POINT.id, Outcome.THRESHOLD, 3, -5, "two_sigma", None, -6.5, -4.5, -5.5, pair=(2, 3)
)
# The limit is a 2σ of 4.5 µA, which a wobble of 2 is under and one of 3 is over.
SOUND = dwells_of(POINT, [(-15, needle()), (-6, needle(2)), (-5, needle(3))], needle())


def faults(dwells, result=RESULT, thorough=False):
    state = state_of((POINT, dwells, result), expected_dbm=-5)
    return audit(state, POINT.id, Method(), thorough)


def moved(shift_hz, wobble_ua):
    return replace(SOUND[-1], level_dbm=-2, shift_hz=shift_hz, reading=needle(wobble_ua))


def test_a_sound_threshold_passes():
    assert faults(SOUND, thorough=True) == []


@pytest.mark.parametrize(
    ("index", "change", "words"),
    [
        (0, {"level_dbm": -14}, "not 10 dB under"),
        (1, {"level_dbm": -7}, "its samples give below_min"),
        (1, {"reading": needle(3)}, "its samples give below_min"),
        (2, {"reading": needle(2)}, "its samples give rig_limit -5 dBm"),
        (2, {"reading": needle(3, count=40)}, "under 50 samples"),
        (1, {"number": 9}, "not consecutive"),
        (2, {"recorded": {"cause": None}}, "cause of the dwell at -5 dBm was None"),
    ],
)
def test_each_departure_is_named(index, change, words):
    dwells = list(SOUND)
    dwells[index] = replace(dwells[index], **change)
    assert words in faults(dwells)[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"threshold_dbm": -4}, "was threshold -4 dBm"),
        ({"cause": "flag"}, "was threshold -5 dBm flag"),
        ({"ci_high_dbm": -5.2}, "interval does not hold"),
        ({"estimate_dbm": -12.0, "ci_low_dbm": -13.0}, "its estimate was -12 dBm"),
    ],
)
def test_a_result_that_its_dwells_do_not_give_is_named(change, words):
    [fault] = faults(SOUND, replace(RESULT, **change), thorough=True)
    assert words in fault


def test_a_response_that_is_gone_on_both_sides_is_no_b2_threshold():
    both = [*SOUND, moved(50_000, 0), moved(-50_000, 0)]
    spurious = Result(POINT.id, Outcome.SPURIOUS, level_dbm=-5)
    assert "its samples give spurious" in faults(both)[0]
    assert faults(both, spurious) == []
    assert "its samples give threshold" in faults([*both[:-1], moved(-50_000, 3)], spurious)[0]


def test_a_response_that_is_gone_on_one_side_only_may_be_a_threshold():
    assert faults([*SOUND, moved(50_000, 0)]) == []


def test_a_skip_needs_a_higher_frequency_that_withstood_15_dbm():
    assert "§5.3.5 c" in faults([], Result(POINT.id, Outcome.SKIPPED))[0]


@pytest.mark.parametrize("dwells", [[], [moved(50_000, 0)]])
def test_a_threshold_needs_dwells_on_its_own_frequency(dwells):
    assert faults(dwells) == ["the dwells behind the result are missing"]


def test_a_start_far_under_the_threshold_is_sound_whatever_was_expected():
    assert audit(state_of((POINT, SOUND, RESULT), expected_dbm=-12), POINT.id, Method()) == []


def test_dwells_from_before_a_restart_do_not_count_against_the_estimate():
    upset = dwells_of(POINT, [(-20, needle()), *[(-12, needle(9))] * 3], needle())
    assert faults([*upset, *SOUND], thorough=True) == []
