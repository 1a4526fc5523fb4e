"""A bound, a doubt and an interval, as each output shows them."""

import json
import re
import shutil

import openpyxl
import pytest

import harness
from harness.analysis.compare import compare_runs
from harness.analysis.fit import fit_receiver
from harness.cli.tables import print_tables
from harness.journal.run import read_run
from harness.reports.model.judged_run import judge_run
from harness.reports.model.report import Report
from procedures.model.dwell import Role
from scenarios.command import navbench
from scenarios.files import rows

PLAN = """
flag_checks = false
spot_checks = false
services = ["loc"]
tests = ["a2", "b1", "b1-offset"]
[loc]
wanted_dbm = [-98]
wanted_mhz = [108.1]
"""
OWN = "loc_b1_108.1_-98dBm_107.9_107.7_50us"
DOUBTED = "loc_b1_108.1_-98dBm_106.5_104.9_50us"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bounds")
    (folder / "plan.toml").write_text(PLAN, encoding="utf-8")
    return harness.run_plan(folder / "plan.toml", out=folder / "sound", report=False).folder


@pytest.fixture(scope="module")
def reported(made):
    """With one result in doubt: its folder and its rows by id."""
    folder = shutil.copytree(made, made.with_name("doubted"))
    records = list(map(json.loads, (folder / "journal.jsonl").read_bytes().splitlines()))
    for record in records:
        if (record["type"], record.get("point_id")) == ("result", DOUBTED):
            record["doubt"] = "f2 may have been off"
    lines = "".join(f"{json.dumps(record)}\n" for record in records)
    (folder / "journal.jsonl").write_text(lines, encoding="utf-8")
    assert navbench("report", folder).status == 0
    return folder, {row["point_id"]: row for row in rows(folder / "results.csv")}


@pytest.fixture(scope="module")
def overloaded(reported):
    """The id of a row whose product is so far off the channel that overload comes first."""
    far = [row for row in reported[1].values() if row["f3_mhz"] in ("102.6", "103.1", "103.2")]
    assert {row["limited_by"] for row in far} <= {"b2", "unknown"}
    return next(row["point_id"] for row in far if row["limited_by"] == "b2")


def test_control_dwells_are_no_steps_of_the_search(made):
    run = read_run(made)
    controls, steps = (
        {
            each.number
            for attempt in run.attempts.values()
            for each in attempt.dwells("needle", role)
        }
        for role in (Role.CONTROL, Role.DWELL)
    )
    assert controls and not controls & steps


def test_results_name_what_limited_each(reported, overloaded):
    _, results = reported
    columns = list(results[OWN])
    assert columns.index("limited_by") == columns.index("doubt") + 1
    assert [results[key]["limited_by"] for key in (OWN, overloaded)] == ["b1", "b2"]


def test_the_page_shows_a_bound_and_a_doubt(reported, overloaded):
    folder, results = reported
    page = (folder / "report.html").read_text(encoding="utf-8")

    def cell(point_id):
        return re.search(rf'<td class="level[^>]*data-point="{point_id}".*?</td>', page)[0]

    def mark(point_id):
        return re.search(rf'<g class="s\d (\w+)" data-point="{point_id}"', page)[1]

    assert f"≥\xa0{float(results[overloaded]['threshold_dbm']):g}" in cell(overloaded)
    assert "doubt" in cell(DOUBTED)
    assert not re.search("≥|doubt", cell(OWN))
    assert list(map(mark, (OWN, overloaded, DOUBTED))) == ["value", "bound", "bound"]
    assert re.search(r"<th>A2</th>.*?<b>≥", page, re.DOTALL)
    assert "notches cut the sidebands" in page
    assert "§5.3.1.3 note 1" in page


def test_the_workbook_has_no_number_for_a_bound(reported, overloaded):
    book = openpyxl.load_workbook(reported[0] / "report.xlsx")
    f3_mhz = float(reported[1][overloaded]["f3_mhz"])
    row = next(r for r in book["B1, offset localizer"].values if r[3] == f3_mhz)
    assert all(re.fullmatch(r"≥\s\+?\d+ B2", each) for each in row[5:7])


def test_the_terminal_prints_an_interval_by_its_ends(made, reported, capsys):
    print_tables(Report(judge_run(read_run(made))), every=True)
    printed, row = capsys.readouterr().out, reported[1][OWN]
    low, high = float(row["ci_low_dbm"]), float(row["ci_high_dbm"])
    assert f"{float(row['threshold_dbm']):g}  {low:.1f}…{high:.1f}" in printed
    assert "±" not in printed


@pytest.mark.parametrize("source", ["", "results.csv", "report.xlsx", "tables"])
def test_fit_and_compare_leave_out_a_doubt_and_say_so(made, reported, overloaded, source):
    path = reported[0] / source
    fit, comparison = fit_receiver(path), compare_runs(made, path)
    assert OWN in set(fit.residuals.point_id)
    assert DOUBTED not in set(fit.residuals.point_id)
    assert comparison.points.set_index("point_id").status[DOUBTED] == "only_in_reference"
    for cautions in (fit.cautions, comparison.cautions):
        assert any("a doubt, which are left out: 1." in each for each in cautions)
    if source != "tables":
        assert fit.residuals.set_index("point_id").use[overloaded] == "bound_by_b2"
