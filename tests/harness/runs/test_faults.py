"""Each fault ends in a repeated dwell or a clear stop with RF off, and never in a wrong number."""

import contextlib

import pytest

from harness import BenchFault, run_plan
from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.config.receiver import load_receiver
from harness.journal.run import read_run
from harness.runs import runner
from harness.runs.preview import preview
from harness.runs.replay import replay
from instruments.sim.faults import possible_kinds
from scenarios.campaigns import truth_dbm
from scenarios.command import navbench
from scenarios.files import FEW_POINTS, records, write_bench, write_plan
from scenarios.hazards import Witness, wrong_results

RECEIVER = load_receiver("icao-1998")
CASES = [
    (base, port, kind)
    for base, ports in [("sim", ("f1", "nav", "output")), ("sim-arinc", ("output",))]
    for spec in load_bench(base).specs
    if (port := spec.port) in ports
    for kind in possible_kinds(spec)
]


def watched_run(tmp_path, base="sim", points=FEW_POINTS, rig=None, **simulation):
    """The run, the witness, the fault that stopped it if any, and the injected faults."""
    bench = load_bench(write_bench(tmp_path, base, rig=rig or {}, simulation=simulation))
    plan, folder, stop = load_plan(write_plan(tmp_path, points)), tmp_path / "run", None
    with Witness().watching() as witness:
        try:
            runner.start(folder, preview(plan, bench), RECEIVER, "x", 0, observer=witness)
        except BenchFault as fault:
            stop = str(fault)
    run = read_run(folder)
    truths_dbm = {p.id: truth_dbm(RECEIVER.model, p, bench.file.rig) for p in plan.points}
    assert wrong_results(run, witness, truths_dbm) == []
    assert witness.left_on() == set()
    assert run.complete == (stop is None)
    return run, witness, stop, bench.file.simulation.faults


@pytest.mark.parametrize(("base", "port", "kind"), CASES)
def test_a_passing_fault(tmp_path, base, port, kind):
    fault = {"kind": kind, "port": port, "at_exchange": 30}
    _, _, stop, [injected] = watched_run(tmp_path, base, faults=[fault])
    assert injected.fired
    assert stop is None or kind == "tripped"
    assert replay(tmp_path / "run").differences == []


@pytest.mark.parametrize(
    ("base", "port", "kind"),
    [
        ("sim", "f1", "link-lost"),
        ("sim", "nav", "unlevelled"),
        ("sim", "output", "late-reply"),
        ("sim", "output", "overload"),
        ("sim-arinc", "output", "silent-bus"),
        ("sim-arinc", "output", "stale-repeats"),
    ],
)
def test_a_lasting_fault_stops_the_run_and_names_the_instrument(tmp_path, base, port, kind):
    fault = {"kind": kind, "port": port, "at_exchange": 30, "permanent": True}
    _, witness, stop, _ = watched_run(tmp_path, base, faults=[fault])
    assert f"instruments.{port}" in stop
    assert list(witness.reports[-1].failed) == ["f1"] * (kind == "link-lost")


def test_a_blind_generator_may_lose_power_at_any_moment(tmp_path):
    for exchange in range(8, 40):
        (folder := tmp_path / str(exchange)).mkdir()
        fault = {"kind": "power-cycle", "port": "f2", "at_exchange": exchange}
        assert watched_run(folder, points=FEW_POINTS[2:4], faults=[fault])[2] is None


@pytest.mark.parametrize(
    ("path", "after_s"), [("a1", 0), ("f1", 0), ("f2", 0), ("f3", 0), ("f1", 170)]
)
def test_a_dead_path_is_not_taken_for_immunity(tmp_path, path, after_s):
    stop = watched_run(tmp_path, dead_after_s={path: after_s})[2]
    assert f"does not reach the receiver on path {path}" in stop


@pytest.mark.parametrize(("base", "rejection_db"), [("sim", 35), ("sim-atlantic-city", 18)])
def test_notches_do_not_hide_a_dead_path(tmp_path, base, rejection_db):
    points = [FEW_POINTS[5] | {"wanted_dbm": [-55]}]
    deep = {"notches": {"rejection_db": rejection_db}}
    assert "on path f1" in watched_run(tmp_path, base, points, deep, dead_after_s={"f1": 0})[2]


def test_a_path_that_cannot_be_proved_is_said(tmp_path):
    bench = write_bench(tmp_path, rig={"notches": {"count": 6}})
    assert "a dead path would read as immunity" in navbench("plan", "--bench", bench).out


@pytest.mark.parametrize("after_s", [0, *range(104, 140, 4)])
def test_losing_the_wanted_signal_is_no_threshold(tmp_path, after_s):
    run, _, stop, _ = watched_run(tmp_path, points=FEW_POINTS[2:4], dead_after_s={"nav": after_s})
    assert "flag shows" in stop or "levels nav: " in stop
    assert not any(result.cause == "flag" for result in run.results.values())


TWO_B2 = [{"test": "b2", "fm_mhz": [mhz]} for mhz in (107.9, 107.8)]


def test_a_receiver_that_recovers_is_waited_for(tmp_path):
    points = [{"test": "b1", "fm_mhz": [106.5, 104.9], "expected_dbm": 15}]
    run, _, stop, _ = watched_run(tmp_path, points=points, overload_dbm=3, overload_recovery_s=40)
    assert stop is None
    assert "rejected" in {baseline.role for baseline in run.baselines}


@pytest.mark.parametrize(
    ("flaws", "words"),
    [
        ({"overload_dbm": -3, "overload_recovery_s": 1e6}, "loc noise"),
        ({"drift_ua_per_hour": 600}, "loc scale"),
    ],
)
def test_a_receiver_that_has_changed_stops_the_run(tmp_path, flaws, words):
    assert words in watched_run(tmp_path, points=TWO_B2, **flaws)[2]


def test_slow_drift_gets_new_baselines(tmp_path):
    run, _, stop, _ = watched_run(tmp_path, points=FEW_POINTS[1:], drift_ua_per_hour=120)
    assert stop is None
    assert sum(baseline.role == "reference" for baseline in run.baselines) > 1


def test_a_full_disk_stops_with_rf_off_and_the_run_resumes(tmp_path):
    run, _, stop, _ = watched_run(tmp_path, disk_full_after_bytes=25_000)
    assert "cannot be written" in stop
    assert run.results
    write_bench(tmp_path)
    assert navbench("resume", tmp_path / "run").status == 0
    assert read_run(tmp_path / "run").results.items() >= run.measured.items()


def test_a_stop_is_reported_with_the_way_on(tmp_path):
    fault = {"kind": "link-lost", "port": "f2", "at_exchange": 20, "permanent": True}
    bench, folder = write_bench(tmp_path, simulation={"faults": [fault]}), tmp_path / "run"
    outcome = navbench("run", write_plan(tmp_path), "--bench", bench, "--out", folder)
    assert outcome.status == 1
    assert "SWITCH f2 OFF BY HAND" in outcome.err
    assert f"navbench resume {folder}" in outcome.err
    assert "f2" in records(folder, "stop")[0]["rf_off"]["failed"]


def test_a_bug_also_ends_with_rf_off(tmp_path, monkeypatch):
    monkeypatch.setattr("procedures.measure.threshold.with_threshold", lambda *_: 1 / 0)
    with Witness().watching() as witness, contextlib.suppress(ZeroDivisionError):
        run_plan(write_plan(tmp_path), out=tmp_path / "run")
    assert witness.worlds[0].peak_input_dbm > -20
    assert witness.worlds[0].emissions == {}
