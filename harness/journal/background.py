"""Writes to the terminal and the disk on another thread, so that the bench never waits for them."""

import atexit
import contextlib
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Self, TextIO, cast

LAST_WORDS_S = 1.0  # how long to wait at the end for output that is still queued
IDLE_S = 1.0


class Background:
    """Does jobs in order on a thread of its own. After one has failed, it does no more.

    `when_idle` is done every second in which there is no other job.
    """

    def __init__(self, when_idle: Callable[[], object] | None = None) -> None:
        self._when_idle = when_idle
        self.error: Exception | None = None
        self._jobs: queue.SimpleQueue[tuple[float, Callable[[], object]] | None]
        self._jobs = queue.SimpleQueue()
        self._posted_s: float | None = None
        self._done = threading.Event()
        atexit.register(self.finish)
        threading.Thread(target=self._work, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self.finish()
        if self.error and not any(raised):
            raise self.error

    @property
    def behind_s(self) -> float:
        """How long ago the current job was posted."""
        posted_s = self._posted_s
        return 0.0 if posted_s is None else time.monotonic() - posted_s

    def post(self, job: Callable[[], object]) -> None:
        self._jobs.put((time.monotonic(), job))

    def finish(self, timeout_s: float | None = None) -> None:
        """Wait for the jobs. Any that remain after `timeout_s` are done before Python exits."""
        self._jobs.put(None)
        self._done.wait(timeout_s)

    def _next(self) -> tuple[float, Callable[[], object]] | None:
        try:
            return self._jobs.get(timeout=IDLE_S if self._when_idle else None)
        except queue.Empty:
            assert self._when_idle
            return time.monotonic(), self._when_idle

    def _work(self) -> None:
        while posted := self._next():
            self._posted_s, job = posted
            try:
                if self.error is None:
                    job()
            except Exception as error:
                self.error = error
            self._posted_s = None
        self._done.set()
        atexit.unregister(self.finish)


class _Unblocked:
    """A text stream whose writes never wait and never fail."""

    def __init__(self, stream: TextIO, background: Background) -> None:
        self.background: Background | None = background
        self._stream = stream

    def write(self, text: str) -> int:
        if self.background:
            self.background.post(lambda: self._show(text))
        else:
            self._show(text)
        return len(text)

    def flush(self) -> None:
        pass

    def fileno(self) -> int:
        if sys.platform == "win32":  # with a descriptor, rich uses console calls, which can block
            raise OSError("this stream is written in the background")
        return self._stream.fileno()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _show(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except ValueError:  # the stream is closed, or cannot encode the text
            pass
        except OSError:  # the pipe's reader has gone, so later output is discarded
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextlib.contextmanager
def unblocked_output() -> Iterator[None]:
    """Send stdout and stderr through a thread, so that a paused terminal cannot stop a run."""
    background = Background()
    real = {name: stream for name in ("stdout", "stderr") if (stream := getattr(sys, name))}
    stand_ins = {name: _Unblocked(stream, background) for name, stream in real.items()}
    try:
        for name, stand_in in stand_ins.items():
            setattr(sys, name, cast(TextIO, stand_in))
        yield
    finally:
        for name, stand_in in stand_ins.items():
            stand_in.background = None
            if getattr(sys, name) is stand_in:
                setattr(sys, name, real[name])
        background.finish(LAST_WORDS_S)


def wait_until_shown() -> None:
    """Wait until all output is shown. Call it only with RF off: a paused terminal blocks it."""
    if background := getattr(sys.stderr, "background", None):
        shown = threading.Event()
        background.post(shown.set)
        while not (shown.wait(0.2) or background.error):  # in steps, for Ctrl-C on Windows
            pass
