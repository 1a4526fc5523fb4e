"""Files stored with a release must keep opening. Add samples here; never change one."""

import shutil
from pathlib import Path

import pytest

import harness
from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.config.receiver import load_receiver
from scenarios.command import navbench
from scenarios.files import rows

SAMPLES = Path(__file__).parents[1] / "samples" / "format-1"


def test_configurations_open():
    assert [p.wanted_dbm for p in load_plan(SAMPLES / "plan.toml").points] == [-86, -70]
    assert load_receiver(SAMPLES / "receiver.toml").model.selectivity.slope_db == 28
    assert load_receiver(SAMPLES / "waveform-receiver.toml").model.if_bandwidth_khz == 34
    gains = load_bench(SAMPLES / "bench.toml").gains()
    assert gains.gain_db("f1", 92_000_000, 108_100_000) == pytest.approx(12.5 - 2, abs=0.05)


def test_a_run_reports_as_it_did(tmp_path):
    folder = shutil.copytree(SAMPLES / "run", tmp_path / "run")
    assert navbench("report", folder).status == 0
    for then, now in zip(rows(SAMPLES / "results.csv"), rows(folder / "results.csv"), strict=True):
        assert then.items() <= now.items()
    assert harness.audit_run(folder) == []


def test_an_unfinished_run_resumes(tmp_path):
    whole = (SAMPLES / "run" / "journal.jsonl").read_bytes()
    (tmp_path / "journal.jsonl").write_bytes(whole[: whole.rindex(b'{"type":"result"')])
    assert harness.resume_run(tmp_path, report=False).summary["complete"]


@pytest.mark.parametrize("folder", ["format-2", "format-3"])
def test_a_run_with_proofs_and_checks_reports_and_replays_as_it_did(tmp_path, folder):
    """If only the replay fails, the method or a driver has changed: raise `REVISION`."""
    sample = SAMPLES.with_name(folder) / "run"
    assert navbench("report", sample, "--out", tmp_path).status == 0
    for name in ("results.csv", "limits.csv"):
        for then, now in zip(rows(sample / name), rows(tmp_path / name), strict=True):
            assert then.items() <= now.items()
    assert navbench("replay", shutil.copytree(sample, tmp_path / "run")).status == 0


@pytest.mark.parametrize("name", harness.__all__)
def test_each_public_name_exists_and_is_in_the_manual(name):
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    assert callable(getattr(harness, name))
    assert f"`{name}" in manual
