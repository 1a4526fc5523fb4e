from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from harness.config.receiver import load_receiver
from instruments.sim.mishaps import Mishap
from procedures.measure.context import Context
from procedures.measure.method import AudioSettings
from procedures.model.results import Outcome
from scenarios.campaigns import changed_receiver, run_trial
from scenarios.gbas_com import plan_of, random_trial, verdict_of, with_a_spur
from scenarios.mishaps import bench_with, unmarked_errors_db

GBAS_B1 = "gbas_b1_108.1_-72dBm_106.5_104.9_50us"
COM_B2 = "com_b2_118.0_-87dBm_107.9_50us"
SQUELCH_B2 = "com_b2_118.0_none_107.9_50us"


def trial_of(*point_ids, receiver=None, mishaps=(), seed=0, **method):
    service = point_ids[0].split("_")[0]
    points = tuple(point for point in plan_of(service).points if point.id in point_ids)
    assert len(points) == len(point_ids)
    bench = bench_with(mishaps, "power meter", f"sim-{service}")
    plan = replace(plan_of(service), points=points, checks=())
    return run_trial(plan, receiver, seed, bench, may_stop=True, **method)


@pytest.mark.parametrize("service", ["gbas", "com"])
def test_thresholds_and_intervals_are_near_the_truth_on_unlike_receivers(service):
    found = [row for seed in (2, 3) for row in random_trial(service, seed, 2).thresholds()]
    assert len(found) >= 12
    assert 0 < np.mean([result.threshold_dbm - truth for _, result, truth in found]) < 1
    assert max(abs(result.estimate_dbm - truth) for _, result, truth in found) < 1.5
    assert np.mean([r.ci_low_dbm <= truth <= r.ci_high_dbm for _, r, truth in found]) >= 0.8


def test_the_gbas_search_agrees_with_a_staircase_in_under_a_quarter_of_its_time():
    quick, literal = (trial_of(GBAS_B1, search=name) for name in ("adaptive", "staircase"))
    assert abs(quick.results[GBAS_B1].threshold_dbm - literal.results[GBAS_B1].threshold_dbm) <= 1
    quick_s, literal_s = (t.bench_s - t.proof_s - 90 * t.operator_steps for t in (quick, literal))
    assert quick_s < literal_s / 4


@pytest.mark.parametrize("at_s", range(330, 700, 90))
def test_a_dropout_is_no_threshold(at_s):
    trial = trial_of(GBAS_B1, mishaps=[Mishap(kind="dropout", at_s=at_s, for_s=3)])
    assert abs(unmarked_errors_db(trial)[GBAS_B1]) < 1


@pytest.mark.parametrize(
    ("point_id", "mishap", "said"),
    [
        (GBAS_B1, Mishap(kind="loss", where="f2", size=100), "path f2"),
        (GBAS_B1, Mishap(kind="loss", where="f1", size=5, at_s=450), "f1"),
        (GBAS_B1, Mishap(kind="missed-step", where="receiver"), "gbas reading"),
        (COM_B2, Mishap(kind="audio", size=0), "com reading"),
        (COM_B2, Mishap(kind="missed-step", where="squelch"), "must be defeated"),
    ],
)
def test_a_mishap_stops_the_run_and_leaves_no_result(point_id, mishap, said):
    trial = trial_of(point_id, mishaps=[mishap])
    assert said in trial.stop
    assert not unmarked_errors_db(trial)


def test_a_squelch_left_defeated_is_not_taken_for_one_that_stays_shut():
    late = Mishap(kind="missed-step", where="squelch", at_s=340)
    trial = trial_of(COM_B2, SQUELCH_B2, mishaps=[late])
    assert "must be at normal" in trial.stop and list(trial.results) == [COM_B2]


@pytest.mark.parametrize("floor_rate", [0.0013, 0.002, 0.006])
def test_a_receiver_that_fails_messages_with_no_interference_has_no_sound_threshold(floor_rate):
    receiver = changed_receiver(gbas={"floor_rate": floor_rate})
    for seed in range(3):
        result = trial_of(GBAS_B1, receiver=receiver, seed=seed).results[GBAS_B1]
        assert result.outcome is Outcome.NO_BASELINE or "near its limit" in result.doubt


@pytest.mark.parametrize("at_s", range(330, 400, 10))
def test_a_silent_receiver_is_not_a_shut_squelch(at_s):
    trial = trial_of(SQUELCH_B2, mishaps=[Mishap(kind="dropout", at_s=at_s, for_s=15)])
    assert trial.results[SQUELCH_B2].outcome is Outcome.THRESHOLD
    assert abs(unmarked_errors_db(trial)[SQUELCH_B2]) < 1


def short_scan(scan_id, receiver=None, mishaps=(), **method):
    """From 107 MHz up."""
    service = scan_id.split("_")[0]
    (scan,) = (point for point in plan_of(service).checks if point.id == scan_id)
    plan = replace(plan_of(service), points=(replace(scan, carriers_hz=(107_000_000,)),), checks=())
    return run_trial(
        plan, receiver, 0, bench_with(mishaps, "power meter", f"sim-{service}"), **method
    )


@pytest.mark.parametrize(
    ("scan_id", "table", "offset_mhz", "rejection_db"),
    [
        ("gbas_b2_117.95_-72dBm_scan", {"hysteresis_db": 4.0}, -10.72, 80.0),
        ("com_b2_118.0_none_scan", {}, -10.77, 82.0),
    ],
)
def test_a_dropout_at_any_moment_of_a_scan_hides_no_response(
    scan_id, table, offset_mhz, rejection_db
):
    spurs = [{"offset_mhz": offset_mhz, "rejection_db": rejection_db, "bandwidth_khz": 14.0}]
    receiver = changed_receiver(**{scan_id.split("_")[0]: table | {"spurs": spurs}})
    for at_s in range(320, 400, 16):
        mishaps = [Mishap(kind="dropout", at_s=at_s, for_s=30)]
        result = short_scan(scan_id, receiver, mishaps).results[scan_id]
        assert result.outcome is Outcome.TRIPPED
        assert any(abs(hold.fm_hz - 107_230_000) <= 25_000 for hold in result.holds)


def test_a_scan_keeps_to_the_plans_highest_level():
    with mock.patch.object(Context, "emit_look") as emit_look:
        short_scan("com_b2_118.0_-87dBm_scan", max_dbm=-10)
    assert max(call.args[-1].level_dbm for call in emit_look.call_args_list) == -10


@pytest.mark.parametrize("trait", [{"gate_without_tone": True}, {"levelling_db": 12.0}])
def test_audio_that_changes_with_the_tone_off_gives_the_true_threshold(trait):
    receiver = changed_receiver(com=trait)
    trial = trial_of(COM_B2, receiver=receiver, audio=AudioSettings(may_mute=True))
    assert trial.results[COM_B2].cause == "sinad"
    assert abs(unmarked_errors_db(trial)[COM_B2]) < 0.7


def test_what_limited_a_threshold_is_named():
    far = "gbas_b1-offset_108.1_-72dBm_105.5_102.75_50us"
    overloads = changed_receiver(gbas={"intercept_dbm": 40.0})
    named = {trial_of(far, receiver=overloads, seed=n).results[far].limited_by for n in range(3)}
    assert named - {"unknown"} == {"b2"}
    assert trial_of(GBAS_B1).results[GBAS_B1].limited_by == "b1"


def test_a_spurious_response_is_not_called_overload():
    point_id = "gbas_b2_108.1_-72dBm_106.0_cw"
    receiver = changed_receiver(gbas={"spurs": [{"offset_mhz": -2.1, "rejection_db": 70.0}]})
    assert trial_of(point_id, receiver=receiver).results[point_id].outcome is Outcome.SPURIOUS


@pytest.mark.parametrize("service", ["gbas", "com"])
def test_the_scan_finds_a_response_between_the_frequencies_of_the_matrix(service):
    receiver, scan = with_a_spur(service, 1)
    assert verdict_of(service, receiver, 0, id=scan.id) == "fail"


@pytest.mark.parametrize(("service", "wanted_hz"), [("gbas", 112_000_000), ("com", 118_000_000)])
def test_a_weak_receiver_fails(service, wanted_hz):
    weak = load_receiver("montreal")
    assert verdict_of(service, weak, 0, wanted_hz=wanted_hz, purpose="limit") == "fail"
