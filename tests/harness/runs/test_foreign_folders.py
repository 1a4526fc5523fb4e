"""A run's folder may come from anyone: it must not run code, or write through a link."""

import json
import shutil

import pytest

import harness
from harness.config.toml_file import configs_folder
from scenarios.command import navbench
from scenarios.served import serving

PLAN = """
[[points]]
service = "loc"
test = "b2"
wanted_mhz = 110.1
fm_mhz = [107.9]
wanted_dbm = [-86, -70]
"""
DRIVER = """
from pathlib import Path
Path(__file__).with_name("ran").touch()
from instruments.drivers.hp8657b import Hp8657b
class Generator(Hp8657b): pass
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    home = tmp_path_factory.mktemp("finished")
    (home / "plan.toml").write_text(PLAN, "utf-8")
    return harness.run_plan(home / "plan.toml", out=home / "run", report=False).folder


@pytest.fixture
def sent(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(finished, tmp_path / "sent")


def rewrite(folder, change=lambda header: None, unfinished=False):
    path = folder / "journal.jsonl"
    first, *rest = path.read_text("utf-8").splitlines(True)
    header = json.loads(first)
    change(header)
    kept = rest[: len(rest) // 2] if unfinished else rest
    path.write_text(json.dumps(header) + "\n" + "".join(kept), "utf-8")


def with_own_driver(folder, unfinished=False):
    def change(header):
        header["bench"]["instruments"]["f1"]["driver"] = "own.py:Generator"
        header["bench_source"] = str(folder / "gone.toml")

    (folder / "own.py").write_text(DRIVER, "utf-8")
    rewrite(folder, change, unfinished)


@pytest.mark.parametrize("command", ["report", "replay", "off", "fit"])
def test_a_driver_file_is_not_run(sent, command):
    with_own_driver(sent)
    navbench(command, sent)
    assert not (sent / "ran").exists()


def test_replay_says_what_it_left_out_and_drives_it_once_allowed(sent):
    with_own_driver(sent)
    outcome = navbench("replay", sent)
    assert outcome.status == 0 and "commands were not compared" in outcome.out
    outcome = navbench("replay", sent, "--allow-commands")
    assert outcome.status == 0 and "not compared" not in outcome.out
    assert (sent / "ran").exists()


@pytest.mark.parametrize("options", [(), ("--bench", "sim")])
def test_resume_names_the_driver_file_and_does_not_run_it(sent, options):
    with_own_driver(sent, unfinished=True)
    outcome = navbench("resume", sent, *options)
    assert outcome.status == 2 and "own.py:Generator" in outcome.err
    assert not (sent / "ran").exists()


@pytest.mark.parametrize(
    "line", ['driver = "own.py:Generator"', 'driver = "hp8657b"\nvisa_library = "own.dll"']
)
def test_the_bench_file_that_a_journal_names_is_not_trusted_either(sent, line):
    text = (configs_folder() / "benches" / "sim.toml").read_text("utf-8")
    (sent / "bench.toml").write_text(text.replace('driver = "hp8657b"', line, 1), "utf-8")
    (sent / "own.py").write_text(DRIVER, "utf-8")
    rewrite(sent, lambda header: header.update(bench_source="sent/bench.toml"), unfinished=True)
    outcome = navbench("resume", sent)
    assert outcome.status == 2 and "own." in outcome.err and "--allow-commands" in outcome.err
    assert not (sent / "ran").exists()


def test_off_switches_the_other_generators_off_and_all_for_the_users_own_file(tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN, "utf-8")
    with serving(bench := tmp_path / "served.toml", "--bench", "sim-modern"):
        folder = harness.run_plan(tmp_path / "plan.toml", bench=bench, out=tmp_path / "r").folder
        with_own_driver(folder)
        outcome = navbench("off", folder)
        assert outcome.status == 1 and not (folder / "ran").exists()
        assert "RF is off on f2, f3, nav" in outcome.err and "SWITCH f1 OFF" in outcome.err
        outcome = navbench("off", folder, "--bench", bench)
        assert outcome.status == 0 and "RF is off on f1, f2, f3, nav" in outcome.err


def link(path, target):
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)
    try:
        path.symlink_to(target, target_is_directory=target.is_dir())
    except OSError:
        pytest.skip("this account may not make links")


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("results.csv", 0),
        ("results.csv.partial", 0),
        ("tables/cuadro1.csv.partial", 0),
        ("journal.jsonl.partial", 0),
        ("traffic/sitting-002.jsonl.gz", 0),
        (".lock", 2),
        ("guardian.log", 2),
        ("tables", 2),
        ("traffic", 2),
    ],
)
def test_nothing_is_written_through_a_link(sent, tmp_path, name, status):
    mine = tmp_path / "mine"
    mine.mkdir()
    (mine / "notes.txt").write_text("my own data", "utf-8")
    rewrite(sent, unfinished=True)
    link(sent / name, mine if name in ("tables", "traffic") else mine / "notes.txt")
    assert navbench("resume", sent).status == status
    assert {each.name: each.read_text("utf-8") for each in mine.iterdir()} == {
        "notes.txt": "my own data"
    }


def test_a_journal_that_is_a_link_is_read_and_never_added_to(sent, tmp_path):
    rewrite(sent, unfinished=True)
    other = (sent / "journal.jsonl").rename(tmp_path / "other.jsonl")
    before = other.read_bytes()
    link(sent / "journal.jsonl", other)
    assert (navbench("report", sent).status, navbench("resume", sent).status) == (0, 2)
    assert other.read_bytes() == before


@pytest.mark.parametrize(("was_written", "status"), [(False, 0), (True, 2)])
def test_resume_compares_what_the_user_wrote(sent, was_written, status):
    """Release 017843e filled in nplc = 0.2, which is no longer the default."""

    def change(header):
        header["bench"]["instruments"]["output"]["nplc"] = 0.2
        header["bench_written"] += ["instruments.output.nplc"] * was_written

    rewrite(sent, change, unfinished=True)
    assert navbench("resume", sent, "--bench", "sim").status == status
    if not was_written:  # a replay takes the recorded value, so the second sitting must have too
        assert "Sitting 2" not in navbench("replay", sent).out


def test_an_older_journal_does_not_excuse_a_limit_that_the_user_has_removed(sent):
    def change(header):
        header["bench"]["receiver"]["max_input_dbm"] = 10.0
        del header["bench_written"]

    rewrite(sent, change, unfinished=True)
    outcome = navbench("resume", sent, "--bench", "sim")
    assert outcome.status == 2 and "receiver.max_input_dbm was 10.0" in outcome.err


@pytest.mark.parametrize("command", ["off", "plan", "run"])
def test_a_file_cannot_stand_in_for_the_default_bench(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    text = (configs_folder() / "benches" / "sim.toml").read_text("utf-8")
    (tmp_path / "sim").write_text(text.replace('"hp8657b"', '"own.py:Generator"'), "utf-8")
    (tmp_path / "own.py").write_text(DRIVER, "utf-8")
    outcome = navbench(command)
    assert outcome.status == 2 and "Write ./sim" in outcome.err and not (tmp_path / "ran").exists()
    assert navbench("plan", "--bench", "./sim").status == 0 and (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "wiring",
    [
        {"address": "ASRLspy://loop?file=notes.txt::INSTR"},
        {"adapter": "PRLGX-ASRL0::spy://loop?file=notes.txt::INTFC"},
    ],
)
def test_an_address_cannot_make_a_serial_port_write_a_file(sent, wiring):
    rewrite(sent, lambda header: header["bench"]["instruments"]["f1"].update(wiring))
    path = sent / "journal.jsonl"
    path.write_bytes(path.read_bytes().splitlines(True)[0])
    outcome = navbench("off", sent)
    assert outcome.status == 2 and "is not a serial port" in outcome.err


def test_off_goes_to_the_addresses_of_the_last_sitting(tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN, "utf-8")
    with serving(bench := tmp_path / "served.toml", "--bench", "sim-modern"):
        folder = harness.run_plan(tmp_path / "plan.toml", bench=bench, out=tmp_path / "r").folder

        def as_it_was_at_first(header):
            tables = header["bench"]["instruments"]
            tables["f1"]["address"] = tables["output"]["address"]

        rewrite(folder, as_it_was_at_first)
        outcome = navbench("off", folder)
        assert outcome.status == 0 and "RF is off on f1, f2, f3, nav" in outcome.err
