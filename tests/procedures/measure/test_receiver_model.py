"""Nothing that was learned from a withdrawn result outlives it."""

import numpy as np

from harness.config.plan import load_plan
from instruments.quantities import Samples
from procedures.measure.indicator import Tally
from procedures.model.receiver_model import ReceiverModel
from procedures.sm1140.deviation import DeviationSamples
from procedures.uncertainty.interval import Crossing
from procedures.uncertainty.likelihood import SLOPES

FIRST, SECOND = load_plan("quick", tests=["b2"]).points[:2]


def teach(experience, point, seed):
    rng = np.random.default_rng(seed)
    slow_needle = Samples(rng.normal(size=200).cumsum(), np.zeros(200, bool), 0.05)
    experience.learn_noise(point, [DeviationSamples(slow_needle)])
    experience.learn(point, Crossing(0, np.ones(1), np.eye(len(SLOPES))[seed]))
    experience.learn_tallies(point, [Tally(sent=100, failed=seed)])


def state(experience):
    return (
        experience.correlation(FIRST).next_sample,
        list(experience.slopes(FIRST)),
        experience.flag_share(FIRST),
        experience.tallies[FIRST.service],
        experience.irregular,
    )


def taught(*lessons):
    experience = ReceiverModel()
    for point, seed in lessons:
        teach(experience, point, seed)
    return experience


def test_a_withdrawn_point_leaves_the_model_as_if_it_had_never_been_measured():
    both = taught((FIRST, 1), (SECOND, 2))
    assert state(both) != state(taught((SECOND, 2)))
    both.forget({FIRST.id})
    assert state(both) == state(taught((SECOND, 2)))


def test_a_failed_proof_undoes_all_since_the_last_good_one():
    experience = taught((FIRST, 1))
    experience.mark_proved()
    teach(experience, SECOND, 2)
    experience.learn_irregular()
    experience.forget((), since_last_proof=True)
    assert state(experience) == state(taught((FIRST, 1)))
