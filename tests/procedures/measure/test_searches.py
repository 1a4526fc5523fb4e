"""Both searches through the real drivers, against the simulated receiver's true thresholds."""

from dataclasses import replace

import numpy as np
import pytest

from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.config.receiver import load_receiver
from harness.runs.preview import preview
from procedures.model.points import TestKind
from scenarios.campaigns import changed_receiver, random_receiver, run_trial, truth_dbm
from scenarios.files import write_bench, write_plan

FULL = load_plan("sm1140")
B2 = load_plan("quick", services=["loc"], tests=["b2"])
B1 = load_plan("quick", services=["loc"], tests=["b1"])


def some_of_each(seed):
    """Other points for each seed, so that true thresholds fall anywhere between the 1 dB steps."""
    rng = np.random.default_rng(seed)
    chosen = []
    for test in TestKind:
        own = [p for p in FULL.points if (p.test, p.purpose) == (test, "threshold")]
        own = [point for point in own if point.wanted_hz <= 108_200_000]
        chosen += [own[index] for index in rng.choice(len(own), 12, replace=False)]
    return replace(FULL, points=tuple(chosen))


@pytest.mark.parametrize(
    ("bench", "search", "seeds"),
    [("sim", "staircase", 10), ("sim", "adaptive", 8), ("sim-arinc", "adaptive", 8)],
)
def test_mean_error_is_within_1_db_for_each_test(bench, search, seeds):
    trials = [run_trial(some_of_each(n), seed=n, bench=bench, search=search) for n in range(seeds)]
    for test in TestKind:
        errors = [error for trial in trials for error in trial.errors_db(test)]
        assert len(errors) >= 4 * seeds
        assert abs(np.mean(errors)) < 1, test


def test_intervals_hold_the_true_threshold_and_the_measured_one():
    # Uneven wanted levels spread the true thresholds between the 1 dB steps.
    levels_dbm = np.random.default_rng(0).uniform(-92, -65, 8).round(1).tolist()
    plan = load_plan("quick", services=["loc"], wanted_dbm=levels_dbm)
    plan = replace(plan, points=tuple(p for p in plan.points if p.wanted_hz == 108_100_000)[::2])
    found = [
        each
        for n in (201, 202, 203)
        for each in run_trial(plan, random_receiver(n), n).thresholds()
    ]
    held = [result.ci_low_dbm <= truth <= result.ci_high_dbm for _, result, truth in found]
    assert 0.92 <= np.mean(held) <= 0.98
    assert all(r.ci_low_dbm <= r.threshold_dbm <= r.ci_high_dbm for _, r, _ in found)
    assert np.mean([result.dwells for _, result, _ in found]) < 6


def test_the_staircase_climbs_from_10_db_under_in_1_db_steps(tmp_path):
    point = {"test": "b1", "fm_mhz": [106.5, 104.9], "expected_dbm": -12}
    trial = run_trial(load_plan(write_plan(tmp_path, [point])), search="staircase")
    [levels], [result] = trial.levels_dbm.values(), trial.results.values()
    assert levels == list(range(-22, result.threshold_dbm + 1))


@pytest.mark.parametrize("search", ["staircase", "adaptive"])
@pytest.mark.parametrize("offset_db", [-30, 30])
def test_an_expectation_30_db_out_does_not_move_the_result(search, offset_db):
    trial = run_trial(B1, search=search, expect_offset_db=offset_db + 6)
    assert len(trial.errors_db()) == 31
    assert 0 < np.mean(trial.errors_db()) < 1
    assert -1.6 < min(trial.errors_db()) <= max(trial.errors_db()) < 2.5


@pytest.mark.parametrize("offset_db", [-30, 30])
def test_a_stated_expectation_30_db_out_does_not_either(offset_db):
    model, budget = load_receiver("icao-1998").model, load_bench("sim").file.rig
    points = tuple(
        replace(p, expected_dbm=truth_dbm(model, p, budget) + offset_db) for p in B1.points
    )
    trial = run_trial(replace(B1, points=points))
    assert len(trial.errors_db()) == 31
    assert -1.6 < min(trial.errors_db()) <= max(trial.errors_db()) < 2.5
    assert offset_db > 0 or trial.overshoot_db() < 5


def test_a_flag_with_no_warning_is_found_without_a_leap_over_it():
    trial = run_trial(B2, changed_receiver(desensitisation={"flag_after_db": -15}, spurs=[]))
    assert {result.cause for _, result, _ in trial.thresholds()} == {"flag"}
    assert -0.8 < min(trial.errors_db()) <= max(trial.errors_db()) < 1.8
    assert trial.overshoot_db() < 8


def test_the_interval_allows_for_2_sigma_being_due_just_before_the_flag():
    receiver = changed_receiver(desensitisation={"flag_after_db": 1.5}, spurs=[])
    plan = load_plan("quick", tests=["b2"], wanted_dbm=[-85.7, -84.1, -80.9, -77.3, -75.5])
    flagged = [(r, t) for _, r, t in run_trial(plan, receiver).thresholds() if r.cause == "flag"]
    assert len(flagged) > 50
    assert np.mean([result.ci_low_dbm <= truth for result, truth in flagged]) > 0.85


def test_hysteresis_does_not_pull_the_result_down():
    trial = run_trial(B1, changed_receiver(hysteresis_db=8.0), expect_offset_db=25)
    assert 0 < np.mean(trial.errors_db()) < 1
    assert min(trial.errors_db()) > -1.5


def test_b2_stops_at_15_dbm_and_skips_what_lies_below():
    trial = run_trial(B2)
    outcomes = [trial.results[p.id].outcome for p in B2.points if p.wanted_hz == 111_900_000]
    held = outcomes.index("above_max")
    assert set(outcomes[:held]) == {"threshold"}
    assert set(outcomes[held + 1 :]) == {"skipped"}
    assert max(max(levels) for levels in trial.levels_dbm.values()) == 15


def test_a_spurious_response_is_not_reported_as_b2():
    # 3.1 MHz under the channel, at +2 dBm: 6 dB or more before overload, but for 107 MHz.
    trial = run_trial(B2, changed_receiver(spurs=[{"offset_mhz": -3.1, "rejection_db": 100}]))
    spurious = {key: r for key, r in trial.results.items() if r.outcome == "spurious"}
    assert spurious.keys() - {"loc_b2_110.1_-86dBm_107.0_cw"} == {
        "loc_b2_108.1_-86dBm_105.0_cw",
        "loc_b2_109.1_-86dBm_106.0_cw",
    }
    assert all(result.threshold_dbm is None for result in spurious.values())


def test_a_rig_that_runs_out_is_not_a_receiver_that_held():
    results = run_trial(B2, bench="sim-atlantic-city").results.values()
    assert not {"above_max", "skipped"} & {result.outcome for result in results}
    assert {r.level_dbm for r in results if r.outcome == "rig_limit"} == {12}


def test_a_plan_that_stops_early_says_so():
    results = run_trial(B2, max_dbm=0).results.values()
    assert {r.level_dbm for r in results if r.outcome == "plan_limit"} == {0}


def test_a_flag_that_shows_with_no_interference_leaves_no_baseline():
    trial = run_trial(load_plan("quick", services=["loc"], tests=["a2"], wanted_dbm=[-110]))
    assert {(r.outcome, r.dwells) for r in trial.results.values()} == {("no_baseline", 0)}


def test_a_flag_check_finds_the_level_that_hides_the_flag():
    plan = load_plan("sm1140", services=["loc"], tests=["b1"])
    checks = replace(plan, points=tuple(p for p in plan.points if p.purpose == "flag_check")[:6])
    assert {r.outcome for r in run_trial(checks).results.values()} == {"above_max"}
    trial = run_trial(checks, changed_receiver(false_valid_dbm=-80.0))
    for point_id, result in trial.results.items():
        if trial.truths_dbm[point_id] < 14:
            assert result.threshold_dbm - 0.5 == pytest.approx(trial.truths_dbm[point_id], abs=1.2)


def test_precision_is_bought_only_where_it_is_lacking():
    plan = load_plan("quick", services=["loc"], tests=["a2", "b1"])
    plain, precise = run_trial(plan, seed=3), run_trial(plan, seed=3, precision_db=1.0)
    assert max(result.scatter_db for _, result, _ in plain.thresholds()) > 1.2
    assert max(result.scatter_db for _, result, _ in precise.thresholds()) <= 1.0
    b1 = [[r.dwells for p, r, _ in t.thresholds() if p.test == "b1"] for t in (plain, precise)]
    assert np.median(b1[1]) <= np.median(b1[0]) + 1


@pytest.mark.parametrize(("criterion", "later_db"), [("7.5ua", 0.5), ("do-196", 2.5)])
def test_other_criteria_trip_later_by_their_ratio(criterion, later_db):
    # 7.5 µA is passed for 250 ms at about σ = 4 µA, some 4 dB over 2.6 µA, and 15 µA 6 dB later.
    plan = load_plan("quick", services=["vor"], tests=["b1"])
    errors = run_trial(plan, criterion=criterion).errors_db()
    assert later_db + 0.5 < np.mean(errors) < later_db + 2.2


def test_a_path_loss_too_small_to_prove_moves_the_result_by_as_much(tmp_path):
    bench = load_bench(write_bench(tmp_path, simulation={"gain_error_db": {"f1": -1, "f2": -1}}))
    pairs = replace(B1, points=tuple(p for p in B1.points if len(p.carriers_hz) == 2))
    errors_db = [r.estimate_dbm - t for _, r, t in run_trial(pairs, bench=bench).thresholds()]
    assert np.mean(errors_db) == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize(
    ("bench", "by_hand"),
    # 12 main and 6 A1 tunings, and 4 spot checks with another programme. The bus tunes for A1.
    [("sim", 12 + 6 + 4), ("sim-arinc", 12 + 1 + 3)],
)
def test_the_operator_is_called_no_more_than_must_be(bench, by_hand):
    plan = load_plan("sm1140")
    # The VOR spot check of A2 is on a channel of its own, which is one more call.
    surveys = 2 * 4  # to the analyser and back, for each path of each service
    laid_out = preview(plan, load_bench(bench))
    assert laid_out.operator_steps == laid_out.least_operator_steps == by_hand + 1 + surveys
