import json

import pytest

from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.config.receiver import load_receiver
from instruments.sim.formula_truth import true_nav_audio_dbm
from scenarios.campaigns import scene_maker
from scenarios.command import navbench
from scenarios.files import records, rows, write_bench, write_plan

POINTS = {
    "gbas": {"service": "gbas", "wanted_mhz": 112.025, "wanted_dbm": [-72]},
    "com": {"service": "com", "wanted_mhz": 118.010, "wanted_dbm": [-87]},
}
METER = {"driver": "hp8903b", "address": "GPIB0::5::INSTR"}


def small_plan(folder, service, **keys):
    own = [POINTS[service] | {"test": "b2", "fm_mhz": [mhz]} for mhz in (107.9, 107.5)]
    return write_plan(folder, own, **keys)


@pytest.mark.parametrize("service", POINTS)
def test_the_compliant_receiver_passes_the_whole_campaign_in_the_time_foretold(tmp_path, service):
    options = (service, "--bench", f"sim-{service}")
    assert navbench("run", *options, "--require-pass", "--out", tmp_path).status == 0
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert not summary["audit_faults"] and not summary["failed_proofs"]
    foretold = json.loads(navbench("plan", *options, "--json").out)
    assert summary["bench_seconds"] == pytest.approx(foretold["bench_seconds"], rel=0.25)
    assert summary["operator_steps"] == foretold["operator_steps"]


@pytest.mark.parametrize("service", POINTS)
def test_a_run_that_is_cut_short_resumes_and_replays(tmp_path, service):
    plan, folder = small_plan(tmp_path, service), tmp_path / "run"
    assert navbench("run", plan, "--bench", f"sim-{service}", "--out", folder).status == 0
    assert "No difference" in navbench("replay", folder).out
    whole, journal = rows(folder / "results.csv"), (folder / "journal.jsonl").read_bytes()
    first_result = journal.index(b'{"type":"result"')
    (folder / "journal.jsonl").write_bytes(journal[: journal.index(b"\n", first_result) + 40])
    assert navbench("resume", folder).status == 0
    again = rows(folder / "results.csv")
    assert again[0] == whole[0] and len(again) == len(records(folder, "result")) == len(whole)
    assert not any(row["doubt"] for row in again)
    assert navbench("replay", folder).status == 0


def test_a_threshold_that_its_counts_do_not_bear_out_is_found(tmp_path):
    folder = tmp_path / "run"
    navbench("run", small_plan(tmp_path, "gbas"), "--bench", "sim-gbas", "--out", folder)
    lines = records(folder)
    next(line for line in lines if line["type"] == "result")["threshold_dbm"] += 1
    next(line for line in lines if line["type"] == "sitting")["revision"]["method"] += 1
    text = "".join(f"{json.dumps(line)}\n" for line in lines)
    (folder / "journal.jsonl").write_text(text, encoding="utf-8")
    replayed = navbench("replay", folder)
    assert replayed.status == 3 and "its samples give threshold" in replayed.out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("gbas",), "takes instruments.messages"),
        (("com", "--bench", "sim-gbas"), "takes instruments.audio"),
        (("quick", "--bench", "sim-com"), "takes instruments.output"),
        (("--service", "com"), "navbench run com"),
        (("com", "--bench", "sim-com", "--wanted-mhz", "118.005"), "118.010 for 8.33 kHz"),
    ],
)
def test_what_a_bench_cannot_measure_is_refused_before_anything_starts(tmp_path, arguments, said):
    outcome = navbench("run", *arguments, "--out", tmp_path / "run")
    assert outcome.status == 2 and said in " ".join(outcome.err.split())
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('services = ["gbas"]\n[audio]\nmeasure = "sinad"', "[audio] is for VOR and COM"),
        ('services = ["gbas"]\n[dwell]\nsamples = 100', "dwell.samples is for localizer"),
        ('services = ["com"]\n[vor]\nwanted_dbm = [-79]', 'no "vor" in services'),
        ("[com]\nwanted_dbm = [-80]", 'no "com" in services'),
        ('[[points]]\nservice = "com"\ntest = "a2"\nwanted_mhz = 118\nfm_mhz = [107.9]', "no A2"),
    ],
)
def test_a_key_that_would_change_nothing_is_refused(tmp_path, text, said):
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    outcome = navbench("plan", tmp_path / "plan.toml", "--bench", "sim-com")
    assert outcome.status == 2 and said in " ".join(outcome.err.split())


def test_weighting_needs_a_meter_that_has_it(tmp_path):
    plan = small_plan(tmp_path, "com", audio={"weighting": "psophometric"})
    bench = write_bench(tmp_path, "sim-com", instruments={"audio": {"psophometric_filter": None}})
    assert "no psophometric filter" in navbench("plan", plan, "--bench", bench).err


def test_a_slow_arinc_link_is_refused_by_the_plan(tmp_path):
    output = {"driver": "hex-arinc", "address": "COM3"}
    bench = write_bench(tmp_path, "sim-gbas", instruments={"messages": None, "output": output})
    assert "cannot carry 16 bursts" in " ".join(
        navbench("plan", "gbas", "--bench", bench).err.split()
    )


def test_a_vor_gains_its_audio_threshold_and_an_unplugged_lead_is_noticed(tmp_path):
    vor = {"service": "vor", "wanted_mhz": 108.2, "wanted_dbm": [-79], "test": "a1"}
    plan = write_plan(tmp_path, [vor | {"fm_mhz": [108.2]}])
    bench = write_bench(tmp_path, instruments={"audio": METER})
    assert navbench("run", plan, "--bench", bench, "--out", tmp_path / "run").status == 0
    scene_at = scene_maker(load_plan(plan).points[0], load_bench(bench).file.rig)
    truth_dbm = true_nav_audio_dbm(load_receiver("icao-1998").model, scene_at)
    (row,) = rows(tmp_path / "run" / "results.csv")
    assert -0.7 < float(row["audio_threshold_dbm"]) - truth_dbm < 1.7

    for at_s in (420, 440, 460):
        loose = {"mishaps": [{"kind": "audio", "size": 0, "at_s": at_s, "for_s": 40}]}
        bench = write_bench(tmp_path, instruments={"audio": METER}, simulation=loose)
        navbench("run", plan, "--bench", bench, "--out", tmp_path / str(at_s))
        (row,) = rows(tmp_path / str(at_s) / "results.csv")
        assert -0.7 < float(row["audio_threshold_dbm"]) - truth_dbm < 1.7

    unplugged = {"mishaps": [{"kind": "audio", "size": 0}]}
    bench = write_bench(tmp_path, instruments={"audio": METER}, simulation=unplugged)
    stopped = navbench("run", plan, "--bench", bench, "--out", tmp_path / "mute")
    assert stopped.status == 1 and "vor audio" in stopped.err


@pytest.mark.parametrize("service", POINTS)
@pytest.mark.parametrize("audio_share", [1, 0.5])
def test_an_outside_programme_is_proved_with_the_receiver_alone(tmp_path, service, audio_share):
    readers = {"messages": {"driver": "message-log", "address": "COM5"}, "audio": METER}
    bench = write_bench(
        tmp_path,
        instruments={"nav": {"driver": "smbv100b"}, "analyser": None, "power_meter": None}
        | readers,
        simulation={"mishaps": [{"kind": "programme", "where": "f1", "size": audio_share}]},
    )
    own = POINTS[service] | {"test": "a1"}
    plan = write_plan(tmp_path, [own | {"fm_mhz": [round(own["wanted_mhz"] + 0.1, 3)]}])
    outcome = navbench("run", plan, "--bench", bench, "--out", tmp_path / "run")
    assert outcome.status == (audio_share != 1)
    assert ("noise source of f1" in " ".join(outcome.err.split())) == (audio_share != 1)
