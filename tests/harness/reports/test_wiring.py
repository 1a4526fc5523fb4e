import re
from xml.etree import ElementTree

from scenarios.command import navbench
from scenarios.files import FEW_POINTS, write_bench, write_plan

FAR_FROM_THE_NOTCH = [FEW_POINTS[-1] | {"fm_mhz": [88.0]}]


def levels(text, start):
    line = next(line.strip() for line in text.splitlines() if line.strip().startswith(start))
    return re.findall(r"\(([-+][\d.]+)\)", line)


def test_figure_1_has_the_levels_of_the_recommendation(tmp_path):
    """+8 dBm, 22 dB of gain, 5 + 5 + 6 dB of loss and three notches of 0.5 dB."""
    plan = write_plan(tmp_path, FAR_FROM_THE_NOTCH)
    text = navbench("plan", plan, "--bench", "sim-atlantic-city").out
    assert levels(text, "[f1 ") == levels(text, "[f3 ") == ["+8.0", "+30.0", "+14.0"]
    assert levels(text, "[notches") == ["+12.5"]
    assert levels(text, "[nav") == ["-57.0", "-86.0"]
    assert "Notch tuning: by hand." in " ".join(text.split())


def test_a_monitor_gets_what_its_coupler_leaves(tmp_path):
    monitor = {"driver": "nrp", "address": "GPIB0::14::INSTR"}
    rig = {"monitor": {"coupling_db": 20}}
    bench = write_bench(tmp_path, instruments={"monitor": monitor}, rig=rig)
    text = navbench("plan", write_plan(tmp_path, FAR_FROM_THE_NOTCH), "--bench", bench).out
    assert levels(text, "[monitor nrp]") == ["-5.0"]


def test_it_is_the_users_own_rig_with_its_calibration(tmp_path):
    (tmp_path / "f1.csv").write_text("frequency_mhz,gain_db\n87,12\n108,12\n")
    bench = write_bench(
        tmp_path,
        instruments=dict.fromkeys(("f2", "f3", "analyser", "power_meter")),
        rig={"f2": None, "f3": None, "a1": None, "notches": {"count": 0}},
        calibration={
            "date": "2026-01-01",
            "uncertainty_db": 0.5,
            "losses": [{"file": "f1.csv", "path": "f1"}],
        },
    )
    plan, drawing = write_plan(tmp_path, FAR_FROM_THE_NOTCH), tmp_path / "rig.svg"
    outcome = navbench("plan", plan, "--bench", bench, "--diagram", drawing)
    assert levels(outcome.out, "[f1 ") == ["+3.0", "+33.0", "+15.0"], outcome.err
    texts = [each.text for each in ElementTree.parse(drawing).findall("{*}text")]
    assert texts[:9] == [
        *("f1", "hp8657b", "+3.0"),
        *("amplifier", "+30.0 dB", "+33.0"),
        *("losses", "−18.0 dB", "+15.0"),
    ]
    assert not {"f2", "analyser"} & set(texts)
    assert navbench("plan", plan, "--diagram", bench).status == 2
