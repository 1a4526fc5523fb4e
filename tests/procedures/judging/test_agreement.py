import random
from dataclasses import replace

import pytest

from instruments.quantities import NEEDLE_SERVICES
from procedures.judging.agreement import Status, agree
from procedures.judging.observations import Findings, Observation
from procedures.model.points import TestKind
from procedures.model.results import Outcome
from procedures.services.registry import SERVICES
from scenarios.points import standard_points

POINTS = [
    p
    for s in NEEDLE_SERVICES
    for t in TestKind
    for p in standard_points(s, t, SERVICES[s].wanted_dbm)
]
SIGMA_DB = 0.7


def campaign(seed, error_db=lambda point: 0.0, calibration_db=1.0):
    draw = random.Random(seed)
    levels = ((point, draw.gauss(error_db(point), SIGMA_DB)) for point in POINTS)
    observations = {
        point.id: Observation(point, Outcome.THRESHOLD, round(dbm), dbm, 1.96 * SIGMA_DB)
        for point, dbm in levels
    }
    return Findings(observations, calibration_db)


def one(outcome, level_dbm=None):
    return Findings({POINTS[0].id: Observation(POINTS[0], Outcome(outcome), level_dbm)}, 1.0)


def test_honest_campaigns_pass_although_points_lie_beyond_their_intervals():
    runs = [campaign(seed) for seed in range(21)]
    agreements = [agree(runs[0], other) for other in runs[1:]]
    assert all(each.count(Status.BEYOND) for each in agreements)
    assert not any(each.differs for each in agreements)


@pytest.mark.parametrize("test", TestKind)
def test_two_db_in_one_mechanism_is_a_difference(test):
    moved = campaign(1, lambda point: -2.0 * (point.test is test and point.service == "vor"))
    found = [shift for shift in agree(campaign(0), moved).shifts if shift.differs]
    assert {(each.group.service, each.group.test) for each in found} == {("vor", test)}
    assert found[0].shift_db == pytest.approx(-2, abs=0.5)


def test_a_shift_at_one_wanted_level_is_not_lost_in_the_mean():
    moved = campaign(1, lambda point: 2.5 * (point.test == "b1" and point.wanted_dbm == -98))
    found = [str(shift.group) for shift in agree(campaign(0), moved).shifts if shift.differs]
    assert found == ["LOC B1 at -98 dBm"]


def test_one_point_eight_db_out_is_a_difference():
    agreement = agree(campaign(0), campaign(1, lambda point: 8.0 * (point == POINTS[700])))
    assert [k for k, pair in agreement.pairs.items() if pair.status == "differs"] == [
        POINTS[700].id
    ]
    assert agreement.differs


def test_a_common_shift_is_judged_by_the_calibration():
    assert not agree(campaign(0), campaign(1, lambda _: 0.9)).differs
    assert agree(campaign(0, calibration_db=0.3), campaign(1, lambda _: 0.9, 0.3)).differs


@pytest.mark.parametrize(
    ("first", "second", "status", "difference_db"),
    [
        (("threshold", 0), ("above_max", 15), "differs", 15),
        (("threshold", 14), ("above_max", 15), "consistent_bounds", 1),
        (("threshold", 14), ("rig_limit", -10), "consistent_bounds", None),
        (("rig_limit", 2), ("above_max", 15), "consistent_bounds", None),
        (("threshold", -20), ("below_min", -60), "differs", -40),
        (("threshold", -90), ("below_min", -60), "consistent_bounds", None),
        (("below_min", -60), ("above_max", 15), "differs", 75),
        (("spurious", -10), ("threshold", 10), "differs", 20),
        (("threshold", 0), ("no_baseline",), "differs", None),
        (("threshold", 0), ("skipped",), "not_compared", None),
        (("no_baseline",), ("no_baseline",), "not_compared", None),
    ],
)
def test_bounds(first, second, status, difference_db):
    (pair,) = agree(one(*first), one(*second)).pairs.values()
    (mirrored,) = agree(one(*second), one(*first)).pairs.values()
    assert (pair.status, pair.difference_db) == (status, difference_db)
    assert (mirrored.status, mirrored.difference_db) == (status, difference_db and -difference_db)


def test_points_in_one_source_are_counted():
    whole = campaign(0)
    part = replace(whole, observations=dict(list(whole.observations.items())[:100]))
    agreement = agree(whole, part)
    assert (agreement.compared, agreement.only_in_reference, agreement.only_in_other) == (
        100,
        1536,
        0,
    )
