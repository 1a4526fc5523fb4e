"""What the proofs leave in a run's files, across stops and resumes."""

import json

import pytest

import harness
from harness.journal.run import read_run
from scenarios.command import navbench
from scenarios.files import FEW_POINTS, records, rows, write_bench, write_plan

POINTS = [FEW_POINTS[2], FEW_POINTS[5], {"test": "b2", "fm_mhz": [107.0]}]
NO_ANALYSER = {"analyser": None}


def run(tmp_path, name="run", instruments=NO_ANALYSER, rig=None, **simulation):
    bench = write_bench(tmp_path, instruments=instruments, rig=rig or {}, simulation=simulation)
    return navbench("run", write_plan(tmp_path, POINTS), "--bench", bench, "--out", tmp_path / name)


@pytest.fixture
def loose(tmp_path):
    """A connector that loses 5 dB once the first result is in."""
    assert run(tmp_path, "sound").status == 0
    at_s = records(tmp_path / "sound", "result")[0]["bench_s"]
    return {"kind": "loss", "where": "f1", "size": 5, "at_s": at_s}


def thresholds(folder):
    return [float(row["threshold_dbm"]) for row in rows(folder / "results.csv")]


def test_a_stop_leaves_no_wrong_result_and_the_mended_bench_finishes(tmp_path, loose):
    outcome = run(tmp_path, mishaps=[loose])
    assert outcome.status == 1
    assert "levels f1: expected" in outcome.err
    assert len(records(tmp_path / "run", "withdrawn")[0]["point_ids"]) == 3
    assert read_run(tmp_path / "run").results == {}
    assert all(navbench("replay", tmp_path / name).status == 0 for name in ("run", "sound"))
    write_bench(tmp_path, instruments=NO_ANALYSER)
    assert navbench("resume", tmp_path / "run").status == 0
    assert thresholds(tmp_path / "run") == pytest.approx(thresholds(tmp_path / "sound"), abs=2)


def test_a_bench_mended_during_a_break_does_not_vouch_for_what_came_before(tmp_path, loose):
    run(tmp_path, mishaps=[loose])
    path = tmp_path / "run" / "journal.jsonl"
    lines = path.read_bytes().splitlines(keepends=True)
    last = max(n for n, line in enumerate(lines) if json.loads(line)["type"] == "result")
    path.write_bytes(b"".join(lines[: last + 1]))
    navbench("report", tmp_path / "run")
    cut_short = rows(tmp_path / "run" / "results.csv")
    assert all(row["doubt"] and row["verdict"] not in ("pass", "fail") for row in cut_short)
    assert not harness.load_run(tmp_path / "run").summary["complete"]
    write_bench(tmp_path, instruments=NO_ANALYSER)
    assert navbench("resume", tmp_path / "run").status == 0
    assert thresholds(tmp_path / "run") == pytest.approx(thresholds(tmp_path / "sound"), abs=2)
    assert not any(row["doubt"] for row in rows(tmp_path / "run" / "results.csv"))


@pytest.mark.parametrize("before", [b'{"type":"call"', b'{"type":"proof","moment":"closing"'])
def test_a_resume_between_stages_measures_before_it_calls_again(tmp_path, before):
    plan = write_plan(tmp_path, [POINTS[1], POINTS[1] | {"wanted_mhz": 110.1}])
    harness.run_plan(plan, out=tmp_path / "run", report=False)
    path = tmp_path / "run" / "journal.jsonl"
    first_stage = (whole := path.read_bytes())[: whole.rindex(b'{"type":"answer"')]
    path.write_bytes(first_stage[: first_stage.rindex(before)])
    kept, earlier = read_run(tmp_path / "run").measured, len(records(tmp_path / "run"))
    assert harness.resume_run(tmp_path / "run", report=False).summary["complete"]
    kinds = [
        r["type"] for r in records(tmp_path / "run")[earlier:] if r["type"] in ("call", "result")
    ]
    assert kinds[:2] == ["call", "result"]
    assert read_run(tmp_path / "run").results.items() > kept.items()


@pytest.mark.parametrize(
    ("instruments", "proved", "not_proved"),
    [
        ({}, {"levels f1", "4.3.3", "4.3.6 f1", "4.3.1 main"}, set()),
        (NO_ANALYSER, {"levels nav", "4.3.6 f1"}, {"4.3.1", "4.3.3"}),
        (
            NO_ANALYSER | {"power_meter": None},
            {"path f2", "loc scale"},
            {"4.3.1", "4.3.3", "levels f1", "levels f2", "levels nav"},
        ),
    ],
)
def test_each_assumption_is_listed_as_proved_or_not(tmp_path, instruments, proved, not_proved):
    assert run(tmp_path, instruments=instruments).status == 0
    listed = harness.load_run(tmp_path / "run").summary["assumptions"]
    assert {each["subject"] for each in listed if each["proved"]} >= proved
    assert {each["subject"] for each in listed if not each["proved"]} == not_proved
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert "§4.3.3: the rig makes no product of its own" in page


def test_a_monitor_is_logged_with_each_dwell_and_stops_the_run_at_once(tmp_path, loose):
    monitor = {"driver": "nrp", "address": "GPIB0::14::INSTR"}
    watched = {
        "instruments": NO_ANALYSER | {"monitor": monitor},
        "rig": {"monitor": {"coupling_db": 20}},
    }
    assert run(tmp_path, "watched", **watched).status == 0
    b2 = [d for d in records(tmp_path / "watched", "dwell") if "b2" in d["point_id"]]
    whole = [dwell for dwell in b2 if len(dwell["deflection_ua"]) >= 50]
    assert [d["monitor_dbm"] for d in whole] == pytest.approx(
        [d["level_dbm"] for d in whole], abs=0.4
    )
    loose["at_s"] = records(tmp_path / "watched", "result")[0]["bench_s"]
    assert run(tmp_path, **watched, mishaps=[loose]).status == 1
    assert records(tmp_path / "run", "failed")[0]["subject"] == "monitor"
    assert len(records(tmp_path / "run", "result")) == 1


def test_a_wait_for_the_receiver_is_said(tmp_path, loose):
    outcome = run(tmp_path, mishaps=[{"kind": "dropout", "at_s": loose["at_s"], "for_s": 100}])
    assert outcome.status == 0
    assert "Waiting 30 s for the receiver: with no interference, its flag shows" in outcome.err


def test_check_finds_a_path_that_was_left_connected(tmp_path):
    missed = [{"kind": "missed-step", "where": "path"}]
    bench = write_bench(tmp_path, instruments=NO_ANALYSER, simulation={"mishaps": missed})
    plan = write_plan(tmp_path, FEW_POINTS[:1])
    outcome = navbench("check", plan, "--bench", bench, "--out", tmp_path / "check")
    assert (outcome.status, "path a1" in outcome.out) == (1, True)


def test_results_on_a_noisy_baseline_do_not_outlive_a_break(tmp_path):
    """The journal is cut at each line from the first result on, and resumed with no hum."""
    points = [{"test": "b2", "fm_mhz": [mhz]} for mhz in (107.9, 107.7, 107.5, 107.3, 107.0, 106.0)]
    plan = write_plan(tmp_path, points, proof_interval_s=60)
    clean = harness.run_plan(plan, out=tmp_path / "clean", report=False)
    at_s = records(clean.folder, "begin")[0]["bench_s"]
    hum = {"kind": "hum", "size": 5, "at_s": at_s, "for_s": 15}
    bench = write_bench(tmp_path, simulation={"mishaps": [hum]})
    hummed = harness.run_plan(plan, bench=bench, out=tmp_path / "hum", report=False).folder
    write_bench(tmp_path)
    kinds = [each["type"] for each in records(hummed)]
    lines = (hummed / "journal.jsonl").read_bytes().splitlines(True)
    for count in range(kinds.index("result") + 1, kinds.index("withdrawn") + 1):
        if kinds[count - 1] in ("result", "baseline", "proved"):
            (folder := tmp_path / f"cut-{count}").mkdir()
            (folder / "journal.jsonl").write_bytes(b"".join(lines[:count]))
            again = harness.resume_run(folder, report=False).results
            assert (again.estimate_dbm - clean.results.estimate_dbm).abs().max() < 1.5, count
