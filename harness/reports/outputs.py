"""Writes every output of a run from its journal."""

import errno
import hashlib
from pathlib import Path

from harness.errors import InputError
from harness.files import refuse_link, write_bytes, write_text
from harness.journal.file import FILE_NAME, run_folder
from harness.journal.run import read_run
from harness.reports.files.data_files import Writers, data_writers
from harness.reports.model.judged_run import JudgedRun, judge_run
from harness.reports.model.report import Report
from harness.reports.model.services import has_criteria, services_of
from harness.reports.text.words import LANGUAGES, Words
from procedures.measure.method import CriterionName
from procedures.services.registry import SERVICES


class OutputsLocked(InputError):
    """Some outputs were not written. Windows will not replace a file that Excel has open."""

    def __init__(self, paths: list[Path], command: str, report: Report) -> None:
        super().__init__(
            f"Not written, so out of date or missing: {', '.join(map(str, paths))}. It is open in "
            "another program, such as Excel, or is read-only. Every other output is written. "
            f"Close it, then: {command}"
        )
        self.report = report


def output_folder(folder: Path, report: Report, out: Path | None = None) -> Path:
    """The folder for the outputs. Another criterion gets a subfolder, to keep the run's own."""
    criterion, home = report.judged.method.criterion, out or run_folder(folder)
    return (
        home if criterion == report.judged.run.method.criterion else home / f"criterion-{criterion}"
    )


def _refuse_another_runs(folder: Path, out: Path) -> None:
    if out.is_file():
        raise InputError(f"--out {out} is a file. Name a folder.")
    if (out / FILE_NAME).exists() and not out.samefile(run_folder(folder)):
        raise InputError(f"--out {out} holds another run, whose outputs must stay. Choose another.")


def write_outputs(
    folder: Path,
    *,
    lang: str = "en",
    report: bool = True,
    criterion: CriterionName | None = None,
    out: Path | None = None,
) -> Report:
    """Write the outputs, and return the English report. Without `report`, write only data files."""
    if lang not in LANGUAGES:
        raise InputError(f"lang {lang}: choose {' or '.join(LANGUAGES)}.")
    run = read_run(folder)
    if criterion and not has_criteria(run):
        raise InputError(
            f"--criterion {criterion} is for localizer and VOR receivers, and {folder} has only "
            f"{' and '.join(SERVICES[service].label for service in services_of(run))}. Leave "
            "it out. Another criterion for these needs another run."
        )
    english = Report(judge_run(run, criterion))
    if out:
        _refuse_another_runs(folder, out)
    writers = data_writers(english)
    if report:
        writers |= _report_writers(english.judged, Words(lang), run_folder(folder) / FILE_NAME)
    home = output_folder(folder, english, out)
    for own_folder in {home, home / "tables"} - {out or run_folder(folder)}:
        refuse_link(own_folder)
    locked = []
    for name, write in writers.items():
        path = home / name
        try:
            write(path)
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno != errno.EROFS:
                raise
            locked.append(path)
    if len(locked) == len(writers):
        raise InputError(
            f"{home} cannot be written to. "
            f"For the outputs elsewhere: navbench report {folder} --out DIR"
        )
    if locked:
        options = f" --lang {lang}" * (lang != "en") + f" --criterion {criterion}" * bool(criterion)
        options += f" --out {out}" * bool(out)
        raise OutputsLocked(locked, f"navbench report {folder}{options}", english)
    return english


def _report_writers(judged: JudgedRun, words: Words, journal: Path) -> Writers:
    from harness.reports.files.workbook import workbook
    from harness.reports.html.page import render_report

    checksum = None
    # A journal that is still growing has no checksum worth printing.
    if judged.run.events and judged.run.events[-1]["type"] == "stop":
        with journal.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
    report = Report(judged, words, checksum)
    return {
        "report.html": lambda path: write_text(path, render_report("report.html", report)),
        "report.xlsx": lambda path: write_bytes(path, workbook(report)),
    }
