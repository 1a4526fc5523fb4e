import gzip
import json
import shutil

import numpy as np
import pytest

from harness import InputError, audit_run, load_run, resume_run, run_plan
from harness.runs.replay import replay
from scenarios.command import navbench
from scenarios.files import records, write_bench, write_plan


@pytest.fixture
def folder(tmp_path):
    plan, bench = write_plan(tmp_path), write_bench(tmp_path)
    return run_plan(plan, bench=bench, out=tmp_path / "run", report=False).folder


def cut(folder, share=0.6, tail=b""):
    """As a kill leaves it: the journal ends anywhere after its header."""
    whole = (folder / "journal.jsonl").read_bytes()
    start = whole.index(b"\n") + 1
    (folder / "journal.jsonl").write_bytes(
        whole[: start + int(share * (len(whole) - start))] + tail
    )
    (folder / "results.csv").unlink()


def test_a_journal_cut_anywhere_resumes_with_nothing_lost_or_doubled(folder, tmp_path):
    for number, share in enumerate([0, *np.random.default_rng(0).random(14)]):
        copy = shutil.copytree(folder, tmp_path / str(number))
        cut(copy, share, b"\0" * 30 * (number % 2))
        before, kept = records(copy, "result"), (copy / "journal.jsonl").read_bytes()
        assert resume_run(copy, report=False).summary["complete"]
        after = records(copy, "result")
        assert after[: len(before)] == before
        assert len(after) == len({record["point_id"] for record in after}) == 6
        assert (copy / "journal.jsonl").read_bytes().startswith(kept)
        assert audit_run(copy) == replay(copy).differences == []


def test_a_record_that_lacks_only_its_newline_counts_once(folder):
    whole = (folder / "journal.jsonl").read_bytes()
    (folder / "journal.jsonl").write_bytes(whole[: whole.index(b"\n", whole.index(b'"result"'))])
    assert load_run(folder).summary["points"] == 1
    assert resume_run(folder, report=False).summary["points"] == len(records(folder, "result")) == 6


def test_an_unfinished_run_reports_as_such(folder):
    cut(folder)
    outcome = navbench("report", folder)
    assert (outcome.status, "UNFINISHED" in outcome.out) == (0, True)
    assert json.loads((folder / "summary.json").read_text(encoding="utf-8"))["complete"] is False


def test_a_changed_bench_is_refused(folder, tmp_path):
    cut(folder)
    before = (folder / "journal.jsonl").read_bytes()
    write_bench(tmp_path, rig={"f2": {"loss_db": 17.0}})
    outcome = navbench("resume", folder)
    assert (outcome.status, "rig.f2.loss_db was 16.0 and is 17.0" in outcome.err) == (2, True)
    assert (folder / "journal.jsonl").read_bytes() == before
    write_bench(tmp_path, instruments={"nav": {"timeout_s": 9}})
    assert navbench("resume", folder).status == 0


def test_new_addresses_are_taken_only_when_asked(folder, tmp_path):
    cut(folder)
    write_bench(tmp_path, instruments={"nav": {"address": "GPIB0::29::INSTR"}})
    assert navbench("resume", folder).status == 2
    assert navbench("resume", folder, "--new-addresses").status == 0
    assert records(folder, "sitting")[-1]["addresses"]["nav"] == "GPIB0::29::INSTR"


def test_a_scale_that_changed_between_sittings_stops_the_run(folder, tmp_path):
    cut(folder)
    path = folder / "journal.jsonl"
    path.write_bytes(path.read_bytes().replace(b'"deflection_gain":1.0', b'"deflection_gain":0.5'))
    write_bench(tmp_path, simulation={"deflection_gain": 0.5})
    outcome = navbench("resume", folder)
    assert (outcome.status, "expected ±90.0 µA" in outcome.err) == (1, True)


def test_another_instrument_is_refused(folder):
    cut(folder)
    path = folder / "journal.jsonl"
    path.write_bytes(path.read_bytes().replace(b"34970A,0,", b"34970A,7,"))
    with pytest.raises(InputError, match=r"instruments\.output was"):
        resume_run(folder)


def test_a_finished_run_is_left_as_it_is(folder):
    before = (folder / "journal.jsonl").read_bytes()
    resume_run(folder, report=False)
    assert (folder / "journal.jsonl").read_bytes() == before


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'{"type":"result"', b'{"type:"result"', "damaged"),
        (b'"format":3', b'"format":4', "Upgrade"),
        (b'"shift_hz"', b'"shift"', "damaged"),
    ],
)
def test_damage_is_named_and_not_passed_over(folder, old, new, words):
    path = folder / "journal.jsonl"
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    outcome = navbench("report", folder)
    assert (outcome.status, words in outcome.err) == (2, True)


def test_replay_finds_a_driver_that_now_says_something_else(folder):
    [path] = (folder / "traffic").iterdir()
    path.write_bytes(
        gzip.compress(gzip.decompress(path.read_bytes()).replace(b"FR 1065", b"FR 1066"))
    )
    outcome = navbench("replay", folder)
    assert outcome.status == 3
    assert "FR 106600000 HZ" in outcome.out
    assert "FR 106500000 HZ" in outcome.out
