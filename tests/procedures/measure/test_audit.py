from dataclasses import replace

import numpy as np
import pytest

from instruments.quantities import Channel, Samples, Service
from procedures.measure.audit import Trial, audit_point
from procedures.measure.method import Method
from procedures.model.points import Outcome, Result, TestKind
from procedures.sm1140.comparisons import a2_mechanism, varies_significantly
from procedures.sm1140.deviation import DeviationSamples
from procedures.sm1140.matrix import make_point

POINT = make_point(Channel(Service.LOC, 108_100_000), TestKind.B2, -86.0, (107_900_000,))
RESULT = Result(POINT.id, Outcome.THRESHOLD, 3, threshold_dbm=-5, pair=(2, 3))


def dwell(amplitude, count=50):
    values = np.resize([amplitude, -amplitude], count).astype(float)
    return DeviationSamples(Samples(values, np.zeros(count, bool), 0.05))


SOUND = [
    Trial(n, level, dwell(a), dwell(0)) for n, level, a in [(1, -15, 0), (2, -6, 2), (3, -5, 3)]
]


def test_a_sound_threshold_passes():
    assert audit_point(POINT, RESULT, -5, SOUND, Method()) == []


@pytest.mark.parametrize(
    ("index", "change", "words"),
    [
        (0, {"level_dbm": -14}, "not 10 dB under"),
        (1, {"level_dbm": -7}, "not 1 dB lower"),
        (1, {"dwell": dwell(3)}, "before the threshold tripped"),
        (2, {"dwell": dwell(2)}, "did not trip"),
        (2, {"dwell": dwell(3, 40)}, "50 samples"),
        (1, {"number": 9}, "not consecutive"),
    ],
)
def test_each_departure_is_named(index, change, words):
    trials = list(SOUND)
    trials[index] = replace(trials[index], **change)
    [fault] = audit_point(POINT, RESULT, -5, trials, Method())
    assert words in fault


def at(level_dbm):
    return Result("", Outcome.THRESHOLD, threshold_dbm=level_dbm)


HELD = Result("", Outcome.ABOVE_MAX, level_dbm=15)


@pytest.mark.parametrize(
    ("modulated", "unmodulated", "mechanism"),
    [
        (at(-30), at(-5), "a2"),
        (at(-6), at(-5), "b2"),
        (at(0), HELD, "a2"),
        (at(15), HELD, "undecided"),
        (HELD, HELD, "undecided"),
    ],
)
def test_a2_is_told_from_b2(modulated, unmodulated, mechanism):
    assert a2_mechanism(modulated, unmodulated, 2.0) == mechanism


@pytest.mark.parametrize(
    ("spot", "reference", "varies"),
    [(at(0), at(2), False), (at(0), at(3), True), (at(3), at(0), True), (at(5), HELD, True)],
)
def test_a_spot_check_varies_by_over_2_db(spot, reference, varies):
    assert varies_significantly(spot, reference, 2.0) is varies
