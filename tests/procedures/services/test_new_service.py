"""A service is one folder: `beacon` is measured, proved, judged and reported with no other edit."""

import json

import pytest

import harness
from procedures.services.registry import SERVICES
from scenarios.command import navbench
from tests.procedures.services import beacon


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.setitem(SERVICES, "beacon", beacon.Beacon())
    (tmp_path / "plan.toml").write_text('services = ["Beacon"]\n[beacon]\nwanted_mhz = [113]\n')
    return tmp_path / "plan.toml"


def test_it_is_measured_passed_replayed_and_reported_in_spanish(plan, tmp_path):
    outcome = navbench("run", plan, "--out", tmp_path / "run", "--require-pass", "--lang", "es")
    assert outcome.status == 0, outcome.err + outcome.out
    run = harness.load_run(tmp_path / "run")
    assert run.summary["requirements"] == {"needed": 3, "met": 3, "lacking": {}}
    assert run.summary["audit_faults"] == []
    assert set(run.results.cause) == {"lost"} and set(run.results.service) == {"beacon"}
    assert set(run.results.limit_source) == {"Beacon Society"}
    assert list(run.tables["b2_beacon"].f1_mhz) == [107.9, 107.5]
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert "baliza perdida" in page and "bandera en 40 de 40" in page
    assert navbench("replay", tmp_path / "run").status == 0


def test_it_fails_at_a_limit_over_its_thresholds(plan, tmp_path, monkeypatch):
    monkeypatch.setattr(beacon, "LIMIT_DBM", 12.0)
    summary = harness.run_plan(plan, out=tmp_path / "run").summary
    assert summary["verdict"] == "fail"
    assert "the beacon is lost" in summary["failures"][0]


def test_it_resumes(plan, tmp_path):
    journal = harness.run_plan(plan, out=tmp_path / "run", report=False).folder / "journal.jsonl"
    lines = journal.read_bytes().splitlines(True)
    first_result = next(n for n, line in enumerate(lines) if json.loads(line)["type"] == "result")
    journal.write_bytes(b"".join(lines[: first_result + 2]))
    assert harness.resume_run(tmp_path / "run", report=False).summary["verdict"] == "pass"


def test_its_own_message_refuses_a_wrong_channel(plan):
    plan.write_text(
        '[[points]]\nservice = "beacon"\ntest = "b2"\nwanted_mhz = 113.5\nfm_mhz = [107]'
    )
    assert "not a beacon channel" in navbench("plan", plan).err
