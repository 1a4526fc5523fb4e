import pytest

from procedures.model.results import Outcome, Result
from procedures.sm1140.comparisons import a2_mechanism, varies_significantly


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
