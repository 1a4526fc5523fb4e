"""The outputs of GBAS and COM runs, of a VOR's audio, and of a run that mixes them."""

import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import openpyxl
import pytest

import harness
from harness.config.plan import load_plan
from harness.config.toml_file import locate
from harness.journal.run import read_run
from harness.reports.live import LiveRun
from harness.reports.model.basis import service_cautions
from harness.reports.model.judged_run import judge_run
from harness.reports.model.plots import charts
from harness.reports.model.report import Report
from harness.reports.text.words import Words
from scenarios.command import navbench
from tests.browser import open_page
from tests.harness.reports.runs import copy_run, csv_rows, journal_lines, summary_of

OF_A_NEEDLE = re.compile(
    r"Cuadro|2σ|µA|DDM|\bflag|bandera|needle|aguja|spot check|puntual|§\s?4\.2\.1[24]|\$", re.I
)
POINT = '[[points]]\nservice = "{}"\ntest = "b2"\nwanted_mhz = {}\nfm_mhz = [107.9]\n'
READERS = """
[instruments.output]
driver = "daq970a"
address = "GPIB0::10::INSTR"
[instruments.audio]
driver = "hp8903b"
address = "GPIB0::9::INSTR"
"""


def made(tmp_path_factory, plan, *options):
    folder = tmp_path_factory.mktemp("service")
    (folder / "plan.toml").write_text(plan, encoding="utf-8")
    outcome = navbench("run", folder / "plan.toml", "--out", folder / "run", *options)
    assert outcome.status == 0, outcome.err
    (folder / "run" / "terminal.txt").write_text(outcome.out, encoding="utf-8")
    return folder / "run"


@pytest.fixture(scope="module")
def gbas(tmp_path_factory):
    """A threshold under each B2 table, and one channel's B2 checks with their scan."""
    plan = 'services = ["gbas"]\ntests = ["b2"]\nlimit_checks = true\n[gbas]\nwanted_mhz = [112]\n'
    plan += POINT.format("gbas", 108.1) + POINT.format("gbas", 112.0)
    return made(tmp_path_factory, plan, "--bench", "sim-gbas")


@pytest.fixture(scope="module")
def com(tmp_path_factory):
    """A weak receiver on an 8.33 kHz channel, with a stronger wanted signal than is usual."""
    plan = 'services = ["com"]\ntests = ["b1"]\nlimit_checks = true\n'
    plan += "[com]\nwanted_mhz = [123.01]\nwanted_dbm = [-85]\n"
    return made(tmp_path_factory, plan, "--bench", "sim-com", "--receiver", "montreal")


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    bench = tmp_path_factory.mktemp("bench") / "all.toml"
    bench.write_text(locate("sim-gbas", "benches").read_text("utf-8") + READERS, encoding="utf-8")
    plan = "".join(POINT.format(*each) for each in (("gbas", 112), ("com", 118), ("vor", 112)))
    return made(tmp_path_factory, plan + "wanted_dbm = [-79]\n", "--bench", bench)


def page_text(folder):
    """With the texts that its scripts show, and without their code."""
    page = (folder / "report.html").read_text("utf-8")
    return re.sub(r"(?s)<(script|style)>.*?</\1>|<[^>]*>", " ", page)


def sheets(folder):
    book = openpyxl.load_workbook(folder / "report.xlsx")
    return {sheet.title: list(sheet.values) for sheet in book}


@pytest.mark.parametrize("lang", ["en", "es"])
@pytest.mark.parametrize("service", ["gbas", "com"])
def test_nothing_speaks_of_a_needle_and_all_say_whose_matrix_it_is(
    request, tmp_path, service, lang
):
    folder = request.getfixturevalue(service)
    assert navbench("report", folder, "--lang", lang, "--out", tmp_path).status == 0
    summary = summary_of(tmp_path)
    del summary["points_by_purpose"]  # its keys are the same in every run
    texts = [page_text(tmp_path), str(sheets(tmp_path)), json.dumps(summary, ensure_ascii=False)]
    texts += [(folder / name).read_text("utf-8") for name in ("terminal.txt", "junit.xml")]
    for text in texts:
        assert OF_A_NEEDLE.findall(text) == []
        assert re.search("No Recommendation gives a bench procedure|Ninguna Recomendación", text)
    for text in texts[:4]:
        assert re.search("UNVERIFIED|SIN VERIFICAR", text)
    assert summary["criterion"] is None
    assert not list(tmp_path.glob("tables/cuadro*"))


def test_gbas_names_its_own_limits(gbas):
    text, summary = page_text(gbas), summary_of(gbas)
    assert "ICAO" not in text + summary["verdict_text"]
    assert "SM.1009" not in str(sheets(gbas)["B2 GBAS"])
    assert "M.1841 limit" in str(sheets(gbas)["B2 GBAS"])
    assert "1 failure in 1,000 messages of 222 bytes" in summary["verdict_text"]
    assert "-87 to -1 dBm" in " ".join(summary["readings"])
    assert "navbench run gbas" in summary["remedies"][0]
    rows = csv_rows(gbas / "results.csv")
    # 87.151 (c)(2) and (3), at 107.9 MHz.
    assert [float(row["icao_limit_dbm"]) for row in rows] == [-10, 0]
    assert {(r["limit_source"], r["planning_source"]) for r in rows} == {
        ("47 CFR 87.151", "M.1841")
    }


def test_each_b2_table_of_gbas_has_a_plot_with_its_own_line(gbas):
    drawn = {
        each.title: each.limits[0].line[-1][1]
        for each in charts(judge_run(read_run(gbas)), Words())
    }
    assert drawn == pytest.approx({"B2, GBAS 108.1 MHz": -10, "B2, GBAS 112.0 MHz": 0})


def test_a_passed_check_gives_the_count_that_shows_the_rate(gbas):
    rows = [row for row in csv_rows(gbas / "limits.csv") if row["check"] == "b2"]
    assert len(rows) == 8
    assert all(row["verdict"] == "pass" and int(row["sent"]) >= 2995 for row in rows)


def test_tallies_hold_all_that_the_journal_does(gbas):
    records = [json.loads(line) for line in journal_lines(gbas)]
    taken = [each for record in records if record["type"] == "tallies" for each in record["taken"]]
    tallies = harness.load_run(gbas).tallies
    assert len(tallies) == len(taken) > 2000
    assert tallies.failed.sum() == sum(each.get("failed", 0) for each in taken)
    scan = tallies[tallies.point_id.str.endswith("scan")]
    assert (scan.f1_mhz.min(), scan.f1_mhz.max()) == (87.5, 107.9)
    assert (gbas / "report.html").stat().st_size < 100_000


def test_a_point_shows_its_counts(gbas):
    run = harness.load_run(gbas)
    point_id = run.results.point_id[0]
    last = run.tallies.query("point_id == @point_id and role == 'dwell'").iloc[-1]
    with open_page(gbas / "report.html") as page:
        page.locator(f'td.level[data-point="{point_id}"]').click()
        assert f"{last.failed:.0f} of {last.sent:.0f} failed" in page.inner_text("dialog table")
        assert page.locator("dialog .dwell.tripped").count()


def test_com_fails_by_audio_and_by_squelch_on_a_named_channel(com):
    summary = summary_of(com)
    assert summary["verdict"] == "fail"
    for said in ("(dial 123.010)", "wanted signal of -85 dBm.", "(S+N)/N over 6 dB", "EASIER"):
        assert said in summary["verdict_text"]
    failures = " ".join(summary["failures"])
    assert "the squelch opens" in failures
    assert "(S+N)/N is too low" in failures
    row = csv_rows(com / "tables" / "b1_com.csv")[0]
    results = [r for r in csv_rows(com / "results.csv") if r["f2_mhz"] == row["f2_mhz"]]
    assert {r["wanted_dbm"]: r["threshold_dbm"] for r in results} == {
        "-85": row["threshold_dbm_at_-85"],
        "": row["threshold_dbm_at_squelch"],
    }
    assert row["dial_mhz"] == "123.010"
    assert "planning" not in str(sheets(com)["Points"][2]).lower()


def test_the_sentence_claims_no_criterion_that_was_not_measured(com):
    run = read_run(com)
    for keep, said, unsaid in ((False, "(S+N)/N", "squelch"), (True, "no wanted", "(S+N)/N")):
        run.results = {
            point_id: result
            for point_id, result in read_run(com).results.items()
            if run.points[point_id].wanted_only.squelched is keep
        }
        text = Report(judge_run(run)).summary["verdict_text"]
        assert (said in text, unsaid in text) == (True, False)


@pytest.mark.parametrize(
    ("setting", "codes"),
    [
        ("", []),
        ("[com]\nwanted_dbm = [-87, -60]", []),  # the checks are made at the weaker
        ("[com]\nwanted_dbm = [-86]", ["easier"]),
        ('[audio]\nweighting = "psophometric"', ["easier"]),
        ("[audio]\nam_depth = 0.31", ["easier"]),
        ("[audio]\nam_depth = 0.8\nthreshold_db = 12", ["easier", "harder"]),
        ("[com]\nwanted_dbm = [-93]", ["harder"]),
        ("[audio]\nmay_mute = true", ["may_mute"]),
    ],
)
def test_unusual_conditions_are_cautions(tmp_path, setting, codes):
    (tmp_path / "plan.toml").write_text(f'services = ["com"]\n{setting}\n', encoding="utf-8")
    plan = load_plan(tmp_path / "plan.toml")
    found = list(service_cautions(plan.everything, plan.method, {}))
    assert [each.code for each in found] == [*codes, "unverified"]
    assert all(each.text(Words("es")) and each.grave == (each.code == "easier") for each in found)


def codes_of(run):
    return {caution.code for caution in judge_run(run).cautions}


@pytest.mark.parametrize(("cause", "code"), [("muted", "muted"), ("sinad", "gated")])
def test_audio_that_mutes_is_a_caution(com, cause, code):
    run = read_run(com)
    assert code not in codes_of(run)
    point_id = next(key for key, each in run.results.items() if each.cause == "signal_to_noise")
    run.results[point_id] = replace(run.results[point_id], cause=cause)
    assert code in codes_of(run)


def test_rig_noise_is_a_caution_only_where_the_receiver_did_not_pass(com, gbas):
    assert "noise_harms" not in codes_of(read_run(com))
    for folder, due in ((com, True), (gbas, False)):
        run = read_run(folder)
        (noise,) = (f for f in run.header["rig"]["findings"] if f["code"] == "main_noise")
        noise["values"]["found"] = -130.0
        assert ("noise_harms" in codes_of(run)) is due


def test_another_criterion_is_refused(gbas):
    outcome = navbench("report", gbas, "--criterion", "7.5ua")
    assert outcome.status == 2
    assert "is for localizer and VOR receivers" in outcome.err
    assert not list(gbas.glob("criterion-*"))


def test_another_criterion_leaves_all_but_the_needle_alone(mixed):
    assert navbench("report", mixed, "--criterion", "7.5ua").status == 0
    before, after = (csv_rows(at / "results.csv") for at in (mixed, mixed / "criterion-7.5ua"))
    assert [row["service"] for row in before] == ["gbas", "com", "com", "vor"]
    assert after[:3] == before[:3]
    assert after[3]["audio_threshold_dbm"] == before[3]["audio_threshold_dbm"] != ""


def test_a_mixed_run_keeps_each_services_parts_and_limits_apart(mixed):
    parts = summary_of(mixed)["parts"]
    assert set(parts["com"]) == {"b1_two", "b2", "scan", "squelch"}
    assert set(parts["gbas"]) == {"b1_two", "b1_unequal", "b2", "scan"}
    assert "squelch" not in parts["vor"]
    suites = ElementTree.parse(mixed / "junit.xml").getroot()
    assert {suite.get("name") for suite in suites} == {"verdict", "GBAS", "COM", "VOR"}
    heads = {name: str(rows[2]) for name, rows in sheets(mixed).items()}
    assert "SM.1009" in heads["B2 VOR"]
    assert "M.1841" in heads["B2 GBAS"]
    assert not re.search("SM.1009|M.1841", heads["B2 COM"])
    for port in ("output", "messages", "audio"):
        assert f">{port}</text>" in (mixed / "report.html").read_text("utf-8")


def test_a_vors_audio_is_listed_and_cautioned_but_never_judged(mixed):
    run = read_run(mixed)
    point_id, result = next((k, r) for k, r in run.results.items() if k.startswith("vor"))
    assert sheets(mixed)["VOR audio"][4][2:] == (
        result.audio_threshold_dbm,
        result.threshold_dbm,
        -10,
    )
    assert "no ident tone" in page_text(mixed)
    verdict = judge_run(run).ruling.verdict
    for audio_dbm, due in (
        (result.threshold_dbm, set()),
        (result.threshold_dbm - 1, {"audio_first"}),
        (-11, {"audio_first", "audio_under_limit"}),
    ):
        run.results[point_id] = replace(result, audio_threshold_dbm=audio_dbm)
        assert {code for code in codes_of(run) if code.startswith("audio")} == due
        assert judge_run(run).ruling.verdict is verdict


def test_the_live_view_follows_needle_and_detector_alike(mixed, tmp_path):
    lines = journal_lines(mixed)
    live, seen = LiveRun(copy_run(mixed, tmp_path, 1), Words("es")), set()
    for line in lines[1:]:
        with (tmp_path / "journal.jsonl").open("ab") as file:
            file.write(line)
        if (record := json.loads(line))["type"] in ("dwell", "tallies"):
            assert live.state()["latest"]["id"] == record["point_id"]
            seen.add(record["point_id"])
    assert len(seen) == 4
    assert "Silenciador" in live.results()


def test_a_long_count_is_not_silence(gbas, tmp_path):
    """12,000 messages at 16 a second take 750 s, and nothing is written meanwhile."""
    lines = journal_lines(gbas)
    first = next(at for at, line in enumerate(lines) if json.loads(line)["type"] == "tallies")
    written_s = (copy_run(gbas, tmp_path, first + 1) / "journal.jsonl").stat().st_mtime
    for later_s, status in ((800, "running"), (2000, "silent")):
        assert (
            LiveRun(tmp_path, Words(), lambda s=later_s: written_s + s).state()["status"] == status
        )


def test_plan_says_what_the_report_will():
    out = navbench("plan", "gbas", "--bench", "sim-gbas").out
    for said in ("47 CFR 87.151 limits", "navbench's own", "UNVERIFIED", "[messages message-log]"):
        assert said in out
