"""Each ordinary mishap ends in right results, marked ones or a stop, and never in a wrong one."""

import pytest

from harness.config.plan import load_plan
from harness.runs.preview import preview
from instruments.sim.mishaps import Mishap
from scenarios.campaigns import changed_receiver, run_trial
from scenarios.files import FEW_POINTS, write_plan
from scenarios.mishaps import METERS, bench_with, random_trial, unmarked_errors_db

A1, A2, B1, B1_THREE, B1_OFFSET, B2 = FEW_POINTS
VOR_B2 = {
    "service": "vor",
    "wanted_mhz": 108.2,
    "wanted_dbm": [-79],
    "test": "b2",
    "fm_mhz": [107.7],
}


@pytest.fixture
def trial(tmp_path):
    def run(points, meter="power meter", receiver=None, flaws=None, **mishap):
        bench = bench_with([Mishap(**mishap)] if mishap else [], meter, **(flaws or {}))
        done = run_trial(load_plan(write_plan(tmp_path, points)), receiver, 0, bench, may_stop=True)
        assert max(map(abs, unmarked_errors_db(done).values()), default=0) < 2.5
        return done

    return run


@pytest.mark.parametrize("meter", METERS)
@pytest.mark.parametrize(
    ("points", "mishap", "subjects"),
    [
        ([A1, B2], {"kind": "missed-step", "where": "path"}, ("path a1",)),
        ([B2], {"kind": "missed-step", "where": "receiver"}, ("loc flag",)),
        ([B1], {"kind": "notch", "size": 100}, ("path f1", "loc flag")),
        ([A2], {"kind": "programme", "where": "f1", "size": 0}, ("4.3.6 f1",)),
        ([B1_OFFSET], {"kind": "programme", "where": "f2", "size": 0.5}, ("4.3.6 f2",)),
        ([A1], {"kind": "programme", "where": "f1", "size": 0.5}, ("4.3.6 a1",)),
        ([A1], {"kind": "frequency", "where": "f1", "size": 200}, ("4.3.6 a1", "path a1")),
        ([VOR_B2], {"kind": "needle", "size": 0}, ("vor scale",)),
        ([VOR_B2], {"kind": "needle", "size": 0.82}, ("vor scale",)),
        ([B2], {"kind": "loss", "where": "nav", "size": 10}, ("levels nav", "path f1")),
        ([A1], {"kind": "loss", "where": "nav", "size": -10}, ("levels nav", "path a1")),
        ([B1_THREE], {"kind": "loss", "where": "f3", "size": 4}, ("levels f3", "path f3")),
        ([B2], {"kind": "hum", "size": 3}, ("hum",)),
    ],
)
def test_a_lasting_mishap_stops_the_run_and_is_named(trial, points, mishap, subjects, meter):
    stop = trial(points, meter, **mishap).stop
    assert any(f"{subject}: expected" in stop for subject in subjects)
    assert ", and saw " in stop and "Look at " in stop


def measuring_from_s(trial, points, meter):
    """Between the first proof and the last result of a sound run."""
    sound = trial(points, meter)
    assert not sound.failures
    return sound.bench_s - sound.proof_s / 4 - 25


@pytest.mark.parametrize("meter", METERS)
@pytest.mark.parametrize(
    "mishap",
    [
        {"kind": "loss", "where": "f1", "size": 3},
        {"kind": "loss", "where": "nav", "size": 3},
        {"kind": "loss", "where": "all", "size": 3},
        {"kind": "programme", "where": "f1", "size": 0.5},
        {"kind": "programme", "where": "f1", "size": 2},
        {"kind": "needle", "size": 0},
        {"kind": "hum", "size": 3},
    ],
)
def test_what_was_measured_since_the_last_proof_is_measured_again_once_mended(trial, mishap, meter):
    points = [A2, B1, B2]
    done = trial(
        points, meter, **mishap, at_s=measuring_from_s(trial, points, meter), mendable=True
    )
    assert (done.stop, len(done.results), done.unproved) == (None, 3, set())
    assert done.withdrawn


@pytest.mark.parametrize("seed", range(6))
def test_a_flickering_flag_does_not_hide_a_loss(tmp_path, seed):
    plan, receiver = load_plan(write_plan(tmp_path, [B2])), changed_receiver(flicker_db=2.0)
    sound = run_trial(plan, receiver, seed, bench_with([], "power meter"))
    loss = Mishap(kind="loss", where="f1", size=3, at_s=sound.first_baseline_s)
    done = run_trial(plan, receiver, seed, bench_with([loss], "power meter"), may_stop=True)
    assert not sound.failures
    assert "levels f1: expected" in done.stop


@pytest.mark.parametrize("search", ["adaptive", "staircase"])
def test_a_dropout_at_any_moment_is_no_threshold(tmp_path, search):
    plan = load_plan(write_plan(tmp_path, [B1]))
    sound = run_trial(plan, bench=bench_with([], "no meter"), search=search)
    for before_end_s in range(25, 110, 5):
        blip = Mishap(kind="dropout", at_s=sound.bench_s - before_end_s, for_s=3)
        done = run_trial(plan, bench=bench_with([blip], "no meter"), search=search)
        [error_db] = unmarked_errors_db(done).values()
        assert abs(error_db) < 1.5


def test_a_slow_receiver_that_warms_up_is_followed(trial):
    flaws = {"settling_time_constant_s": 1.5, "warm_up_ua": 6, "warm_up_s": 900}
    done = trial([A2, B1, B1_THREE, B1_OFFSET, B2], flaws=flaws)
    assert (done.failures, len(done.results)) == ([], 5)


def test_results_on_a_swollen_baseline_are_measured_again(trial):
    points = [A2, B1, B2]
    sound = trial(points)
    # Hum that comes after the opening proof, and goes soon after the baseline.
    done = trial(points, kind="hum", size=3, at_s=sound.first_baseline_s - 14, for_s=16)
    assert (done.stop, len(done.results)) == (None, 3)
    assert max(map(abs, unmarked_errors_db(done).values())) < 1.5


def test_a_product_of_the_rig_puts_a_doubt_on_b1_alone(trial):
    done = trial([B1, B2], "analyser", flaws={"rig_intercept_dbm": 45})
    assert ["4.3.3" in (result.doubt or "") for result in done.results.values()] == [True, False]


def test_with_no_meter_a_loss_between_channels_is_a_doubt(trial):
    points = [B2, B2 | {"wanted_mhz": 110.1}]
    at_s = trial(points[:1], "no meter").bench_s + 5
    done = trial(points, "no meter", kind="loss", where="all", size=4, at_s=at_s)
    assert [bool(result.doubt) for result in done.results.values()] == [False, True]


def test_a_deaf_receiver_is_a_result_and_not_a_fault(trial):
    done = trial([B2], receiver=changed_receiver(loc={"sensitivity_dbm": -80}))
    assert [result.outcome for result in done.results.values()] == ["no_baseline"]


@pytest.mark.parametrize("seed", range(5000, 5006))
def test_a_sound_bench_raises_no_alarm(seed):
    done, _, _ = random_trial(seed, with_mishap=False)
    assert (done.failures, [r.doubt for r in done.results.values() if r.doubt]) == ([], [])


def test_a_receiver_keener_than_the_generator_can_go_is_no_fault(trial):
    done = trial(
        [B2], receiver=changed_receiver(loc={"sensitivity_dbm": -200, "co_channel_db": -15})
    )
    assert (done.failures, len(done.results)) == ([], 1)


def test_each_service_is_proved_where_the_bus_tunes_the_receiver(tmp_path):
    vor_a1 = VOR_B2 | {"test": "a1", "fm_mhz": [108.2]}
    plan = load_plan(write_plan(tmp_path, [A1, vor_a1]))
    done = run_trial(plan, bench=bench_with(meter="power meter", base="sim-arinc"))
    assert {"loc scale", "vor scale"} <= done.proved


@pytest.mark.parametrize(
    ("points", "mishap", "subject"),
    [
        ([VOR_B2], {"kind": "needle", "size": 0}, "vor scale"),
        ([VOR_B2], {"kind": "needle", "size": 0.5}, "vor scale"),
        ([B1], {"kind": "loss", "where": "all", "size": 6}, "levels f1"),
    ],
)
def test_a_stage_is_closed_where_the_wanted_signal_is_set_by_hand(trial, points, mishap, subject):
    by_hand = {"base": "sim-atlantic-city"}
    at_s = trial(points, "analyser", flaws=by_hand).first_baseline_s
    assert (
        f"{subject}: expected" in trial(points, "analyser", flaws=by_hand, at_s=at_s, **mishap).stop
    )


@pytest.mark.parametrize("second", [VOR_B2, A1])
def test_with_no_meter_a_loss_at_a_change_of_set_up_is_seen_by_going_back(trial, second):
    at_s = trial([B2], "no meter").bench_s + 5
    done = trial([B2, second], "no meter", kind="loss", where="all", size=6, at_s=at_s)
    assert "wanted signal: expected" in done.stop


@pytest.mark.parametrize("base", ["sim", "sim-arinc", "sim-atlantic-city"])
@pytest.mark.parametrize("meter", METERS)
def test_the_plan_counts_the_calls_of_the_proofs(tmp_path, base, meter):
    plan, bench = load_plan(write_plan(tmp_path, [A1, B1, VOR_B2])), bench_with([], meter, base)
    assert run_trial(plan, bench=bench).operator_steps == preview(plan, bench).operator_steps
