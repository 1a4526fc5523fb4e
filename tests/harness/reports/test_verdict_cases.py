"""Receivers and benches that once got a pass, and what a verdict says and writes."""

import json
import shutil
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import pytest

import harness
from harness.config.toml_file import locate
from harness.journal import revision
from scenarios.command import navbench
from scenarios.files import records, rows, write_bench, write_plan

SAMPLES = Path(__file__).parents[2] / "samples"
CASES = SAMPLES / "verdict"


def run(folder, plan="icao", receiver=None, wanted_mhz=108.1, **options):
    receiver = receiver and CASES / f"{receiver}.toml"
    return harness.run_plan(
        plan, receiver=receiver, wanted_mhz=wanted_mhz, out=folder / "run", report=False, **options
    )


def cautions(done):
    return " ".join(done.summary["cautions"])


@pytest.fixture(scope="module")
def localizer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("localizer")
    (folder / "plan.toml").write_text('services = ["loc"]\nmatrix = false\nlimit_checks = true\n')
    return folder / "run", navbench(
        "run", folder / "plan.toml", "--out", folder / "run", "--require-pass"
    )


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return run(
        tmp_path_factory.mktemp("image"), "icao", "image", 110.1, service="loc", name="<a>\x01&"
    )


def test_a_localizer_passes_for_its_own_service_in_a_clean_run(localizer):
    folder, outcome = localizer
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    assert (outcome.status, summary["verdict"], summary["services"]) == (0, "pass", ["loc"])
    assert "No other service was tested" in outcome.out
    assert [caution[:9] for caution in summary["cautions"]] == ["SIMULATED"]
    # 13 rows of Cuadro 1, 4 × 14 of B2 and 2 more on 108.15; each row of those tables has a flag.
    counts = {part: each["checks"] for part, each in summary["parts"]["loc"].items()}
    assert counts == {"b1_two": 13, "b1_unequal": 26, "b2": 58, "scan": 4, "flag": 69}
    assert (summary["points"], rows(folder / "results.csv")) == (0, [])
    planned = json.loads(navbench("plan", folder.parent / "plan.toml", "--json").out)
    assert planned["bench_seconds"] == pytest.approx(summary["bench_seconds"], rel=0.25)
    assert planned["operator_steps"] == summary["operator_steps"]


def test_every_limit_is_dwelt_on_with_its_guard_band(localizer):
    folder, _ = localizer
    dwelt = {(each["point_id"], each["level_dbm"]) for each in records(folder, "dwell")}
    checks = {row["point_id"]: row for row in rows(folder / "limits.csv") if row["check"] != "scan"}
    for point_id, row in checks.items():
        assert 0.5 <= round(float(row["held_dbm"]) - float(row["icao_limit_dbm"]), 2) <= 0.6
        assert (point_id, float(row["held_dbm"])) in dwelt
    assert checks["loc_b2_108.1_-86dBm_93.0_cw_limit"]["held_dbm"] == "15.5"
    # f1 is at its B2 limit of -10 dBm, and 2 (-10) + N2 + 3 × 24 = 0 puts f2 at -52.
    unequal = checks["loc_b1_108.1_-86dBm_107.9_107.7_cw_f1-strong_limit"]
    assert [float(unequal[f"f{n}_offset_db"]) - 24 for n in (1, 2)] == [-10, -52]


def test_the_scan_leaves_no_gap_wider_than_its_modulation(localizer):
    own = [r for r in records(localizer[0], "looks") if r["point_id"] == "loc_b2_108.1_-86dBm_scan"]
    every = [(k["fm_hz"], k["deviation_khz"]) for record in own for k in record["looks"]]
    looks = every[: every.index((107_900_000, 0)) + 1]  # the combs come after
    assert (looks[0][0], looks[-1][0]) == (87_500_000, 107_900_000)
    for (low_hz, low_khz), (high_hz, high_khz) in pairwise(looks):
        assert high_hz - low_hz <= 15_000 + 1000 * max(low_khz, high_khz)


def test_a_point_that_the_search_skips_is_dwelt_on_and_named(tmp_path):
    done = run(tmp_path, "quick", "skipped93", test="b2")
    row = done.results.set_index("point_id").loc["loc_b2_108.1_-86dBm_93.0_cw"]
    assert (row.outcome, row.verdict) == ("skipped", "not_judged")
    assert done.summary["verdict"] == "fail"
    assert "FM on 93.0 MHz" in done.summary["failures"][0]
    # -86 dBm, 12 dB of co-channel ratio and 60 dB of rejection: about -38 dBm against +15.
    assert done.limits.icao_margin_db.min() == pytest.approx(-53, abs=3.5)


def test_an_image_is_found_measured_and_named(image):
    (found,) = image.responses.query("verdict == 'fail'").itertuples()
    assert found.fm_mhz == pytest.approx(110.1 - 2 * 10.7, abs=0.011)
    assert found.threshold_dbm == pytest.approx(-58, abs=3.5)
    assert "FM on 88.7" in image.summary["failures"][0]
    assert "ONE CHANNEL ONLY" in image.summary["verdict_text"]


@pytest.mark.parametrize("flag", ["capture_db = -18.0", "flag_sigma_ua = 1.4"])
def test_a_response_that_brings_only_the_flag_is_found(tmp_path, flag):
    sound = locate("icao-1998", "receivers").read_text("utf-8")
    spur = "[[spurs]]\noffset_mhz = -13.85\nrejection_db = 114.5\nbandwidth_khz = 20.0\n"
    (tmp_path / "rx.toml").write_text(f"{flag}\n{sound}\n{spur}", "utf-8")
    done = harness.run_plan(
        "icao",
        receiver=tmp_path / "rx.toml",
        wanted_mhz=110.1,
        test="b2",
        out=tmp_path / "run",
        report=False,
    )
    (found,) = done.responses.query("verdict == 'fail'").itertuples()
    assert (found.fm_mhz, found.cause) == (pytest.approx(110.1 - 13.85, abs=0.011), "flag")


def test_a_deviation_that_no_analyser_saw_is_named(tmp_path):
    bench = write_bench(tmp_path, instruments={"analyser": None})
    plan = write_plan(tmp_path, [{"test": "a2", "fm_mhz": [107.9], "modulated": True}])
    assert "proved only to about a third" in cautions(run(tmp_path, plan, bench=bench))


def test_junit_shows_each_mechanism(image):
    root = ElementTree.parse(image.folder / "junit.xml").getroot()
    cases = {case.get("name"): [each.tag for each in case] for case in root.iter("testcase")}
    assert cases["FM band scan"] == cases["ICAO immunity"] == ["failure"]
    assert cases["B2"] == ["skipped"]  # met on this channel, and the others are not measured
    assert (root.get("tests"), root.get("failures")) == ("6", "2")
    assert "88.7" in root.find(".//failure").text


@pytest.mark.parametrize("later_release", [False, True])
def test_checks_replay(image, monkeypatch, later_release):
    if later_release:
        monkeypatch.setitem(revision.REVISION, "method", 99)
    outcome = navbench("replay", image.folder)
    assert (outcome.status, outcome.out.splitlines()[-1]) == (
        0,
        "No difference in 41 limit checks.",
    )


def test_a_scan_cut_short_is_no_pass_and_is_made_again(image, tmp_path):
    lines = (image.folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    cut = next(n for n, line in enumerate(lines) if b'"looks"' in line and b'_scan"' in line)
    (tmp_path / "journal.jsonl").write_bytes(b"".join(lines[: cut + 1]))
    assert navbench("report", tmp_path, "--require-pass").status == 3
    assert harness.resume_run(tmp_path, report=False).summary["verdict"] == "fail"


@pytest.mark.parametrize("plan", ["icao", CASES / "quick-flags.toml"])
def test_a_flag_that_fm_signals_hide_fails(tmp_path, plan):
    done = run(tmp_path, plan, "falsevalid", 109.1, test="b1")
    assert done.summary["verdict"] == done.summary["parts"]["loc"]["flag"]["verdict"] == "fail"
    assert "the flag is hidden" in done.summary["failures"][0]


def test_a_needle_that_stands_off_fails(tmp_path):
    done = run(tmp_path, "quick", "shift0", test="b2")
    assert done.summary["verdict"] == "fail"
    assert set(done.limits.query("verdict == 'fail'").cause) == {"needle_error"}
    assert done.limits.needle_error_ua.max() > 7.5


def test_a_mean_that_moves_before_the_threshold_is_warned_of(tmp_path):
    done = run(tmp_path, write_plan(tmp_path, [{"test": "b2", "fm_mhz": [107.5]}]), "shift0")
    (row,) = done.results.itertuples()
    assert row.mean_shift_dbm < row.threshold_dbm
    assert "the mean moved by over 4.5 µA before the threshold: 1" in cautions(done)


@pytest.mark.parametrize(("uncertainty_db", "verdict"), [(1.0, "pass"), (3.0, "inconclusive")])
def test_a_level_that_was_held_must_clear_its_limit_by_the_uncertainty(
    tmp_path, uncertainty_db, verdict
):
    bench = write_bench(tmp_path, rig={"uncertainty_db": uncertainty_db})
    plan = write_plan(tmp_path, [{"test": "b2", "fm_mhz": [106]}], max_dbm=7)  # the limit is +5
    (row,) = run(tmp_path, plan, bench=bench).results.itertuples()
    assert (row.outcome, row.verdict) == ("plan_limit", verdict)


def test_the_uncertainty_is_the_guard_band_of_a_check(tmp_path):
    bench = write_bench(tmp_path, rig={"uncertainty_db": 2.0})
    assert run(tmp_path, bench=bench, wanted_mhz=108.15).limits.guard_db.between(2, 2.1).all()


def test_a_weak_receiver_fails_on_a_sound_bench_and_gets_no_pass_on_one_6_db_low(tmp_path):
    assert run(tmp_path, "icao", "weak", 108.1, test="b1").summary["verdict"] == "fail"
    options = ("--receiver", CASES / "weak.toml", "--bench", CASES / "bench-6dB-low.toml")
    outcome = navbench("run", "icao", *options, "--out", tmp_path / "low")
    assert outcome.status == 1
    assert navbench("report", tmp_path / "low", "--require-pass").status == 3


def test_rig_noise_that_meets_the_recommendation_is_named_for_flattering(tmp_path):
    done = run(tmp_path, "icao", "weak", 109.1, bench=CASES / "bench-noise-141.toml", test="b1")
    assert done.summary["verdict"] != "pass"
    assert "It makes the receiver look about" in cautions(done)
    navbench("report", done.folder)
    assert "too high for this test" in (done.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("analyser", [True, False])
def test_the_rigs_own_product_is_named_or_said_to_be_unchecked(tmp_path, analyser):
    without = {} if analyser else {"instruments": {"analyser": None}}
    bench = write_bench(tmp_path, CASES / "bench-rig-im.toml", **without)
    done = run(tmp_path, bench=bench, test="b1")
    assert ("product of its own" if analyser else "§4.3.3 is unchecked") in cautions(done)
    assert done.summary["verdict"] == ("inconclusive" if analyser else "fail")


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"simulation": {"calibrated": False}}, "Calibrate the bench"),
        ({"instruments": {"analyser": None, "power_meter": None}}, "Add a power meter"),
        ({"simulation": {"gain_error_db": {"f1": -0.5}}}, "Calibrate the bench"),
        ({"rig": {"f1": {"amplifier": {"output_noise_dbm_per_hz": -80.0}}}}, "the rig's noise"),
    ],
)
def test_a_bench_that_cannot_vouch_for_a_part_leaves_it_inconclusive(tmp_path, changes, remedy):
    bench = write_bench(tmp_path, **changes)
    summary = run(tmp_path, bench=bench, service="loc", test="b1", wanted_mhz=None).summary
    assert summary["parts"]["loc"]["b1_two"]["verdict"] == "inconclusive"
    assert remedy in " ".join(summary["remedies"])


@pytest.mark.parametrize(
    ("changes", "outcome", "said"),
    [
        ({"receiver": {"max_input_dbm": 15.3}}, "clear", "without their whole guard band"),
        ({"receiver": {"max_input_dbm": 14.0}}, "input_limit", "raise receiver.max_input_dbm"),
        ({"rig": {"f1": {"generator_max_dbm": 2.7}}}, "rig_limit", "more gain or less loss"),
    ],
)
def test_the_guard_band_gives_way_to_the_receivers_input_limit_alone(
    tmp_path, changes, outcome, said
):
    done = run(tmp_path, bench=write_bench(tmp_path, **changes), wanted_mhz=117.9, test="b2")
    checks = done.limits.set_index("point_id")
    assert checks.outcome["vor_b2_117.9_-79dBm_93.0_cw_limit"] == outcome
    assert checks.outcome["vor_b2_117.9_-79dBm_scan"] == outcome
    assert said in " ".join([*done.summary["cautions"], *done.summary["remedies"]])


def test_a_bench_that_cannot_scan_still_measures_thresholds(tmp_path):
    bench = write_bench(tmp_path, instruments={"f1": {"max_deviation_khz": 75}})
    planned = navbench("plan", "quick", "--test", "b2", "--bench", bench)
    assert (planned.status, "cannot make every check" in planned.out) == (0, True)
    assert navbench("plan", "icao", "--bench", bench).status == 2


def test_an_older_run_is_partial_and_can_be_reported_elsewhere(tmp_path):
    old = shutil.copytree(SAMPLES / "017843e" / "finished", tmp_path / "old")
    before = {path: path.read_bytes() for path in old.rglob("*") if path.is_file()}
    outcome = navbench("report", old, "--out", tmp_path / "new", "--require-pass")
    assert (outcome.status, "PARTIAL" in outcome.out) == (3, True)
    assert before == {path: path.read_bytes() for path in old.rglob("*") if path.is_file()}
    assert (tmp_path / "new" / "report.html").is_file()
    assert navbench("report", SAMPLES / "017843e" / "staircase", "--out", old).status == 2


def test_the_terminal_has_the_cuadros_unless_all_tables_are_asked_for(tmp_path):
    brief = navbench("run", write_plan(tmp_path), "--out", tmp_path / "run").out
    assert "Cuadro 1" in brief and "B2, localizer" not in brief
    assert "B2, localizer" in navbench("report", tmp_path / "run", "--all-tables").out


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--wanted-mhz", "108.3"], "nothing on 108.3 MHz. Choose from 108.05, 108.1,"),
        (["--wanted-mhz", "1081"], "Did you mean 108.1"),
        (["--wanted-dbm", "-70"], "Leave out --wanted-dbm"),
        (["--wanted-dbm", "-86"], "limits for vor are checked at its reference level, -79 dBm"),
    ],
)
def test_options_that_leave_no_check_say_why(options, said):
    outcome = navbench("plan", "icao", *options)
    assert (outcome.status, said in " ".join(outcome.err.split())) == (2, True)
