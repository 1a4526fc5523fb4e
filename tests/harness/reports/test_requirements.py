"""A pass needs each requirement's evidence. These tests take pieces of it away."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import harness
from harness.config.plan import load_plan
from scenarios.command import navbench
from scenarios.files import records, rows, write_bench, write_plan, write_receiver

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture(scope="module")
def passed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passed") / "run"
    assert harness.run_plan("icao", service="loc", out=folder).summary["verdict"] == "pass"
    return folder


def edited(passed, tmp_path, edit):
    """`edit` changes the list of records in place, or returns another."""
    journal = records(passed)
    journal = edit(journal) or journal
    lines = "".join(json.dumps(each) + "\n" for each in journal)
    (tmp_path / "journal.jsonl").write_text(lines, "utf-8")
    return tmp_path


def lacking(folder):
    """Checks that the exit status, `summary.json` and JUnit all refuse a pass."""
    assert navbench("report", folder, "--require-pass").status == 3
    summary = json.loads((folder / "summary.json").read_bytes())
    assert summary["verdict"] != "pass"
    assert summary["remedies"] or summary["failures"]
    case = ElementTree.parse(folder / "junit.xml").find("testsuite/testcase")
    assert case[0].tag in ("failure", "error", "skipped")
    return summary["requirements"]["lacking"]


def test_each_requirement_leads_to_its_readings_and_the_proofs_around_them(passed):
    journal, listed = [None, *records(passed)], rows(passed / "requirements.csv")
    assert len(listed) == 13 + 26 + 58 + 4 + 69
    page = (passed / "report.html").read_text("utf-8").partition('id="requirements"')[2]
    for row in listed:
        names = ("proof_before", "first_sample", "last_sample", "proof_after")
        before, first, last, after = (int(row[f"{name}_line"]) for name in names)
        assert before < first <= last < after
        assert journal[first]["point_id"] == journal[last]["point_id"] == row["point_id"]
        assert journal[before]["passed"] and journal[after]["moment"] == "closing"
        assert not {"proof", "sitting"} & {each["type"] for each in journal[before + 1 : after]}
        assert 0.4 < float(row["over_limit_db"]) < 0.8
        assert f'data-point="{row["point_id"]}"' in page


def first(journal, **marks):
    return next(each for each in journal if marks.items() <= each.items())


def scan_looks(journal):
    return next(r for r in journal if r["type"] == "looks" and r["point_id"].endswith("scan"))


def without_a_dwell(journal):
    journal.remove(first(journal, type="dwell"))


def with_a_noisy_dwell(journal):
    dwell = first(journal, type="dwell")
    dwell["deflection_ua"] = [ua + 5 * (-1) ** n for n, ua in enumerate(dwell["deflection_ua"])]


def with_a_needle_error(journal):
    dwell = first(journal, type="dwell")
    dwell["deflection_ua"] = [ua + 9 for ua in dwell["deflection_ua"]]


def with_a_short_dwell(journal):
    del first(journal, type="dwell")["deflection_ua"][20:]


def without_a_step_of_the_scan(journal):
    looks = scan_looks(journal)["looks"]
    looks[:] = [each for each in looks if each["fm_hz"] != 88_000_000]


def with_a_flag_in_the_scan(journal):
    for look in scan_looks(journal)["looks"][3:5]:
        look["flag"] = "1" * len(look["deflection_ua"])


def with_a_break(journal):
    journal.insert(journal.index(first(journal, type="result")) + 1, first(journal, type="sitting"))


def without_the_last_proof(journal):
    journal.remove(first(reversed(journal), type="proof"))


def finding(subject, **changes):
    def edit(journal):
        for each in (each for record in journal for each in record.get("findings", ())):
            if each["clause"] == subject:
                each.update(changes)

    return edit


@pytest.mark.parametrize(
    ("edit", "gap"),
    [
        (without_a_dwell, "no_samples"),
        (with_a_noisy_dwell, "no_samples"),
        (with_a_needle_error, "no_samples"),
        (with_a_short_dwell, "no_samples"),
        (with_a_flag_in_the_scan, "no_samples"),
        (without_a_step_of_the_scan, "scan_incomplete"),
        (with_a_break, "no_proof not_metered"),
        (without_the_last_proof, "no_proof"),
        (finding("path f2", passed=None), "bench_not_proved"),
        (finding("loc scale", passed=None), "bench_not_proved"),
        (finding("4.3.1 main", passed=False), "bench_not_proved"),
        (finding("levels nav", passed=None), "not_metered"),
        (finding("levels f1", values={"found": -0.9}), "level_low"),
        (finding("levels nav", values={"found": 0.9}), "level_low"),
        (lambda journal: journal[0]["rig"].update(uncalibrated=["f2"]), "uncalibrated"),
        (lambda journal: journal[0]["rig"].update(extrapolated=["nav"]), "extrapolated"),
        (lambda journal: journal[0]["rig"].update(age_days=9999), "old_calibration"),
        (lambda journal: journal[0]["plan"].update(services=["loc", "com"]), "not_measured"),
    ],
)
def test_with_one_piece_of_evidence_gone_there_is_no_pass(passed, tmp_path, edit, gap):
    assert list(lacking(edited(passed, tmp_path, edit))) == gap.split()


def test_a_journal_with_no_samples_fails_its_audit(passed, tmp_path):
    def strip(journal):
        return [each for each in journal if each["type"] not in ("dwell", "looks", "baseline")]

    assert lacking(edited(passed, tmp_path, strip)) == {"no_samples": 170}
    assert len(harness.audit_run(tmp_path)) >= 166


def test_checks_made_through_a_loose_cable_are_made_again_on_resume(tmp_path):
    spurs = [{"offset_mhz": -0.5, "rejection_db": 72.0, "bandwidth_khz": 30.0}]
    receiver, folder = write_receiver(tmp_path, spurs=spurs), tmp_path / "run"
    loose = [{"kind": "loss", "where": "f1", "size": 20, "at_s": 400}]
    bench = write_bench(tmp_path, simulation={"mishaps": loose})
    with pytest.raises(harness.BenchFault):
        harness.run_plan("icao", service="loc", bench=bench, receiver=receiver, out=folder)
    lines = (folder / "journal.jsonl").read_bytes().splitlines(True)
    closing = [n for n, line in enumerate(lines) if b'"proving"' in line][1]
    (folder / "journal.jsonl").write_bytes(b"".join(lines[:closing]))
    assert set(harness.load_run(folder).limits.outcome) == {"clear"}
    write_bench(tmp_path)
    assert harness.resume_run(folder, report=False).summary["verdict"] == "fail"


def test_the_levels_of_the_checks_allow_for_what_the_meter_read(tmp_path):
    """Carriers 0.8 dB low and a wanted signal 0.4 dB high, with 0.5 dB of uncertainty."""
    sizes_db = {"f1": 0.8, "f2": 0.8, "nav": -0.4}
    mishaps = [{"kind": "loss", "where": path, "size": db} for path, db in sizes_db.items()]
    bench = write_bench(tmp_path, simulation={"mishaps": mishaps})
    run = harness.run_plan("icao", bench=bench, wanted_mhz=110.1, test="b1", out=tmp_path / "r")
    with_wanted = run.limits.wanted_dbm.notna()
    assert run.limits.guard_db[with_wanted].between(1.6, 1.95).all()
    assert run.limits.guard_db[~with_wanted].between(1.2, 1.5).all()
    assert "level_low" not in run.summary["requirements"]["lacking"]


def test_a_threshold_by_another_criterion_still_fails_by_two_sigma(tmp_path):
    spurs = [{"offset_mhz": -14.455, "rejection_db": 108.7, "bandwidth_khz": 2.0}]
    point = {"test": "b2", "wanted_mhz": 111.9, "fm_mhz": [97.445]}
    plan = write_plan(tmp_path, [point], services=["loc"], limit_checks=True, criterion="7.5ua")
    run = harness.run_plan(plan, receiver=write_receiver(tmp_path, spurs=spurs), out=tmp_path / "r")
    assert lacking(run.folder) == {}
    assert run.results.verdict[0] != "pass"


def test_a_service_that_the_bench_cannot_measure_stays_on_the_list(tmp_path):
    point = {"test": "b2", "fm_mhz": [107.9]}
    plan = write_plan(tmp_path, [point], services=["loc", "com"], limit_checks=True)
    run = harness.run_plan(plan, out=tmp_path / "r")
    assert lacking(run.folder) == {"not_measured": 48}
    assert (run.summary["verdict"], run.summary["services"]) == ("partial", ["loc", "com"])


@pytest.mark.parametrize(
    "keys", ["[com]\nwanted_dbm = [-75]", "[audio]\nam_depth = 0.8"], ids=["level", "depth"]
)
def test_easier_conditions_give_partial(tmp_path, keys):
    plan = tmp_path / "plan.toml"
    plan.write_text(f'services = ["com"]\nmatrix = false\nlimit_checks = true\n{keys}', "utf-8")
    run = harness.run_plan(plan, bench="sim-com", test="b1", out=tmp_path / "r")
    assert lacking(run.folder)["easier_conditions"] == 6
    assert run.summary["parts"]["com"]["b1_two"]["verdict"] == "partial"


def test_the_lowest_channel_is_scanned(tmp_path):
    spurs = [{"offset_mhz": -0.2, "rejection_db": 55.0, "bandwidth_khz": 30.0}]
    receiver = write_receiver(tmp_path, spurs=spurs)
    run = harness.run_plan("icao", wanted_mhz=108.05, receiver=receiver, out=tmp_path / "r")
    assert run.summary["verdict"] == "fail"
    assert run.responses.query("verdict == 'fail'").fm_mhz.between(107.82, 107.88).any()


def test_the_verdict_counts_the_failures_that_it_lists(tmp_path):
    spurs = [
        {"offset_mhz": -mhz, "rejection_db": 80.0, "bandwidth_khz": 30.0} for mhz in (6.33, 9.77)
    ]
    receiver = write_receiver(tmp_path, spurs=spurs)
    twice = harness.run_plan("icao", wanted_mhz=110.1, receiver=receiver, out=tmp_path / "r")
    for run, count in ((harness.load_run(SAMPLES / "1103109" / "scan"), 1), (twice, 2)):
        assert len(run.summary["failures"]) == count
        assert f"in {count} of the conditions" in run.summary["verdict_text"]


def test_a_gbas_verdict_does_not_claim_compliance():
    text = harness.load_run(SAMPLES / "1103109" / "gbas").summary["verdict_text"]
    assert "is not compliance with 47 CFR 87.151" in text


def test_choosing_channels_takes_no_service_off_the_list():
    assert load_plan("icao", wanted_mhz=[108.1]).services == ("loc", "vor")
    assert load_plan("icao", wanted_mhz=[108.1], services=["loc"]).services == ("loc",)


def test_the_meter_is_read_again_after_a_break(passed, tmp_path):
    """A level can change by less than a drift check sees, so an old reading sets no guard band."""
    edited(passed, tmp_path, lambda all: all[: all.index(first(all, type="proved")) + 1])
    before = len(records(tmp_path))
    assert navbench("resume", tmp_path, "--require-pass").status == 0
    opening = first(records(tmp_path)[before:], type="proof")
    assert {"levels f1", "levels nav"} <= {each["clause"] for each in opening["findings"]}
