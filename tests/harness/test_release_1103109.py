"""What release 1103109 wrote: it opens, replays and resumes. Never change these samples.

`unfinished` has two failed proofs, and was then killed before its closing proof. `scan` found a
spurious response. `bench.toml` is the bench of `unfinished`, with its loose cable mended.
"""

import json
import shutil
from pathlib import Path

import pytest

import harness
from scenarios.command import navbench
from scenarios.files import rows

RELEASED = Path(__file__).parents[1] / "samples" / "1103109"
RUNS = ("unfinished", "scan", "gbas", "com")


@pytest.fixture
def released(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "released"))
    return Path.cwd()


@pytest.mark.parametrize("name", RUNS)
def test_a_run_keeps_its_rows_and_its_verdict(released, name):
    assert navbench("report", name).status == 0
    for file in ("results.csv", "limits.csv", "responses.csv"):
        for then, now in zip(
            rows(RELEASED / name / file), rows(released / name / file), strict=True
        ):
            assert list(now.items())[: len(then)] == list(then.items())
    then, now = json.loads((RELEASED / name / "summary.json").read_bytes()), harness.load_run(name)
    assert then.keys() <= now.summary.keys()
    for key in ("verdict", "points", "dwells", "limit_checks", "failed_proofs", "audit_faults"):
        assert now.summary[key] == then[key]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_replays(released, name):
    outcome = navbench("replay", name)
    assert outcome.status == 0
    assert "No difference in" in outcome.out


def test_the_unfinished_run_resumes_and_keeps_its_thresholds(released):
    run = harness.resume_run("unfinished", report=False)
    assert run.summary["complete"]
    then = rows(RELEASED / "unfinished" / "results.csv")
    assert list(run.results.threshold_dbm) == [float(row["threshold_dbm"]) for row in then]
    assert navbench("replay", "unfinished").status == 0
