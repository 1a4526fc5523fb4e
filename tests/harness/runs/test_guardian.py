"""A hard kill on a bench that passes for real, and the end of a Windows session."""

import ctypes
import queue
import signal
import subprocess
import sys
import threading
from unittest import mock

import pytest

from harness.config.bench import load_bench
from harness.runs import guard, guardian
from harness.runs.windows import on_windows
from instruments.rig.sources import OffReport
from scenarios.files import write_bench, write_plan
from scenarios.served import serving_as_real, spawn, wait_until

NOTE = [sys.executable, "-c", "import sys; open('told', 'a').write(sys.argv[1])", "{message}"]
NOTHING = [sys.executable, "-c", ""]


def test_after_a_hard_kill_rf_goes_off_and_resume_goes_on(tmp_path):
    bench, folder = tmp_path / "bench.toml", tmp_path / "run"
    steps = dict.fromkeys(["receiver", "notches", "path", "load", "programme"], NOTHING)
    with serving_as_real(bench, commands=steps, notices={"stopped": NOTE}) as outputs_on:
        with spawn("run", write_plan(tmp_path), "--bench", bench, "--out", folder) as run:
            wait_until(outputs_on, run)
            run.kill()
            run.wait()
            with guard.locked(load_bench(bench)):  # as the next navbench does, at once
                assert outputs_on() == []
            assert "navbench was killed. RF is off on nav." in run.communicate()[1]
        assert "RF is off on nav." in (folder / "guardian.log").read_text(encoding="utf-8")
        assert "it was killed" in (tmp_path / "told").read_text()
        with spawn("resume", folder, "--allow-commands") as resumed:
            wait_until(outputs_on, resumed)
            resumed.terminate()
            errors = resumed.communicate()[1]
        assert outputs_on() == []
    assert ("was killed" in errors) == (sys.platform == "win32")  # which has no gentler way


def test_a_guardian_that_cannot_start_is_reported(tmp_path, monkeypatch):
    bench = load_bench(write_bench(tmp_path, simulation=None, calibration=None))
    monkeypatch.setattr(subprocess, "Popen", mock.Mock(side_effect=FileNotFoundError))
    with pytest.warns(UserWarning, match="navbench off"), guard.reserved(bench):
        pass


class User32:
    """One window and its queue of messages."""

    def __init__(self):
        self.messages, self.answers = queue.Queue(), queue.Queue()
        self.CreateWindowExW = mock.Mock(return_value=7)
        self.PostMessageW = mock.Mock(side_effect=lambda *message: self.messages.put(message))
        self.DefWindowProcW = mock.Mock(side_effect=self._default)

    def _default(self, window, message, wparam, lparam):
        return self.procedure(window, 0x02, 0, 0) if message == 0x10 else 0  # close destroys

    def SetWindowLongPtrW(self, window, index, procedure):
        assert (window.value, index) == (7, -4)
        self.procedure = procedure

    def PostQuitMessage(self, status):
        self.messages.put(None)

    def GetMessageW(self, *_):
        self.taken = self.messages.get()
        return int(self.taken is not None)

    def DispatchMessageW(self, _):
        self.answers.put(self.procedure(*self.taken))

    def send(self, message, wparam):
        self.messages.put((7, message, wparam, 0))


def test_a_log_off_is_a_ctrl_c_that_windows_waits_for(monkeypatch):
    """Against a stand-in for Windows, with the message numbers of Microsoft's documentation."""
    interrupted, user = threading.Event(), User32()
    monkeypatch.setattr(signal, "raise_signal", lambda number: interrupted.set())
    with on_windows(mock.Mock(**{"GetStdHandle.return_value": 1}), user, ctypes.CFUNCTYPE):
        style, *_, parent, _, _, _ = user.CreateWindowExW.call_args.args
        assert (style, parent) == (0, None)  # a message-only window would hear nothing
        user.send(0x11, 0)  # may the session end?
        user.send(0x16, 0)  # another program said no
        assert [user.answers.get(timeout=20) for _ in range(2)] == [1, 0]
        assert not interrupted.is_set()
        user.send(0x16, 1)
        assert interrupted.wait(20)
        assert user.answers.empty()
    assert user.answers.get_nowait() == 0


def test_the_guardian_tries_again_with_a_generator_that_does_not_answer(monkeypatch):
    answers = [OffReport(failed={"f1": "timeout"})] * 2 + [OffReport(confirmed=["f1"])]
    monkeypatch.setattr(guardian.time, "sleep", lambda seconds: None)
    assert (
        guardian._switch_off(mock.Mock(all_off=mock.Mock(side_effect=answers)))
        == "RF is off on f1."
    )
