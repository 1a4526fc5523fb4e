import re

import pytest

from scenarios.command import navbench
from scenarios.files import write_bench

ON_CHANNEL = ("--fm-mhz", 108.11, "--level-dbm", -60, "--seconds", 3)


def readings(outcome):
    assert outcome.status == 0, outcome.err
    found = re.findall(r"(no FM|\d+ s) .*?([-+][\d.]+) µA +2σ +([\d.]+) µA +(.*)", outcome.out)
    return [(when, float(mean), float(spread), flag) for when, mean, spread, flag in found]


def test_it_shows_the_needle_each_second_and_ends_with_rf_off():
    outcome = navbench("hold", "--seconds", 4)
    shown = readings(outcome)
    assert len(shown) == 4
    assert all(abs(mean - 90) < 1.5 and flag == "no flag" for _, mean, _, flag in shown)
    assert "-57.0 dBm at the generator for -86.0" in outcome.out  # through 29 dB
    assert "RF is off on nav" in outcome.err


def test_it_tells_a_bad_cable_from_a_good_one(tmp_path):
    bench = write_bench(tmp_path, simulation={"dead_after_s": {"f2": 0}}, calibration=None)
    flags = {
        port: readings(navbench("hold", "--bench", bench, "--generator", port, *ON_CHANNEL))
        for port in ("f2", "f3")
    }
    assert [flags[port][0][::3] for port in flags] == [("no FM", "no flag")] * 2
    assert [flags[port][-1][3] for port in flags] == ["no flag", "FLAG SHOWS"]


def test_a_carrier_on_the_channel_needs_no_calibration_there(tmp_path):
    (tmp_path / "f1.csv").write_text("frequency_mhz,gain_db\n87,12.5\n107.9,12.5\n")
    losses = [{"file": "f1.csv", "path": "f1"}]
    calibration = {"date": "2026-01-01", "uncertainty_db": 0.5, "losses": losses}
    bench = write_bench(tmp_path, calibration=calibration)
    assert readings(navbench("hold", "--bench", bench, *ON_CHANNEL))[-1][3] == "FLAG SHOWS"


def test_a_hot_one_ends_within_the_duty_limit(tmp_path):
    bench = write_bench(tmp_path, receiver={"max_duty": 0.5, "max_hot_s": 20})
    outcome = navbench("hold", "--bench", bench, "--fm-mhz", 90, "--level-dbm", 12, "--seconds", 99)
    assert 10 < int(readings(outcome)[-1][0].split()[0]) < 20
    assert "above receiver.hot_dbm" in outcome.out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--fm-mhz 90 --fm-mhz 92 --level-dbm 18", "above receiver.max_input_dbm"),
        ("--fm-mhz 108.11 --level-dbm -36", "a notch that is off tune"),  # +17 dBm without them
        ("--fm-mhz 90", "go together"),
        ("--fm-mhz 90 --level-dbm nan", "plain numbers"),
        ("--fm-mhz 90e6 --level-dbm 0", "from 76 to 137 MHz"),
        ("--fm-mhz 90 --level-dbm 0 --path a1 --generator f2", "f1 only"),
        ("--wanted-mhz 108.2", "not a localizer channel"),
        ("--service dme", "use one of loc, vor"),
    ],
)
def test_what_it_cannot_hold_is_refused_before_any_rf(arguments, said):
    outcome = navbench("hold", *arguments.split())
    assert (outcome.status, said in outcome.err, outcome.out) == (2, True, "")
