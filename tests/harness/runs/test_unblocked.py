"""A paused terminal, a closed pipe, a slow disk and a replaced journal."""

import os
import select
import shutil
import subprocess
import sys
import threading
import time

import pytest

from harness import BenchFault, audit_run, load_run
from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.journal import background
from harness.journal import file as journal
from harness.journal.kept_file import KeptFile
from harness.runs import runner
from harness.runs.preview import preview
from harness.runs.sitting import Observer
from harness.runs.station import choose_receiver
from scenarios.command import navbench
from scenarios.files import records, write_plan
from scenarios.served import wait_until

LONG = ("quick", "--service", "loc", "--test", "b1-offset")


def start(folder, **streams):
    command = [sys.executable, "-m", "harness", "run", *LONG, "--out", str(folder)]
    return subprocess.Popen(command, env=os.environ | {"TERM": "xterm"}, **streams)


def count(folder, kind):
    return len(records(folder, kind)) if (folder / "journal.jsonl").exists() else 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_run_goes_on_at_a_paused_terminal(tmp_path):
    import pty
    import termios

    screen, line = pty.openpty()
    with start(tmp_path, stdin=line, stdout=line, stderr=line) as run:
        try:
            wait_until(lambda: count(tmp_path, "sitting"), run)
            termios.tcflow(line, termios.TCOOFF)  # as Ctrl-S does
            assert not count(tmp_path, "stop")
            wait_until(lambda: count(tmp_path, "stop"), run)
            termios.tcflow(line, termios.TCOON)
            shown = b""
            while run.poll() is None:
                shown += os.read(screen, 65536) if select.select([screen], [], [], 0.1)[0] else b""
        finally:
            run.kill()
            os.close(screen)
            os.close(line)
    assert (run.returncode, records(tmp_path)[-1]["reason"]) == (0, "finished")
    assert b"RF is off on" in shown


def test_the_run_goes_on_when_its_reader_has_gone(tmp_path):
    with start(tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        wait_until(lambda: count(tmp_path, "sitting"), run)
        run.stdout.close()
    assert (run.returncode, records(tmp_path)[-1]["reason"]) == (0, "finished")
    assert (tmp_path / "report.html").is_file()


def replace_by_copy(path):
    shutil.copy(path, path.with_name("copy"))
    path.with_name("copy").replace(path)


def replace_by_older_copy(path):
    path.with_name("copy").write_bytes(path.read_bytes()[:-700])
    path.with_name("copy").replace(path)


def save_from_an_editor(path):
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes()[:-700].replace(b"\n", b"\r\n"))


def delete(path):
    path.unlink()


@pytest.mark.parametrize(
    "meddle", [replace_by_copy, replace_by_older_copy, save_from_an_editor, delete]
)
def test_nothing_is_lost_when_the_files_are_replaced(tmp_path, meddle):
    if sys.platform == "win32" and meddle is not save_from_an_editor:
        pytest.skip("Windows refuses that while the file is open")
    folder = tmp_path / "run"

    class Meddler(Observer):
        def notice(self, run, record):
            if record["type"] == "result" and len(run.results) == 1:
                meddle(folder / "journal.jsonl")
                meddle(folder / "traffic" / "sitting-001.jsonl.gz")

    laid_out = preview(load_plan(write_plan(tmp_path)), load_bench("sim"))
    runner.start(folder, laid_out, choose_receiver(laid_out.bench, None), "x", 0, None, Meddler())
    assert load_run(folder).summary["complete"]
    assert audit_run(folder) == []
    assert navbench("replay", folder).status == 0
    assert (folder / "journal.jsonl.replaced-1").exists() == (meddle is save_from_an_editor)


@pytest.fixture
def stalled_disk(tmp_path, monkeypatch):
    """A writer as a real bench has, and the event that lets its disk go on."""
    journal.create(tmp_path, {})
    stalled, goes_on = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda file: (stalled.set(), goes_on.wait(20)))
    writer = journal.JournalWriter(tmp_path, in_background=True)
    writer.append({"type": "dwell", "number": 0})
    stalled.wait(20)
    yield writer, goes_on
    goes_on.set()


def test_a_stalled_disk_holds_nothing_up_and_loses_nothing(tmp_path, stalled_disk):
    writer, goes_on = stalled_disk
    for number in range(1, 50):
        writer.append({"type": "dwell", "number": number})
    assert count(tmp_path, "dwell") == 1
    goes_on.set()
    writer.close()
    assert [each["number"] for each in records(tmp_path, "dwell")] == list(range(50))


def test_a_disk_that_stays_stalled_stops_the_run(tmp_path, stalled_disk, monkeypatch):
    writer, goes_on = stalled_disk
    monkeypatch.setattr(journal, "MOST_BEHIND_S", -1)
    with pytest.raises(BenchFault, match="behind the bench"):
        writer.append({"type": "result"})
    writer.append({"type": "stop"})
    goes_on.set()
    writer.close()
    assert [each["type"] for each in records(tmp_path)] == ["header", "dwell", "result", "stop"]


def test_a_failure_in_the_background_is_not_missed(tmp_path):
    journal.create(tmp_path, {})
    writer = journal.JournalWriter(tmp_path, room_bytes=5, in_background=True)
    with pytest.raises(BenchFault, match="Free some space"):
        writer.append({"type": "result"})
        writer.close()


def test_a_file_that_windows_will_not_replace_is_mended_in_place(tmp_path, monkeypatch):
    def refuse(self, target):
        raise PermissionError

    (path := tmp_path / "file").write_bytes(b"one two ")
    kept = KeptFile(path)
    path.write_bytes(b"one ")
    monkeypatch.setattr(type(path), "replace", refuse)
    kept.append(b"three ")
    kept.append(b"four")
    kept.close()
    assert path.read_bytes() == b"one two three four"


def test_an_edit_of_the_same_length_is_undone_and_kept(tmp_path):
    (path := tmp_path / "file").write_bytes(b"one two ")
    kept = KeptFile(path)
    with path.open("r+b") as file:
        file.write(b"ONE")
    kept.append(b"three")
    kept.close()
    assert path.read_bytes() == b"one two three"
    assert (tmp_path / "file.replaced-1").read_bytes().startswith(b"ONE two ")


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted")
def test_a_journal_deleted_while_nothing_is_written_comes_back(tmp_path):
    journal.create(tmp_path, {})
    writer = journal.JournalWriter(tmp_path, in_background=True)
    whole = (path := tmp_path / journal.FILE_NAME).read_bytes()
    path.unlink()
    time.sleep(background.IDLE_S + 2)
    assert path.read_bytes() == whole
    writer.close()
