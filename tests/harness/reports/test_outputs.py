import json
import re
from pathlib import Path

import openpyxl
import pytest

from harness import run_plan
from scenarios.command import navbench
from tests.harness.reports.runs import HOSTILE_NAME, copy_run, csv_rows, journal_lines, summary_of


def test_the_1998_receiver_passes(quick):
    assert summary_of(quick)["verdict"] == "pass"


def test_the_1998_receiver_passes_b1_and_the_quick_plan_is_whole(quick):
    mechanisms = summary_of(quick)["mechanisms"]
    assert mechanisms["b1_two"]["icao"]["verdict"] == "pass"
    assert mechanisms["b1_three"]["icao"] is None
    assert mechanisms["b1_three"]["sm1009"]["worst_margin_db"] > 0


def test_a_failed_verdict_exits_3_only_when_asked(failing, rig_limited, tmp_path):
    run = copy_run(failing, tmp_path / "failing")
    assert navbench("report", run).status == 0
    asked = navbench("report", run, "--fail-on-verdict")
    assert asked.status == 3
    assert "ICAO immunity limits: FAIL" in asked.out
    unsure = navbench("report", copy_run(rig_limited, tmp_path / "rig"), "--fail-on-verdict")
    assert (unsure.status, "INCONCLUSIVE" in unsure.out) == (0, True)


def test_run_exits_3_for_the_montreal_receiver_and_still_reports(tmp_path):
    narrow = ("--service", "vor", "--test", "a2", "--out", tmp_path)
    assert navbench("run", "--receiver", "montreal", "--fail-on-verdict", *narrow).status == 3
    assert (tmp_path / "report.xlsx").is_file()


def test_results_give_each_points_limit_margin_and_verdict(failing):
    rows = {row["point_id"]: row for row in csv_rows(failing / "results.csv")}
    row = rows["loc_b1_108.1_-86dBm_107.9_107.7_50us"]
    assert (row["icao_limit_dbm"], row["sm1009_limit_dbm"]) == ("-24", "-27")
    assert float(row["icao_margin_db"]) == float(row["threshold_dbm"]) + 24 < 0
    assert row["verdict"] == "fail"
    weak = rows["loc_b1_108.1_-98dBm_107.9_107.7_50us"]
    assert (weak["verdict"], weak["icao_limit_dbm"]) == ("not_judged", "")


def test_a_bound_has_no_threshold_and_no_margin(rig_limited):
    row = csv_rows(rig_limited / "results.csv")[-1]
    assert (row["outcome"], row["above_dbm"], row["verdict"]) == ("rig_limit", "12", "inconclusive")
    assert row["threshold_dbm"] == row["icao_margin_db"] == row["sm1009_margin_db"] == ""


def test_cautions_name_what_weakens_a_run(failing, rig_limited):
    cautions = summary_of(rig_limited)["cautions"]
    assert cautions[0].startswith("SIMULATED")
    for part in ("208 of the 208", "§4.2.5", "rig ran out before the receiver did"):
        assert any(part in caution for caution in cautions), part
    rows = csv_rows(failing / "results.csv")
    hidden = [r["threshold_dbm"] for r in rows if r["purpose"] == "flag_check" and r["cause"]]
    said = f"hid the flag: {len(hidden)}, from {min(map(int, hidden))} dBm"
    assert said in " ".join(summary_of(failing)["cautions"])


@pytest.mark.parametrize(("lines", "verdict"), [(1, "not_judged"), (30, "inconclusive")])
def test_an_unfinished_run_is_no_pass(rig_limited, tmp_path, lines, verdict):
    assert navbench("report", copy_run(rig_limited, tmp_path, lines), "--lang", "es").status == 0
    assert summary_of(tmp_path)["verdict"] == verdict
    assert "SIN TERMINAR" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_unfinished_run_is_partial_once_its_results_are_proved(rig_limited, tmp_path):
    lines = journal_lines(rig_limited)
    records = list(map(json.loads, lines))
    first = next(n for n, record in enumerate(records) if record["type"] == "result")
    proof, proved, _ = records[-3:]
    proved["point_ids"] = [records[first]["point_id"]]
    closing = [f"{json.dumps(record)}\n".encode() for record in (proof, proved)]
    (tmp_path / "journal.jsonl").write_bytes(b"".join([*lines[: first + 1], *closing]))
    assert navbench("report", tmp_path).status == 0
    assert summary_of(tmp_path)["verdict"] == "partial"


def test_an_old_calibration_and_a_fault_are_cautions(rig_limited, tmp_path):
    header, *rest = journal_lines(rig_limited)
    header = json.loads(header)
    header["rig"] |= {"age_days": 120, "uncalibrated": []}
    fault = b'{"type":"fault","message":"f1 timed out","bench_s":1}\n'
    (tmp_path / "journal.jsonl").write_bytes(
        b"".join([json.dumps(header).encode(), b"\n", rest[0], fault, *rest[1:]])
    )
    printed = navbench("report", tmp_path).out
    assert "120 days old; the bench file allows 90" in printed
    assert "repeating the dwell: 1" in printed
    assert "Uncalibrated" not in printed
    assert "f1 timed out" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_another_criterion_is_written_beside_the_runs_own(failing, tmp_path):
    navbench("report", copy_run(failing, tmp_path))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    done = navbench("report", tmp_path, "--criterion", "7.5UA")
    assert all(path.read_bytes() == content for path, content in before.items())
    again = tmp_path / "criterion-7.5ua"
    figures = summary_of(again)
    assert (figures["criterion"], figures["measured_criterion"]) == ("7.5ua", "two-sigma")
    short = [row for row in csv_rows(again / "results.csv") if row["outcome"] == "not_reached"]
    assert f"do not reach far enough to tell: {len(short)}." in done.out
    assert short and all(row["above_dbm"] and not row["threshold_dbm"] for row in short)
    assert "JUDGED AGAIN" in (again / "report.html").read_text(encoding="utf-8")


def test_a_staircase_judged_again_agrees_with_its_recorded_excursions(tmp_path):
    plan = tmp_path / "plan.toml"
    plan.write_text('criterion = "do-196"\nsearch = "staircase"\n[vor]\nwanted_mhz = [110.0]\n')
    narrow = {"service": "vor", "test": "b1", "wanted_dbm": -79, "report": False}
    run = run_plan(plan, out=tmp_path / "run", **narrow)
    navbench("report", run.folder, "--criterion", "7.5ua")
    first_dbm = run.dwells.query("excursion_ua > 7.5").groupby("point_id").level_dbm.min()
    rows = csv_rows(run.folder / "criterion-7.5ua" / "results.csv")
    assert {row["point_id"]: int(row["threshold_dbm"]) for row in rows} == first_dbm.to_dict()
    assert (first_dbm <= run.results.set_index("point_id").threshold_dbm[first_dbm.index]).all()


@pytest.mark.parametrize("option", [("--criterion", "9ua"), ("--lang", "fr")])
def test_an_unknown_choice_is_refused(rig_limited, option):
    done = navbench("report", rig_limited, *option)
    assert (done.status, f"{' '.join(option)}: choose" in done.err) == (2, True)


def test_a_workbook_open_in_excel_does_not_stop_the_rest(rig_limited, tmp_path, monkeypatch):
    replace = Path.replace

    def as_windows_does(path, target):
        if target.name == "report.xlsx":
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_windows_does)
    done = navbench("report", copy_run(rig_limited, tmp_path), "--lang", "es")
    assert done.status == 2
    assert re.search(r"report\.xlsx.*Excel.*navbench report .* --lang es", done.err)
    written = {path.name for path in tmp_path.iterdir()}
    checks = {"limits.csv", "responses.csv", "requirements.csv", "junit.xml"}
    assert written - checks == {
        "journal.jsonl",
        "results.csv",
        "summary.json",
        "tables",
        "report.html",
    }


def cells_of(folder):
    book = openpyxl.load_workbook(folder / "report.xlsx")
    return book, [cell for sheet in book for row in sheet.iter_rows() for cell in row]


def test_the_workbook_has_numbers_for_thresholds_and_text_for_bounds(rig_limited):
    book, _ = cells_of(rig_limited)
    head, *rows = book["B2 VOR"].iter_rows(min_row=3, values_only=True)
    column = head.index("Threshold (dBm)\nWanted −79 dBm")
    results = csv_rows(rig_limited / "results.csv")
    assert [row[1] for row in rows] == [float(result["f1_mhz"]) for result in results]
    assert rows[0][column] == int(results[0]["threshold_dbm"])
    assert rows[-1][column] == ">\xa012 rig"
    assert all("SIMULATED" in sheet["A2"].value for sheet in book)


def test_a_name_stays_text_in_the_workbook_and_the_csv_files(failing, rig_limited):
    for folder, name in ((failing, HOSTILE_NAME), (rig_limited, "=1+1")):
        _, cells = cells_of(folder)
        assert name in [cell.value for cell in cells]
        assert not [cell for cell in cells if cell.data_type == "f"]
        for path in folder.rglob("*.csv"):
            assert not [t for row in csv_rows(path) for t in row.values() if t.startswith("=")]


def test_the_spanish_workbook(rig_limited, tmp_path):
    navbench("report", copy_run(rig_limited, tmp_path), "--lang", "es")
    book, cells = cells_of(tmp_path)
    assert {"Resumen", "Cuadro 4", "Puntos", "Trazabilidad"} <= set(book.sheetnames)
    text = " ".join(cell.value for cell in cells if isinstance(cell.value, str))
    assert "a +12,5 dBm por portadora" in text
    assert not re.findall(r"(?i)\b(?:the|threshold|limit|rig|wanted|pass|and|by)\b", text)
