"""Nothing that was learned from a withdrawn result outlives it."""

import numpy as np

from harness.config.plan import load_plan
from instruments.quantities import Samples
from procedures.measure.method import Method
from procedures.measure.service import indicator_of
from procedures.model.receiver_model import ReceiverModel
from procedures.sm1140.deviation import DeviationSamples
from scenarios.states import dwells_of


def teach(model, point_id):
    model.update(point_id, lambda: model.part(list).append(point_id))


def test_a_withdrawn_point_leaves_the_model_as_if_it_had_never_been_measured():
    model = ReceiverModel()
    for point_id in "abc":
        teach(model, point_id)
    model.forget({"b"})
    assert model.part(list) == ["a", "c"]


def test_a_failed_proof_undoes_all_since_the_last_good_one():
    model = ReceiverModel()
    teach(model, "a")
    model.mark_proved()
    teach(model, "b")
    model.learn_non_monotonic()
    model.forget((), since_last_proof=True)
    assert (model.part(list), model.is_non_monotonic) == (["a"], False)


def test_what_a_needle_teaches_goes_with_its_point():
    point = load_plan("quick", tests=["b2"]).points[0]
    drifting = np.random.default_rng(1).normal(size=200).cumsum()
    reading = DeviationSamples(Samples(drifting, np.zeros(200, bool), 0.05))
    model = ReceiverModel()
    indicator = indicator_of(point, Method()).with_model(model)
    untaught = indicator.correlation.next_sample
    indicator.learn(dwells_of(point, [(0, reading)], reading), point, model)
    assert indicator.correlation.next_sample != untaught
    model.forget({point.id})
    assert indicator.correlation.next_sample == untaught
