import json
import subprocess
import sys

import pandas as pd
import pytest

import harness
from scenarios.command import navbench
from scenarios.files import records, rows, write_bench, write_plan

CONTRACT = (
    "point_id service test purpose wanted_mhz wanted_dbm f1_mhz f2_mhz f3_mhz offset_khz modulated "
    "delta_f3 outcome threshold_dbm cause protection_ratio_db ci_low_dbm ci_high_dbm dwells"
)


def test_the_full_campaign_runs_passes_its_audit_and_replays(tmp_path):
    outcome = navbench("run", "sm1140", "--out", tmp_path)
    assert outcome.status == 0
    assert "Cuadro 4" in outcome.out
    results = pd.read_csv(tmp_path / "results.csv")
    assert set(CONTRACT.split()) <= set(results.columns)
    assert results.point_id.is_unique
    assert (results.purpose == "threshold").sum() == 1636
    assert (results.purpose == "flag_check").sum() == 183
    assert (results.threshold_dbm.notna() == (results.outcome == "threshold")).all()
    assert (results[results.purpose == "threshold"].outcome == "threshold").mean() > 0.75
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["complete"] is summary["simulated"] is True
    assert summary["dwells"] == results.dwells.sum()
    assert summary["audit_faults"] == []
    planned = json.loads(navbench("plan", "sm1140", "--json").out)
    assert planned["bench_seconds"] == pytest.approx(summary["bench_seconds"], rel=0.25)
    assert planned["operator_steps"] == summary["operator_steps"]
    replayed = navbench("replay", tmp_path)
    assert replayed.status == 0
    assert f"No difference in {summary['dwells']:,} dwells" in replayed.out


@pytest.mark.parametrize("bench", ["sim", "sim-arinc", "sim-atlantic-city", "sim-modern"])
def test_the_same_seed_gives_the_same_results(tmp_path, bench):
    def results(name, seed):
        harness.run_plan(plan, bench=bench, seed=seed, out=tmp_path / name, report=False)
        return (tmp_path / name / "results.csv").read_bytes()

    plan = write_plan(tmp_path)
    assert results("a", 1) == results("b", 1) != results("c", 2)
    assert navbench("replay", tmp_path / "a").status == 0


def test_generators_that_play_the_signal_need_no_operator_for_it(tmp_path):
    run = harness.run_plan(
        write_plan(tmp_path), bench="sim-modern", out=tmp_path / "a", report=False
    )
    asked = [text for call in records(run.folder, "call") for text in call["actions"]]
    assert asked
    assert any("approximation of BS.559" in caution for caution in run.summary["cautions"])
    assert not any("FM input" in text for text in asked)
    external = harness.run_plan(write_plan(tmp_path), out=tmp_path / "b", report=False)
    assert list(run.results.threshold_dbm) == pytest.approx(
        list(external.results.threshold_dbm), abs=2
    )


def test_nothing_is_overwritten(tmp_path):
    plan, folder = write_plan(tmp_path), tmp_path / "run"
    harness.run_plan(plan, out=folder, report=False)
    before = (folder / "journal.jsonl").read_bytes()
    again = navbench("run", plan, "--out", folder)
    assert (again.status, "never overwritten" in again.err) == (2, True)
    assert (folder / "journal.jsonl").read_bytes() == before
    assert navbench("run", plan, "--out", tmp_path).status == 2


def test_a_receivers_name_cannot_steer_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number in (1, 2):
        run = harness.run_plan(write_plan(tmp_path), name="../KX 165:A", report=False)
        assert run.folder.as_posix() == f"runs/kx-165-a-0{number}"


def test_a_name_typed_under_an_ascii_locale_is_kept(tmp_path):
    typed = "Año".encode().decode("ascii", "surrogateescape")
    run = harness.run_plan(write_plan(tmp_path), name=typed, out=tmp_path / "run")
    assert run.summary["receiver"] == "Año"


def test_a_wrong_scale_stops_the_run(tmp_path):
    bench = write_bench(tmp_path, simulation={"deflection_gain": 2})
    outcome = navbench("run", write_plan(tmp_path), "--bench", bench, "--out", tmp_path / "run")
    assert (outcome.status, "expected ±90.0 µA" in outcome.err) == (1, True)


def test_the_api_gives_the_files_as_frames(tmp_path):
    run = harness.run_plan("quick", service="loc", test="a2", out=tmp_path, report=False)
    loaded = harness.load_run(str(tmp_path))
    assert loaded.summary == run.summary
    on_disk = [float(row["protection_ratio_db"]) for row in rows(tmp_path / "results.csv")]
    assert (
        list(loaded.results.protection_ratio_db) == on_disk == list(-86 - run.results.threshold_dbm)
    )
    assert len(loaded.tables["cuadro1"]) == 13
    first = loaded.dwells.iloc[0]
    assert first.two_sigma_ua == pytest.approx(2 * first.deflection_ua.std(ddof=1), abs=0.001)
    assert harness.audit_run(tmp_path) == []


def test_the_audit_reads_the_samples_and_not_the_verdicts(tmp_path):
    harness.run_plan(write_plan(tmp_path), out=tmp_path / "run", report=False)
    journal = records(tmp_path / "run")
    tripping = next(record for record in journal if record["type"] == "result")["pair"][1]
    next(r for r in journal if r.get("number") == tripping)["deflection_ua"] = [90.0] * 200
    text = "".join(json.dumps(record) + "\n" for record in journal)
    (tmp_path / "run" / "journal.jsonl").write_text(text, encoding="utf-8")
    dwell_fault, result_fault = harness.audit_run(tmp_path / "run")
    assert "was two_sigma, and its samples give None" in dwell_fault
    assert "the result was threshold" in result_fault
    replayed = navbench("replay", tmp_path / "run")
    assert (replayed.status, "deflection_ua" in replayed.out) == (3, True)


def test_help_imports_nothing_heavy():
    code = "import sys, harness.cli.app; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "pandas", "pydantic", "pyvisa"} & set(loaded.stdout.split())
