import json
import shutil
from itertools import pairwise
from pathlib import Path

import pytest

from harness.assessment import page
from harness.assessment.pool import worker_pool
from harness.assessment.run import assess
from scenarios.command import navbench
from tests.browser import open_page
from tests.harness.assessment.files import FM_HEADER, rows, run, write

PROFILE = Path(__file__).parents[2] / "samples" / "profile-format-1.toml"


def test_the_example_gives_the_files_of_the_contract(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = navbench("assess", "--example", "--out", "out")
    assert (outcome.status, outcome.err) == (0, "")
    assert "not a certification" in outcome.out
    assert list(rows()[0])[:5] == ["aero_id", "mechanism", "margin_db", "test_point", "stations"]
    by_id = {row["id"]: row for row in rows()}
    # 33 dBW at 150 m on 107.3 MHz: 126.378 - 131.34 dBm, against -10 + 6.021 - 3.
    assert float(by_id["IEX/b2/1"]["margin_db"]) == pytest.approx(2.018, abs=0.001)
    assert by_id["IEX/b1/1"]["stations"] == "Harbour FM; Quayside Radio"
    assert float(by_id["EXV/b2/1"]["margin_db"]) < 0
    assert "EXV/b2/2" not in by_id


def test_the_geojson_has_longitude_first_and_anticlockwise_rings(folder):
    run()
    features = json.loads(Path("out/plan.geojson").read_bytes())["features"]
    harbour = next(f for f in features if f["properties"].get("name") == "Harbour FM")
    assert harbour["geometry"]["coordinates"] == [-30.095, 45.0035]
    rings = [
        f["geometry"]["coordinates"][0] for f in features if f["geometry"]["type"] == "Polygon"
    ]
    assert len(rings) == 5 + 3
    for ring in rings:
        assert ring[0] == ring[-1]
        assert sum(a[0] * b[1] - b[0] * a[1] for a, b in pairwise(ring)) > 0


def test_a_conflict_fails_only_where_that_is_asked_for(folder):
    assert run("--fail-on-conflict").status == 3
    assert run("--fail-on-conflict", "--only", "exv").status == 0
    assert {row["aero_id"] for row in rows()} == {"EXV"}


def test_an_unusable_row_is_named_everywhere(folder):
    write("fm.csv", "Broken,107.5,north,-30,1,1,30,\n", "a")
    outcome = run()
    assert outcome.status == 0
    assert "fm.csv, row 11 (Broken): latitude" in outcome.err
    assert "Incomplete" in outcome.out
    assert rows("remarks.csv")[0]["name"] == "Broken"
    assert "row 11 (Broken)" in Path("out/report.html").read_text("utf-8")
    assert run("--strict").status == 2


def test_a_crowd_of_stations_at_one_place_is_refused(folder):
    write("fm.csv", "".join(f"S{n},{88 + n / 10:.1f},0,0,1,1,30,\n" for n in range(101)), "a")
    assert "101 stations share the site of S0" in run().err


def test_only_an_earlier_assessment_is_overwritten(folder):
    assert run("--power-sum").status == run().status == 0
    assert not Path("out/power_sums.csv").exists()
    Path("out/assessment.json").unlink()
    write("out/margins.csv", "mine")
    assert "would be overwritten" in run().err
    assert Path("out/margins.csv").read_text("utf-8") == "mine"


def test_the_summary_of_format_1_is_still_known_and_its_keys_still_written(folder):
    sample = PROFILE.with_name("assessment-format-1.json")
    Path("out").mkdir()
    shutil.copy(sample, "out/assessment.json")
    write("out/margins.csv", "from an earlier release")
    assert run().status == 0
    written = json.loads(Path("out/assessment.json").read_bytes())
    assert json.loads(sample.read_bytes()).keys() <= written.keys()


def test_a_proposal_adds_nothing_at_its_highest_erp_and_something_just_above(folder):
    outcome = run("--proposed", "proposed.csv")
    assert all("New Town Radio" in row["stations"] for row in rows())
    highest_dbw = json.loads(Path("out/assessment.json").read_bytes())["proposed"][0][
        "highest_erp_dbw"
    ]
    assert f"is {highest_dbw} dBW" in outcome.out
    text = Path("proposed.csv").read_text("utf-8").replace("erp_kw", "erp_dbw")
    for dbw, status in ((highest_dbw, 0), (highest_dbw + 0.1, 3)):
        write("trial.csv", text.replace(",50,5", f",50,{dbw:.1f}"))
        assert run("--proposed", "trial.csv", "--fail-on-conflict").status == status


def test_explaining_one_navaid_does_not_lift_the_erp_that_another_limits(folder):
    # 10.5 km out on IEX's course line. A2 at 150 m: 76.9 + P + 16.48 - 50 = 39, so P = -4.38 dBW.
    write("fm.csv", FM_HEADER + "Old,88.0,45.3,-29.8,0,50,10\n")
    write("new.csv", FM_HEADER + "New,107.9,45,-30.1335,20,100,30\n")
    lists = ("--fm", "fm.csv", "--aero", "aero.csv", "--proposed", "new.csv")
    assert "is -4.4 dBW" in navbench("assess", *lists, "--explain", "EXV/b2/1").out
    assert (
        "covers 1 of the list's 5 navaids"
        in navbench("assess", *lists, "--only", "EXV", "--out", "out").out
    )


def test_a_proposal_that_was_never_put_to_the_test_says_so(folder):
    write("aero.csv", "TWR,com,118.1,45,-30,20,,,\n", "a")
    outcome = run("--proposed", "proposed.csv")
    assert "a stated level: TWR." in outcome.out
    assert "coordinates" not in outcome.out
    write("east.csv", Path("proposed.csv").read_text("utf-8").replace('"W', '"E'))
    assert "more than 125 km from every test point" in run("--proposed", "east.csv").out


def test_the_minimum_field_can_be_asked_for_every_navaid(folder):
    # 20 km north of the VOR and 500 m over 40 dBW: E = 76.9 + 40 + 6.02 - 14 = 108.92, and A2 has
    # a ratio of -68. Eq. 16 gives 39 + 20 log(1.6354 × 74 / 20.009) = 54.63.
    write("fm.csv", FM_HEADER + "P,107.9,0.179864,0,0,100,40\n")
    header = "ident,service,frequency_mhz,latitude,longitude,site_height_m,range_km\n"
    write("aero.csv", header + "V,vor,108.2,0,0,0,74\n")
    for options, wanted_dbuv_m in (((), 54.63), (("--minimum-field",), 39)):
        run(*options)
        margin_db = next(float(row["margin_db"]) for row in rows() if row["id"] == "V/a2/1")
        assert margin_db == pytest.approx(108.92 - 68 - wanted_dbuv_m, abs=0.02)


def test_a_profile_keeps_its_notes_and_never_passes_for_a_standard_receiver(folder):
    notes = 'notes = ["LOC: eq. 6 stands in.", "vor.b2 at 104 MHz: a bound."]\n'
    b1 = "[loc.b1]\nk_two_db = 60\nreference_dbm = -86\n"
    write("mine.toml", f'format = 1\nname = "icao-1998"\nsimulated = false\n{notes}{b1}')
    assert "receiver icao-1998 (profile)" in run("--receiver", "mine.toml").out
    assert "LOC: eq. 6 stands in." in Path("out/report.html").read_text("utf-8")
    question = "limit loc b1 --frequency-mhz 108.1 --fm-mhz 107.9 --fm-mhz 107.7 --wanted-dbm -86"
    answer = navbench(*question.split(), "--receiver", "mine.toml").out
    assert ": -20 dBm" in answer  # 3 N + 60 = 0, with no planning margin
    assert "eq. 6 stands in" in answer
    assert "planning limit" not in answer
    assert "vor.b2" not in answer


def test_a_simulated_profile_marks_everything(folder):
    assert "SIMULATED" in run("--receiver", PROFILE).out
    assert {row["simulated"] for row in rows() if row["service"] == "loc"} == {"true"}
    for name in ("plan.geojson", "assessment.json"):
        assert json.loads(Path("out", name).read_bytes())["simulated"]
    report = Path("out/report.html").read_text("utf-8")
    assert "SIMULATED" in report
    assert "has no vor B1: the 1998 values stand in" in report
    question = "limit loc b2 --frequency-mhz 108.1 --fm-mhz 107.9 --receiver"
    assert "SIMULATED" in navbench(*question.split(), PROFILE).out


def test_own_points_measured_levels_and_com(folder):
    write("aero.csv", "TWR,com,118.1,45,-30,20,,,\n", "a")
    points = "aero_id,name,latitude,longitude,height_m\nTWR,final,45,-30.1,200\nEXV,low,45,-30,90\n"
    write("points.csv", points)
    measured = "aero_id,test_point,station,level_dbm\nTWR,final,Harbour FM,-1\n"
    write("measured.csv", measured + "exv,LOW,lighthouse radio,-3\nIEX,G,wanted,-70\n")
    options = ("--points", "points.csv", "--measured", "measured.csv")
    assert "Margin = N + 5" in run(*options, "--explain", "TWR/b2/1").out
    by_id = {row["id"]: (row["test_point"], float(row["margin_db"])) for row in rows()}
    assert (by_id["TWR/b2/1"], by_id["EXV/b2/1"]) == (("final", 4), ("low", 10))

    write("measured.csv", measured + "IEX,G,Harbor FM,-3\n")
    outcome = run(*options)
    assert outcome.status == 2
    assert "row 3: station = 'Harbor FM' is not known. Did you mean Harbour FM" in outcome.err


def test_a_margin_is_explained_without_writing_anything(folder):
    outcome = navbench("assess", "--fm", "fm.csv", "--aero", "aero.csv", "--explain", "IEX/b1/1")
    assert all(f"eq. {number}" in outcome.out for number in (1, 2, 3, 6, 8, 10, 20))
    assert not Path("out").exists()


def test_spawned_processes_give_the_same_and_progress_reaches_its_total(folder):
    steps = []
    alone = assess("fm.csv", "aero.csv", proposed="proposed.csv")
    with worker_pool(2) as pool:
        shared = assess(
            "fm.csv",
            "aero.csv",
            proposed="proposed.csv",
            executor=pool,
            progress=lambda *step: steps.append(step),
        )
    assert (shared.margins, shared.allowances) == (alone.margins, alone.allowances)
    assert steps[-1] == (len(steps), len(steps))


def test_the_report_works_offline_and_keeps_names_as_text(folder, monkeypatch):
    name = "=</script><img src=x> & Ñ"
    write("fm.csv", Path("fm.csv").read_text("utf-8").replace("Harbour FM", name))
    monkeypatch.setattr(page, "MAX_MARGINS", 20)
    run("--power-sum")
    assert any(row["stations"] == f"'{name}" for row in rows())
    with open_page(Path(shutil.copy("out/report.html", "alone.html"))) as report:
        assert "not a certification" in report.inner_text("#summary")
        assert "SM.1009 Fig. 5" in report.inner_text("footer")
        assert name in report.inner_text("#terms")
        assert "42.57" in report.inner_text("#terms tr:last-child")
        assert "margins.csv" in report.inner_text("#margins-note")
        for layer in ("coverage", "shaded", "point", "fm", "incompatible"):
            assert report.locator(f"#map path.{layer}").count() == 1
        report.fill("#search", "113.5")
        report.click("#navaids tbody tr:visible")
        assert "EXV" in report.inner_text("#margin-title")
        for button in report.locator("#plan button").all():
            button.click()
        assert report.locator("img").count() == 0
