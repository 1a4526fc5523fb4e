"""A run in progress, as the live page shows it. Only the journal is read, and never locked."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.journal.file import FILE_NAME
from harness.journal.forecast import duration_text
from harness.journal.run import RunFollower, RunRecord
from harness.reports.html.page import render, render_report
from harness.reports.model.heading import heading_of
from harness.reports.model.judged_run import judge_run
from harness.reports.model.point_data import PointData
from harness.reports.model.provenance import stop_text
from harness.reports.model.report import Report
from harness.reports.model.services import services_of
from harness.reports.text.words import Words
from procedures.measure.method import MAX_SAMPLES
from procedures.measure.service import service_of
from procedures.sm1140.deviation import INTERVAL_S

SILENT_S = 120.0  # a run that writes nothing for this long, beyond a dwell, is shown as silent
BUSY_S = 600.0  # a proof, or a wait for the receiver, may write nothing for this long
_SLOWEST_DWELL = 4  # times the usual dwell, which is that of a receiver that passes easily
_REBUILD_SHARE = 0.1  # the most of one core's time that rebuilding tables and plots may take


class LiveRun:
    """Follows a run's journal. One lock covers all that is read, so threads may share it."""

    _edition: str

    def __init__(self, folder: Path, words: Words, now_s: Callable[[], float] = time.time) -> None:
        self._folder = folder
        self._words = words
        self._now_s = now_s
        self._lock = threading.Lock()
        self._start()

    def page(self) -> str:
        with self._lock:
            return render("live.html", heading_of(self._run, self._words))

    def state(self) -> dict[str, Any]:
        """Read the journal's new lines, and give the status. A new `edition` means new results."""
        with self._lock:
            self._refresh()
            run, status, latest_id = self._run, self._status(), self._run.latest_point_id
            latest = self._point(latest_id, running=True) if latest_id else None
            return {
                "status": status["kind"],
                "html": render(
                    "status.html", heading_of(run, self._words), **status, **self._progress()
                ),
                "latest": latest,
                "edition": self._current_edition(),
            }

    def results(self) -> str:
        with self._lock:
            edition = self._current_edition()
            if edition != self._edition:
                started_s = time.perf_counter()
                report = Report(judge_run(self._run), self._words)
                self._results = render_report("results.html", report)
                self._edition = edition
                took_s = time.perf_counter() - started_s
                self._rebuild_at_s = self._now_s() + took_s / _REBUILD_SHARE
            return self._results

    def point(self, point_id: str) -> dict[str, Any] | None:
        with self._lock:
            return self._point(point_id) if point_id in self._run.points else None

    def _start(self) -> None:
        follower = RunFollower(self._folder)
        self._run: RunRecord = follower.refresh()
        self._follower = follower
        self._words = self._words.about(services_of(self._run))
        method, points = self._run.method, self._run.points.values()
        costs = (e.cost(p, method) for p in points for e in service_of(p).indicators(p, method))
        self._slowest_dwell_s = _SLOWEST_DWELL * max(each.dwell_s for each in costs)
        self._first_bytes = self._read_first_bytes()
        status = (self._folder / FILE_NAME).stat()
        self._size, self._written_s = status.st_size, status.st_mtime
        self._damage: str | None = None
        self._edition = self._results = ""
        self._rebuild_at_s = 0.0

    def _read_first_bytes(self) -> bytes:
        """The start of the header. It has the time of the run, so it identifies the journal."""
        with (self._folder / FILE_NAME).open("rb") as file:
            return file.read(200)

    def _refresh(self) -> None:
        try:
            size = (self._folder / FILE_NAME).stat().st_size
            if size < self._size or self._read_first_bytes() != self._first_bytes:
                self._start()
            elif self._damage and size != self._size:
                # The follower is already past the damage, and would go on as if there were none.
                self._size = size
                self._start()
            elif size != self._size:
                # Windows may not update the time of an open file, so our own clock is used.
                self._size, self._written_s = size, self._now_s()
                self._follower.refresh()
        except InputError as error:
            self._damage = str(error)
        except OSError as error:
            self._damage, self._size = f"{error.filename}: {error.strerror}", -1

    def _stop(self) -> dict[str, Any] | None:
        events = self._run.events
        return events[-1] if events and events[-1]["type"] == "stop" else None

    def _current_edition(self) -> str:
        if self._edition and not self._stop() and self._now_s() < self._rebuild_at_s:
            return self._edition
        run = self._run
        return f"{run.header['time']}/{len(run.results)}/{len(run.events)}"

    def _point(self, point_id: str, running: bool = False) -> dict[str, Any]:
        data = PointData(self._run, self._run.method, self._words)
        data.add(self._run.points[point_id], self._run.results.get(point_id))
        document = data.document()
        if running:
            document["points"][point_id]["chosen"] = None
        return {"id": point_id, **document}

    def _status(self) -> dict[str, Any]:
        words, events = self._words, self._run.events
        since_write_s = max(0.0, self._now_s() - self._written_s)
        kind, text, actions, alarm = "running", "", [], ""
        if self._damage:
            kind, text = "damaged", self._damage
        elif stop := self._stop():
            kind = "finished" if self._run.complete else "stopped"
            if kind == "stopped":
                text = words("live.stopped_text", why=stop_text(stop, words).rstrip("."))
            if failed := (stop.get("rf_off") or {}).get("failed"):
                alarm = words("live.rf_on", ports=", ".join(failed))
        elif events and events[-1]["type"] == "call":
            kind, text = "waiting", words("live.waiting_text", ago=duration_text(since_write_s))
            actions = [words.recorded(action) for action in events[-1]["actions"]]
        elif (busy := self._busy_with()) and since_write_s < BUSY_S:
            text = words(f"live.{busy}")
        elif since_write_s > SILENT_S + self._longest_dwell_s():
            kind, text = "silent", words("live.silent_text", ago=duration_text(since_write_s))
        return {"kind": kind, "text": text, "actions": actions, "alarm": alarm}

    def _busy_with(self) -> str | None:
        """Whether the run is "proving" or "recovering". Either writes nothing for minutes."""
        for event in reversed(self._run.events):
            if event["type"] == "waiting" and event["bench_s"] == self._run.bench_s:
                return "recovering"
            if event["type"] in ("proving", "proof"):
                return "proving" if event["type"] == "proving" else None
        return None

    def _longest_dwell_s(self) -> float:
        method, dwell = self._run.method, self._run.method.dwell
        samples = max(dwell.samples, dwell.a1_samples, dwell.baseline_samples)
        samples = MAX_SAMPLES if method.precision_db else samples
        reading_s = max(samples * INTERVAL_S, self._slowest_dwell_s)
        return reading_s + max(dwell.settle_s, dwell.baseline_settle_s)

    def _progress(self) -> dict[str, Any]:
        run, words = self._run, self._words
        call = run.forecast.next_call
        return {
            "done": len(run.results),
            "planned": len(run.points),
            "complete": run.complete,
            "elapsed": duration_text(run.bench_s),
            "left": duration_text(run.forecast.left_s),
            "next_in": words("live.next_in", time=duration_text(call[0])) if call else "",
            "next_actions": [words.recorded(action) for action in call[1]] if call else [],
        }
