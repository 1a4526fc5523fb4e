"""What release 017843e wrote: it opens, replays and resumes. Never change these samples."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

import harness
from harness.config.bench import load_bench
from harness.journal import revision
from scenarios.command import navbench
from scenarios.files import rows

RELEASED = Path(__file__).parents[1] / "samples" / "017843e"
RUNS = ("finished", "staircase", "unfinished")
MEASURED = ("point_id", "outcome", "threshold_dbm", "cause", "ci_low_dbm", "ci_high_dbm", "dwells")


@pytest.fixture
def released(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "released"))
    return Path.cwd()


@pytest.fixture
def later_release(monkeypatch):
    monkeypatch.setitem(revision.REVISION, "method", 99)


def measured(path):
    return [[row[key] for key in MEASURED] for row in rows(path)]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_keeps_its_results_columns_and_keys(released, name):
    assert navbench("report", name).status == 0
    assert measured(released / name / "results.csv") == measured(RELEASED / name / "results.csv")
    then, now = (list(rows(root / name / "results.csv")[0]) for root in (RELEASED, released))
    assert now[: len(then)] == then
    summary = json.loads((RELEASED / name / "summary.json").read_text("utf-8"))
    assert summary.keys() <= harness.load_run(name).summary.keys()


@pytest.mark.parametrize("name", RUNS)
def test_a_later_release_works_every_result_out_again(released, later_release, name):
    outcome = navbench("replay", name)
    assert outcome.status == 0
    assert "commands were not compared" in outcome.out
    assert f"and {len(rows(RELEASED / name / 'results.csv'))} points" in outcome.out


def louder(record):
    return {"deflection_ua": [3 * value for value in record["deflection_ua"]]}


@pytest.mark.parametrize(
    ("marks", "change"),
    [
        ({"outcome": "threshold"}, lambda r: {"threshold_dbm": r["threshold_dbm"] + 1}),
        ({"outcome": "threshold"}, lambda r: {"cause": "flag"}),
        ({"outcome": "threshold"}, lambda r: {"ci_low_dbm": r["threshold_dbm"] + 1}),
        ({"outcome": "threshold"}, lambda r: {"outcome": "above_max"}),
        (
            {"outcome": "threshold"},
            lambda r: {k: r[k] + 4 for k in ("estimate_dbm", "ci_high_dbm")},
        ),
        ({"outcome": "threshold"}, lambda r: {"type": "fault", "message": "gone"}),
        ({"outcome": "above_max"}, lambda r: {"level_dbm": 20}),
        ({"type": "dwell"}, louder),
        ({"type": "dwell", "cause": "two_sigma"}, lambda r: {"cause": None}),
        ({"role": "reference"}, louder),
    ],
)
def test_a_figure_that_its_samples_do_not_bear_out_is_a_difference(
    released, later_release, marks, change
):
    path = released / "finished" / "journal.jsonl"
    records = [json.loads(line) for line in path.read_bytes().splitlines()]
    record = next(each for each in records if marks.items() <= each.items())
    record.update(change(record))
    path.write_text("".join(json.dumps(each) + "\n" for each in records), "utf-8")
    assert navbench("replay", "finished").status == 3


def test_the_unfinished_run_resumes_keeps_its_results_and_replays(released):
    assert harness.resume_run("unfinished", report=False).summary["complete"]
    now = measured(released / "unfinished" / "results.csv")
    assert all(row in now for row in measured(RELEASED / "unfinished" / "results.csv"))
    assert navbench("replay", "unfinished").status == 0


def test_the_calibration_and_the_plan_still_run(released):
    assert load_bench("bench.toml").calibration.curves
    run = harness.run_plan("plan.toml", bench="bench.toml", test="b1", out="again", report=False)
    assert run.summary["complete"]
    assert not any("Uncalibrated" in caution for caution in run.summary["cautions"])


def test_the_profile_gives_the_limit_that_it_gave(released):
    stored = tomllib.loads((RELEASED / "profile.toml").read_text("utf-8"))["loc"]["b2"]
    options = "--frequency-mhz 108.1 --fm-mhz 107.5 --wanted-dbm -86 --receiver profile.toml --json"
    answer = json.loads(navbench("limit", "loc", "b2", *options.split()).out)
    assert answer["value"] == pytest.approx(stored["limit_dbm"][stored["fm_mhz"].index(107.5)])
