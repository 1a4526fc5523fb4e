"""The terminal during a run: the progress bar, and the operator's prompts."""

import time
from collections.abc import Sequence

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from harness.cli.console import err
from harness.journal.file import Record
from harness.journal.forecast import duration_text
from harness.journal.run import RunRecord
from harness.runs.prompt import ConsoleOperator
from harness.runs.sitting import Observer
from instruments.rig.sources import OffReport
from instruments.roles import Action

REDRAW_S = 0.25


class Terminal(Observer):
    """Both the `Observer` and the `Operator` of a run."""

    def __init__(self) -> None:
        self.off: OffReport | None = None
        self._progress = Progress(
            BarColumn(20),
            MofNCompleteColumn(),
            TextColumn("{task.description}", markup=False),
            console=err,
            transient=True,
            auto_refresh=False,  # or a terminal paused overnight would have hours to catch up on
            disable=not err.is_terminal,
        )
        self._task = self._progress.add_task("", total=None)
        self._started_s = time.perf_counter()
        self._drawn_s = 0.0
        self._first_count = 0
        self._tenths = 0
        self._called = False

    def perform(self, actions: Sequence[Action]) -> None:
        self._progress.stop()
        ConsoleOperator().perform(actions)
        self._called = True

    def notice(self, run: RunRecord, record: Record) -> None:
        if record["type"] == "sitting":
            self._first_count = len(run.results)
        elif record["type"] == "fault":
            self.repeating(record["message"])
        elif record["type"] == "failed":
            err.print(f"A proof failed. {record['message']}", style="yellow")
        elif record["type"] == "withdrawn":
            count = len(record["point_ids"])
            err.print(f"Results withdrawn, to be measured again: {count}.", style="yellow")
        elif record["type"] == "irregular":
            err.print("The response rises and falls again, so the search is now a staircase.")
        elif record["type"] == "proving":
            self._progress.update(self._task, description="proving the bench")
        elif record["type"] == "waiting":
            text = f"Waiting {duration_text(record['seconds'])} {record['reason']}."
            self._progress.update(self._task, description="waiting for the receiver")
            err.print(text, style="yellow")
        elif record["type"] == "answer" and self._called:
            err.print("Stay a moment: the bench is being proved, and may call again.")
        elif record["type"] == "begin" and self._called:
            self._dismiss(run)
        elif record["type"] in ("connected", "result"):
            self._show(run)

    def repeating(self, fault: object) -> None:
        err.print(f"Repeating after a fault: {fault}", style="yellow")

    def rf_off(self, report: OffReport) -> None:
        self.off = report
        self._progress.stop()
        err.print(str(report), style="bold red" if report.failed else None)

    def _dismiss(self, run: RunRecord) -> None:
        self._called, text = False, "That was the last call."
        if call := run.forecast.next_call:
            text = f"The next call comes in about {duration_text(call[0])}."
        err.print(f"Measuring. {text}")
        self._show(run)

    def _show(self, run: RunRecord) -> None:
        done, total = len(run.results), len(run.points)
        text = f"{duration_text(run.forecast.left_s)} left"
        if run.simulated:
            each_s = (time.perf_counter() - self._started_s) / max(done - self._first_count, 1)
            text = f"{duration_text(each_s * (total - done))} left (simulated bench: {text})"
        elif call := run.forecast.next_call:
            text += f", next call in {duration_text(call[0])}"
        self._progress.update(self._task, completed=done, total=total, description=text)
        if err.is_terminal:
            self._progress.start()
            if time.perf_counter() > self._drawn_s + REDRAW_S:
                self._drawn_s = time.perf_counter()
                self._progress.refresh()
        elif 10 * done // total > self._tenths:
            self._tenths = 10 * done // total
            err.print(f"{done}/{total} points, {text}")
