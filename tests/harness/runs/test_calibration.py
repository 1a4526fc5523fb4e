import datetime
import json

import pytest

from harness import InputError, run_plan
from harness.config.bench import load_bench
from harness.readers.rf.touchstone import read_s21
from scenarios.command import navbench
from scenarios.files import FEW_POINTS, records, rows, write_bench, write_plan

FLAWS = {
    "gain_error_db": {"f1": -3.0, "f2": 2.0, "a1": -1.5, "nav": 1.0},
    "tilt_db_per_mhz": -0.1,
    "amplifier_headroom_db": -4.0,
}
TODAY = datetime.date.today()


@pytest.mark.parametrize("without", [{}, {"power_meter": None}])
def test_calibrate_finds_gains_and_compression(tmp_path, without):
    plan, file = write_plan(tmp_path), tmp_path / "cal.toml"
    bench = write_bench(tmp_path, simulation=FLAWS, instruments=without)
    assert navbench("calibrate", plan, "--bench", bench, "--out", file).status == 0
    assert navbench("calibrate", plan, "--bench", bench, "--out", file).status == 2
    bench = write_bench(tmp_path, simulation=FLAWS, calibration={"file": "cal.toml"})
    gains = load_bench(bench).gains()
    # 30 dB of gain, 17.5 of loss, the error, the tilt, and at 107.9 MHz 3 × 0.952 for the notches.
    for path, mhz, by_hand_db in [
        ("f1", 107.9, 12.5 - 3 - 0.79 - 2.86),
        ("f2", 90.0, 12.5 + 2 + 1.0),
        ("a1", 108.1, 3 - 1.5 - 0.81),
        ("nav", 108.1, -29 + 1 - 0.81),
    ]:
        measured_db = gains.gain_db(path, round(mhz * 1e6), 108_100_000)
        assert measured_db == pytest.approx(by_hand_db, abs=0.2)
    # It saturates at +34 dBm, from +4 of drive; 0.3 dB of compression comes 1.24 dB earlier.
    assert gains.max_drive_dbm("f1") == pytest.approx(2.5, abs=0.5)
    run = run_plan(plan, bench=bench, out=tmp_path / "run", report=False)
    assert records(run.folder)[0]["calibration"]["date"] == TODAY.isoformat()
    assert not any("alibrat" in caution for caution in run.summary["cautions"])
    real = write_bench(tmp_path, simulation=None, calibration={"file": "cal.toml"})
    with pytest.raises(InputError, match="calibration is simulated"):
        load_bench(real)


def test_a_calibration_that_stops_keeps_what_it_had(tmp_path):
    bench = write_bench(tmp_path, simulation={"dead_after_s": {"f2": 0}})
    outcome = navbench(
        "calibrate", write_plan(tmp_path), "--bench", bench, "--out", tmp_path / "c.toml"
    )
    assert (outcome.status, "Path f2" in outcome.err) == (1, True)
    kept = load_bench(write_bench(tmp_path, calibration={"file": "c-unfinished.toml"})).calibration
    assert [curve.path for curve in kept.curves] == ["nav", "a1", "f1"]


def with_losses(tmp_path, text, name="losses.csv", **keys):
    (tmp_path / name).write_bytes(text.encode("cp1252"))
    source = {"losses": [{"file": name, "path": "f1"}], "date": TODAY, "uncertainty_db": 0.4}
    return write_bench(tmp_path, calibration=source | keys)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("losses.csv", "frequency_mhz,gain_db\n88,11.5\n108,10.5\n"),
        ("losses.csv", "Pérdidas\r\n\r\nFrequency (MHz);Loss (dB)\r\n108;-10,5\r\n88;-11,5\r\n"),
        (
            "f1.S2P",
            "! f1\n# MHz S DB R 50\n88 -20 0 11.5 0 -60 0 -20 0\n108 -20 0 10.5 0 -60 0 -20 0",
        ),
    ],
)
def test_losses_come_from_a_table_or_a_touchstone_file(tmp_path, name, text):
    gains = load_bench(with_losses(tmp_path, text, name)).gains()
    assert gains.gain_db("f1", 98_000_000, 117_900_000) == pytest.approx(11.0, abs=0.01)
    assert gains.gain_db("f1", 107_900_000, 108_100_000) == pytest.approx(10.505 - 2.86, abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "#\n0.1 0 0 0.1 30 0 0 0 0",
        "# hz s ri r 50\n1e8 0 0 0.06 0.08\n 0 0 0 0\n9e7 1 2 3 4",
        "[Version] 2.0\n# kHz DB\n[Two-Port Data Order] 12_21\n1e5 0 0 -70 0 -20 0 0 0\n[End]",
    ],
)
def test_touchstone_forms(tmp_path, text):
    (tmp_path / "a.s2p").write_text(text, encoding="utf-8")
    assert read_s21(tmp_path / "a.s2p") == [(100.0, pytest.approx(-20))]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("frequency_mhz,loss_db\n88,12\n108,12\n", "Check the sign"),
        ("frequency_mhz,loss_db\n80,12\n120,12\n", "Check the sign"),
        ("frequency_mhz,gain_db\n88,6.5\n108,6.5\n", "-6.0 dB from rig.f1"),
        ("frequency_mhz,gain_db\n88,12.5\n100,12.5\n107.9,9.6\n", "add notch_mhz"),
        ("frequency_mhz,gain_db\n88,12\n88,11\n", "no frequency twice"),
        ("frequency_mhz,gain_db\n88,12\n104,12\n", "it covers 88 to 104 MHz"),
    ],
)
def test_a_doubtful_calibration_is_refused_before_any_rf(tmp_path, text, words):
    outcome = navbench("run", "--bench", with_losses(tmp_path, text), "--out", tmp_path / "run")
    assert outcome.status == 2
    assert words in outcome.err
    assert not (tmp_path / "run").exists()


def test_age_extrapolation_and_gaps_are_said(tmp_path):
    old = TODAY - datetime.timedelta(days=91)
    text = "frequency_mhz,gain_db\n88,12.5\n104,12.5\n"
    bench = with_losses(tmp_path, text, date=old, extrapolate=True)
    run = run_plan(write_plan(tmp_path), bench=bench, out=tmp_path / "run", report=False)
    said = " ".join(run.summary["cautions"])
    assert "91 days old" in said
    assert "extrapolated on f1" in said
    assert "(a1, f2, f3, nav)" in said


def test_the_interval_includes_the_calibration(tmp_path):
    bench = write_bench(tmp_path, rig={"uncertainty_db": 3.0})
    results = run_plan(
        write_plan(tmp_path), bench=bench, out=tmp_path / "run", report=False
    ).results
    half_widths = (results.ci_high_dbm - results.ci_low_dbm) / 2
    assert list(half_widths) == pytest.approx(list((results.scatter_db**2 + 9) ** 0.5), abs=0.2)


def failures(tmp_path, *, points=FEW_POINTS[2:3], base="sim", **changes):
    bench, folder = write_bench(tmp_path, base, **changes), tmp_path / "check"
    outcome = navbench("check", write_plan(tmp_path, points), "--bench", bench, "--out", folder)
    findings = json.loads((folder / "check.json").read_text(encoding="utf-8"))["findings"]
    failed = {finding["clause"] for finding in findings if finding["passed"] is False}
    assert outcome.status == bool(failed)
    assert "SIMULATED" in outcome.out
    return failed


def test_check_passes_a_sound_bench_and_keeps_its_traces(tmp_path):
    assert failures(tmp_path) == set()
    assert len(rows(tmp_path / "check" / "noise-main.csv")) > 100
    assert (tmp_path / "check" / "spectrum-f1-32khz.png").read_bytes().startswith(b"\x89PNG")


NO_ANALYSER = {"analyser": None}


@pytest.mark.parametrize(
    ("changes", "failed"),
    [
        ({"base": "sim-atlantic-city", "instruments": NO_ANALYSER}, {"4.2.5"}),
        ({"rig": {"nav_isolation_db": 10}, "instruments": NO_ANALYSER}, {"4.2.7"}),
        ({"rig": {"notches": {"count": 1}}, "instruments": NO_ANALYSER}, {"4.2.6", "4.3.1"}),
        ({"simulation": {"dead_after_s": {"f2": 0}}, "instruments": NO_ANALYSER}, {"path f2"}),
        ({"simulation": {"rig_intercept_dbm": 45}}, {"4.3.3"}),
        ({"instruments": NO_ANALYSER, "simulation": {"deflection_gain": -1}}, {"loc polarity"}),
        ({"instruments": NO_ANALYSER, "simulation": {"deflection_gain": 0.85}}, {"loc scale"}),
        ({"instruments": NO_ANALYSER, "simulation": {"flag_stuck": False}}, {"loc flag"}),
    ],
)
def test_check_finds_what_is_wrong(tmp_path, changes, failed):
    assert failures(tmp_path, **changes) == failed


def test_check_doubts_a_noise_floor_that_only_just_passes(tmp_path):
    noisy = {"f1": {"amplifier": {"output_noise_dbm_per_hz": -71}}}  # -142.5 at the receiver
    assert "4.3.1" not in failures(tmp_path, rig=noisy, instruments=NO_ANALYSER)
    assert "aim for -145" in (tmp_path / "check" / "check.json").read_text(encoding="utf-8")
