from dataclasses import replace
from types import SimpleNamespace

import pytest

from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.config.receiver import load_receiver
from instruments.quantities import Channel, Service, to_hz
from procedures.judging.partners import compare_partners
from procedures.measure.mechanism import control_point, mechanisms_of
from procedures.model.dwell import Decision
from procedures.model.points import TestKind
from procedures.model.results import Outcome, Result
from procedures.sm1140.comparisons import varies_significantly
from scenarios.campaigns import changed_receiver, run_trial
from scenarios.mechanisms import labelled, score, true_limit
from scenarios.points import make_point


def point(test, *mhz, wanted_mhz=108.1, wanted_dbm=-86, **options):
    channel = Channel(Service.LOC, to_hz(wanted_mhz))
    return make_point(channel, TestKind(test), wanted_dbm, tuple(map(to_hz, mhz)), **options)


def tripped(each, dbm, **more):
    return each, Result(each.id, Outcome.THRESHOLD, threshold_dbm=dbm, **more)


def control_at(level_dbm, decision):
    return SimpleNamespace(level_dbm=level_dbm, decision=decision)


def label(finished, *others, control=None):
    controls = {finished[0].id: [control]} if control else {}
    return mechanisms_of([finished, *others], controls)[finished[0].id]


B1 = point("b1", 107.9, 107.7)
B2 = [tripped(point("b2", 107.9), 0), tripped(point("b2", 107.7), 0)]


@pytest.mark.parametrize(("dbm", "word"), [(-20, "b1"), (-6, "b1"), (-4.5, "unknown"), (-3, "b2")])
def test_two_equal_carriers_overload_3_db_sooner_than_one(dbm, word):
    assert label(tripped(B1, dbm), *B2) == word


def test_a_gentle_overload_does_harm_from_further_off():
    """B2 rises dB for dB with the wanted level, so 2 dB under it, it does 63 % of the harm."""
    stronger = tripped(point("b2", 107.9, wanted_dbm=-70), 16)
    assert label(tripped(B1, -5), *B2) == "b1"
    assert label(tripped(B1, -5), *B2, stronger) == "b2"


def test_b2_speaks_only_for_its_own_channel_and_wanted_level_and_never_from_doubt():
    assert label(tripped(B1, -20)) == "unknown"
    assert label(tripped(replace(B1, wanted_dbm=-70), -20), *B2) == "unknown"
    assert label(tripped(point("b1", 107.9, 106.7, wanted_mhz=109.1), -20), *B2) == "unknown"
    doubted = [(each, replace(result, doubt="f1 was off")) for each, result in B2]
    assert label(tripped(B1, -20), *doubted) == "unknown"


@pytest.mark.parametrize(
    ("decision", "word"),
    [
        (Decision(None, 1.2, 1.0, 5.5), "b1"),
        (Decision("two_sigma", 8.0, 1.0, 5.5), "b2"),
        (Decision("flag"), "unknown"),  # which hides what overload does to the needle
    ],
)
def test_a_control_tells_where_there_is_no_b2(decision, word):
    assert label(tripped(B1, -20), control=control_at(-16, decision)) == word


def test_a_flag_is_overloads_if_the_control_raises_it_too():
    flagged = tripped(B1, -20, cause="flag")
    assert label(flagged, control=control_at(-16, Decision("flag"))) == "b2"
    assert label(flagged, control=control_at(-16, Decision(None, 1.2, 1.0, 5.5))) == "b1"


def test_a_carrier_on_a_spurious_response_is_named():
    single = point("b2", 105.0)
    spur = single, Result(single.id, Outcome.SPURIOUS, level_dbm=-55)
    assert label(spur) == label(tripped(point("b1", 105.0, 101.9), -55), spur) == "spurious"


def test_a_deep_dip_in_the_b2_curve_is_no_overload():
    assert label(tripped(point("b2", 105.0), -40), *B2) == "spurious"
    assert label(tripped(point("b2", 105.0), -2), *B2) == "b2"


def test_the_generators_own_noise_is_not_called_overload():
    a1, loud = point("a1", 108.4), Decision("two_sigma", 7.0, 1.0, 5.5)
    assert label(tripped(a1, -30), control=control_at(-29, loud)) == "b2"
    assert label(tripped(a1, -6), control=control_at(-5, loud)) == "unknown"


@pytest.mark.parametrize(
    ("whole", "mhz", "modulated"),
    [
        (point("a1", 108.4), [108.4], False),
        (point("b1", 106.5, 104.5, 102.9), [106.5, 104.5], True),
        (point("b1", 107.9, 107.5, 107.3), [107.9], False),  # 2 f1 - f2 is 200 kHz off
    ],
)
def test_a_control_has_no_product_and_no_frequency_of_its_own(whole, mhz, modulated):
    control = control_point(whole)
    assert (control.carriers_hz, control.modulated) == (tuple(map(to_hz, mhz)), modulated)


def test_only_the_modulated_half_of_a_pair_is_a2():
    pair = [tripped(point("a2", 107.9), -30), tripped(point("a2", 107.9, modulated=False), -5)]
    measured = compare_partners([p for p, _ in pair], {p.id: r for p, r in pair}, 2.0)
    assert [(m.mechanism, m.limited_by, m.is_bound) for m in measured] == [
        ("a2", "a2", False),
        ("b2", "b2", False),
    ]


@pytest.mark.parametrize(("scatter_db", "repeat"), [(1.0, True), (2.5, False)])
def test_a_spot_check_must_differ_beyond_its_scatter(scatter_db, repeat):
    """3 dB apart, against √2 times the scatter of each."""
    spot, reference = (tripped(B1, dbm, scatter_db=scatter_db)[1] for dbm in (-20, -23))
    assert varies_significantly(spot, reference, 2.0) is repeat


ABRUPT = changed_receiver(desensitisation={"flag_after_db": -8.0}, hysteresis_db=3.0)


@pytest.mark.parametrize("receiver", [load_receiver("icao-1998"), ABRUPT], ids=["icao", "abrupt"])
@pytest.mark.parametrize(
    "tests", [["b1", "b1-offset", "b2"], ["b1", "b1-offset"]], ids=["b2", "no b2"]
)
def test_nine_in_ten_are_right(receiver, tests):
    plan = load_plan("quick", services=["loc"], tests=tests)
    plan = replace(plan, points=tuple(p for p in plan.points if p.purpose == "threshold"))
    trial, budget = run_trial(plan, receiver), load_bench("sim").file.rig
    measured = labelled(trial)
    truths = {m.point.id: true_limit(receiver.model, m.point, budget) for m in measured}
    assert min(list(truths.values()).count(word) for word in ("b1", "b2")) > 10
    counts = score(measured, truths)
    assert counts["right"] >= 0.9 * counts.total()
    assert sum(map(len, trial.controls.values())) <= 0.7 * len(measured)
