"""Running a plan and loading a run from Python."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.journal.run import read_run
from harness.reports.model.judged_run import judge_run
from harness.reports.model.report import Report
from harness.reports.model.tallies import READING_COLUMNS, TALLY_COLUMNS, tally_rows
from harness.reports.outputs import write_outputs
from harness.runs import runner
from harness.runs.preview import preview
from harness.runs.prompt import ConsoleOperator
from harness.runs.sitting import Observer
from harness.runs.station import choose_receiver
from instruments.rig.sources import OffReport
from instruments.roles import Operator
from procedures.sm1140.deviation import NEEDLE

if TYPE_CHECKING:
    import pandas as pd

Value = TypeVar("Value", str, float)

_DWELL_COLUMNS = (
    *("number", "point_id", "level_dbm", "shift_hz", "cause"),
    *("two_sigma_ua", "mean_shift_ua", "excursion_ua", "bench_s"),
)
_NUMERIC_SUFFIXES = ("_mhz", "_khz", "_dbm", "_db", "_ua", "_us", "delta_f3", "ddm")


def _frame(rows: Any, columns: Sequence[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)


@dataclass(frozen=True, repr=False)
class Run:
    """A run, read from its journal."""

    folder: Path
    _report: Report

    def __repr__(self) -> str:
        marks = " SIMULATED" * self.summary["simulated"]
        marks += " unfinished" * (not self.summary["complete"])
        return f"<Run {self.folder}{marks}>"

    @property
    def summary(self) -> dict[str, Any]:
        """As `summary.json`."""
        return dict(self._report.summary)

    @cached_property
    def results(self) -> "pd.DataFrame":
        """As `results.csv`."""
        columns, rows = self._report.data_tables["results"]
        numeric = [c for c in columns if c.endswith(_NUMERIC_SUFFIXES) and c != "dial_mhz"]
        return _frame(rows, columns).astype(dict.fromkeys(numeric, float))

    @cached_property
    def limits(self) -> "pd.DataFrame":
        """As `limits.csv`."""
        columns, rows = self._report.data_tables["limits"]
        return _frame(rows, columns)

    @cached_property
    def responses(self) -> "pd.DataFrame":
        """As `responses.csv`."""
        columns, rows = self._report.data_tables["responses"]
        return _frame(rows, columns)

    @cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """As the files in `tables/`, by name."""
        names, tables = (
            (table.name for table in self._report.judged.tables),
            self._report.data_tables,
        )
        return {name: _frame(tables[f"tables/{name}"].rows) for name in names}

    @cached_property
    def dwells(self) -> "pd.DataFrame":
        """The dwells of `results`, with their samples as arrays in `deflection_ua` and `flag`."""
        run = self._report.judged.run
        rows = [
            {
                "point_id": point_id,
                **{key: getattr(dwell, key) for key in ("number", "level_dbm", "shift_hz")},
                **dwell.recorded,
                **{key: getattr(dwell.reading.samples, key) for key in ("deflection_ua", "flag")},
            }
            for point_id, attempt in run.attempts.items()
            for dwell in attempt.dwells(NEEDLE)
            if not run.points[point_id].is_check
        ]
        return _frame(rows, (*_DWELL_COLUMNS, "deflection_ua", "flag"))

    @cached_property
    def tallies(self) -> "pd.DataFrame":
        """All that was counted or heard, for points and checks alike, in the order of each."""
        numeric = ("level_dbm", "f1_mhz", *READING_COLUMNS)
        frame = _frame(list(tally_rows(self._report.judged.run)), TALLY_COLUMNS)
        return frame.astype(dict.fromkeys(numeric, float))


class _Warner(Observer):
    def rf_off(self, report: OffReport) -> None:
        if report.failed or report.unconfirmed or report.by_hand:
            logging.getLogger("navbench").warning("%s", report)


def _several(value: Value | Sequence[Value] | None) -> Sequence[Value] | None:
    return [value] if isinstance(value, str | int | float) else value


def run_plan(
    plan: str | Path = "quick",
    *,
    bench: str | Path = "sim",
    receiver: str | Path | None = None,
    seed: int = 0,
    search: str | None = None,
    service: str | Sequence[str] | None = None,
    test: str | Sequence[str] | None = None,
    wanted_dbm: float | Sequence[float] | None = None,
    out: str | Path | None = None,
    name: str | None = None,
    operator: Operator | None = None,
    report: bool = True,
    wanted_mhz: float | Sequence[float] | None = None,
) -> Run:
    """As `navbench run`. Without `operator`, a real bench prompts in the terminal."""
    chosen = load_plan(
        plan,
        search=search,
        services=_several(service),
        tests=_several(test),
        wanted_dbm=_several(wanted_dbm),
        wanted_mhz=_several(wanted_mhz),
    )
    laid_out = preview(chosen, load_bench(bench))
    model = choose_receiver(laid_out.bench, receiver)
    name = runner.name_receiver(laid_out.bench, model, name)
    folder = runner.new_folder(name) if out is None else Path(out)
    runner.start(folder, laid_out, model, name, seed, operator or ConsoleOperator(), _Warner())
    return Run(folder, write_outputs(folder, report=report))


def resume_run(
    folder: str | Path,
    *,
    operator: Operator | None = None,
    report: bool = True,
    allow_commands: bool = False,
) -> Run:
    """As `navbench resume`."""
    someone = operator or ConsoleOperator()
    runner.resume(Path(folder), operator=someone, observer=_Warner(), allow_commands=allow_commands)
    return Run(Path(folder), write_outputs(Path(folder), report=report))


def load_run(folder: str | Path) -> Run:
    """Finished or not. Nothing is written."""
    return Run(Path(folder), Report(judge_run(read_run(Path(folder)))))


def audit_run(folder: str | Path) -> list[str]:
    """Each departure from SM.1140 §5.1.6 in a journal, judged again from the raw samples."""
    return list(load_run(folder).summary["audit_faults"])
