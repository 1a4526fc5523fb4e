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
from harness.reports.files.data_files import table_rows
from harness.reports.model.check_rows import (
    limit_columns,
    limit_rows,
    response_columns,
    response_rows,
)
from harness.reports.model.digest import JudgedRun, digest
from harness.reports.model.results import result_columns
from harness.reports.model.tallies import READING_COLUMNS, TALLY_COLUMNS, tally_rows
from harness.reports.outputs import write_outputs
from harness.runs import runner
from harness.runs.preview import preview
from harness.runs.prompt import ConsoleOperator
from harness.runs.sitting import Observer
from harness.runs.station import choose_receiver
from instruments.rig.sources import OffReport
from instruments.roles import Operator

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
    _digest: JudgedRun

    def __repr__(self) -> str:
        marks = " SIMULATED" * self.summary["simulated"]
        marks += " unfinished" * (not self.summary["complete"])
        return f"<Run {self.folder}{marks}>"

    @property
    def summary(self) -> dict[str, Any]:
        """As `summary.json`."""
        return dict(self._digest.summary)

    @cached_property
    def results(self) -> "pd.DataFrame":
        """As `results.csv`."""
        columns = result_columns(self._digest.run)
        numeric = [c for c in columns if c.endswith(_NUMERIC_SUFFIXES) and c != "dial_mhz"]
        return _frame(self._digest.result_rows(), columns).astype(dict.fromkeys(numeric, float))

    @cached_property
    def limits(self) -> "pd.DataFrame":
        """As `limits.csv`."""
        run = self._digest.run
        return _frame(limit_rows(run, self._digest.ruling), limit_columns(run))

    @cached_property
    def responses(self) -> "pd.DataFrame":
        """As `responses.csv`."""
        run = self._digest.run
        return _frame(response_rows(run, self._digest.ruling), response_columns(run))

    @cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """As the files in `tables/`, by name."""
        simulated = self._digest.run.simulated
        return {table.name: _frame(table_rows(table, simulated)) for table in self._digest.tables}

    @cached_property
    def dwells(self) -> "pd.DataFrame":
        """The dwells of `results`, with their samples as arrays in `deflection_ua` and `flag`."""
        rows = [
            (
                *(getattr(dwell, column) for column in _DWELL_COLUMNS),
                dwell.samples.deflection_ua,
                dwell.samples.flag,
            )
            for dwells in self._digest.run.dwells.values()
            for dwell in dwells
            if not self._digest.run.points[dwell.point_id].is_check
        ]
        return _frame(rows, (*_DWELL_COLUMNS, "deflection_ua", "flag"))

    @cached_property
    def tallies(self) -> "pd.DataFrame":
        """All that was counted or heard, for points and checks alike, in the order of each."""
        numeric = ("level_dbm", "f1_mhz", *READING_COLUMNS)
        frame = _frame(list(tally_rows(self._digest.run)), TALLY_COLUMNS)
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
    return Run(Path(folder), digest(read_run(Path(folder))))


def audit_run(folder: str | Path) -> list[str]:
    """Each departure from SM.1140 §5.1.6 in a journal, judged again from the raw samples."""
    return list(load_run(folder).summary["audit_faults"])
