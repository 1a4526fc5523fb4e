"""Through real pyvisa-py and pyserial, against `sim serve` in another process."""

import signal
import sys

import pytest

from harness import audit_run, load_run, run_plan
from scenarios.command import navbench
from scenarios.files import records, write_plan
from scenarios.served import serving, spawn, wait_until

LONG = ("quick", "--service", "loc", "--test", "b1", "--test", "b1-offset")


@pytest.mark.parametrize("bench", ["sim", "sim-arinc"])
def test_a_served_run_agrees_with_one_in_process(tmp_path, bench):
    plan, served = write_plan(tmp_path), tmp_path / "served.toml"
    with serving(served, "--bench", bench, "--seed", 5) as outputs_on:
        remote = run_plan(plan, bench=served, out=tmp_path / "remote", report=False)
        assert outputs_on() == []
    local = run_plan(plan, bench=bench, seed=5, out=tmp_path / "local", report=False)
    assert remote.summary["simulated"]
    assert remote.summary["faults"] == 0
    assert remote.results.equals(local.results)
    assert navbench("replay", remote.folder).status == 0


def measuring(folder):
    return lambda: (folder / "journal.jsonl").exists() and len(records(folder, "result")) >= 2


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize("names", [["SIGINT"] * 40, ["SIGTERM"]], ids=["ctrl-c", "terminated"])
def test_a_signal_ends_with_rf_off(tmp_path, names):
    served, folder = tmp_path / "served.toml", tmp_path / "run"
    with (
        serving(served) as outputs_on,
        spawn("run", *LONG, "--bench", served, "--out", folder) as run,
    ):
        wait_until(measuring(folder), run)
        assert outputs_on()
        for name in names:
            run.send_signal(getattr(signal, name))
            outputs_on()  # which also spaces the signals over the switching off
        errors = run.communicate(timeout=60)[1]
        assert outputs_on() == []
    assert run.returncode == 130
    assert "RF is off on nav" in errors
    assert "Traceback" not in errors
    assert records(folder)[-1]["reason"] == "interrupted"


def test_after_a_hard_kill_off_and_resume_put_things_right(tmp_path):
    served, folder = tmp_path / "served.toml", tmp_path / "run"
    with serving(served) as outputs_on:
        with spawn("run", *LONG, "--bench", served, "--out", folder) as run:
            wait_until(measuring(folder), run)
            second = navbench("run", "--bench", served, "--out", tmp_path / "second")
            run.kill()
        assert (second.status, "in use by another navbench" in second.err) == (1, True)
        assert outputs_on()
        assert navbench("off", folder).status == 0
        assert outputs_on() == []
        before = records(folder, "result")
        assert navbench("resume", folder).status == 0
    assert records(folder, "result")[: len(before)] == before
    assert load_run(folder).summary["complete"]
    assert audit_run(folder) == []
    assert navbench("replay", folder).status == 0
