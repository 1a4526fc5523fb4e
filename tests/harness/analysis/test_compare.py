import csv
import shutil

import pytest

from harness import run_plan
from harness.analysis.compare import compare_runs
from harness.analysis.sources import load_sources
from harness.config.toml_file import locate
from harness.errors import InputError
from scenarios.command import navbench

GATE = "--fail-on-difference"


def test_two_runs_of_one_receiver_agree(runs):
    outcome = navbench("compare", runs / "icao", runs / "again", GATE)
    assert outcome.status == 0
    assert "B agrees with A" in outcome.out
    assert "SIMULATED" in outcome.out
    assert "0 only in B" in outcome.out


def test_a_difference_exits_3_only_when_asked(runs):
    assert navbench("compare", runs / "icao", runs / "montreal").status == 0
    outcome = navbench("compare", runs / "icao", runs / "again", runs / "montreal", GATE)
    assert outcome.status == 3
    assert "B agrees with A" in outcome.out
    assert "C DIFFERS from A: LOC B1, LOC B2" in outcome.out


def test_a_receiver_two_db_worse_in_b1_is_caught(runs, tmp_path):
    model = locate("icao-1998", "receivers").read_text(encoding="utf-8")
    worse = tmp_path / "worse.toml"
    # The product rises 6 dB, which is 2 dB a signal.
    worse.write_text(
        model.replace("intercept_dbm = 17.0", "intercept_dbm = 14.0"), encoding="utf-8"
    )
    run_plan(service="loc", test="b1", receiver=worse, seed=2, out=tmp_path / "run", report=False)
    comparison = compare_runs(runs / "icao", tmp_path / "run")
    assert comparison.differs
    assert comparison.shifts.shift_db[0] == pytest.approx(-2, abs=0.4)


def test_the_files_of_a_run_read_back_as_the_run(runs):
    paths = [runs / "icao", runs / "icao" / "results.csv", runs / "icao" / "tables"]
    run, results, tables = load_sources(paths, 2.0, None)

    def levels(source, purposes):
        return {
            key: (each.outcome, None if each.outcome == "spurious" else each.level_dbm)
            for key, each in source.findings.observations.items()
            if each.point.purpose in purposes
        }

    assert levels(results, ("threshold", "spot_check")) == levels(run, ("threshold", "spot_check"))
    assert levels(tables, ("threshold",)) == levels(run, ("threshold",))
    assert results.simulated and tables.simulated
    assert results.unused == tables.unused == ()
    assert results.findings.calibration_db == pytest.approx(run.findings.calibration_db, abs=0.1)


@pytest.mark.parametrize("lang", ["en", "es"])
def test_the_workbook_of_a_run_reads_back_as_the_run(runs, tmp_path, lang):
    shutil.copy(runs / "montreal" / "journal.jsonl", tmp_path)
    assert navbench("report", tmp_path, "--lang", lang).status == 0
    comparison = compare_runs(tmp_path, tmp_path / "report.xlsx")
    points = comparison.points.query("purpose == 'threshold' and reference_outcome != 'spurious'")
    assert comparison.unused_rows == []
    assert comparison.sources[1].simulated
    assert points.reference_outcome.equals(points.other_outcome)
    assert points.reference_dbm.equals(points.other_dbm)


@pytest.fixture
def lab(tmp_path):
    def write(*rows):
        path = tmp_path / "=lab.csv"
        path.write_text("\n".join(["f1;f2;floc;Umbral a -86 dBm", *rows]), encoding="utf-8")
        return path

    return write


def test_a_table_is_said_to_be_unlike_a_simulated_run(runs, lab):
    outcome = navbench("compare", runs / "icao", lab("107,5;106,9;108,1;-13"), GATE)
    assert outcome.status == 0
    for words in ("not marked as simulated", "±2 dB at 95 % is assumed", "state its criterion"):
        assert words in outcome.out


def test_the_uncertainty_of_a_table_sets_the_gate(runs, lab):
    table = lab("107,5;106,9;108,1;-22")
    assert compare_runs(runs / "icao", table).differs
    assert not compare_runs(runs / "icao", table, uncertainty_db=12).differs


def test_a_table_that_is_partly_read_does_not_pass(runs, lab):
    table = lab("107,5;106,9;108,1;-13", "106,5;104,9;108,1;low")
    assert navbench("compare", runs / "icao", table).status == 0
    outcome = navbench("compare", runs / "icao", table, GATE)
    assert outcome.status == 2
    assert "lab.csv, row 3" in outcome.out


def test_nothing_in_common_is_an_error(runs, lab):
    with pytest.raises(InputError, match="no measured point in common"):
        compare_runs(runs / "icao", lab("107,3;106,5;108,1;-13"))
    assert navbench("compare", runs / "icao").status == 2
    assert navbench("compare", runs / "icao", runs / "absent").status == 2


def test_another_criterion_and_an_unfinished_run_are_said(runs, tmp_path):
    lines = (runs / "again" / "journal.jsonl").read_bytes().splitlines(keepends=True)
    cut = b"".join(lines[: len(lines) // 2]).replace(b'"two-sigma"', b'"7.5ua"')
    (tmp_path / "journal.jsonl").write_bytes(cut)
    cautions = " ".join(compare_runs(runs / "icao", tmp_path).cautions)
    assert "The criteria differ" in cautions
    assert "UNFINISHED" in cautions


def test_the_csv_has_every_point_and_overwrites_nothing(runs, lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = lab("107,5;106,9;108,1;> 15", "107,3;106,5;108,1;-13").name
    assert navbench("compare", runs / "again", table, "--out", "all.csv").status == 0
    with (tmp_path / "all.csv").open(encoding="utf-8") as file:
        rows = {row["point_id"]: row for row in csv.DictReader(file)}
    row = rows["loc_b1_108.1_-86dBm_107.5_106.9_50us"]
    assert (row["status"], row["difference_is_bound"], row["other"]) == (
        "differs",
        "true",
        "'=lab.csv",
    )
    assert float(row["difference_db"]) == 15 - float(row["reference_dbm"])
    assert {row["status"] for row in rows.values()} == {
        "differs",
        "only_in_reference",
        "only_in_other",
    }

    assert navbench("compare", runs / "icao", table, "--out", "all.csv").status == 2
    assert navbench("compare", runs / "icao", table, "--out", "all.csv", "--overwrite").status == 0
    assert navbench("compare", runs / "icao", table, "--out", table, "--overwrite").status == 2
