"""Prints a report in the terminal."""

from typing import Literal

from rich import box
from rich.table import Table

from harness.cli.console import out
from harness.reports.model.report import Report

_MOST_LINES = 8


def print_tables(report: Report, every: bool) -> None:
    for table in report.text_tables(every):
        grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        for number, head in enumerate(table.head):
            overflow: Literal["ellipsis", "fold"] = (
                "ellipsis" if number < table.key_count else "fold"
            )
            grid.add_column(head, justify="right" if head else "left", overflow=overflow)
        for row in table.rows:
            grid.add_row(*row)
        out.print(f"\n{table.title}", style="bold")
        out.print(table.caption)
        out.print(grid, soft_wrap=False)
        for note in table.notes:
            out.print(note)


def print_summary(report: Report) -> None:
    words = report.words
    out.print(f"\n{report.work}", style="bold")
    for line in report.outcomes:
        out.print(f"  {line}")
    for caution in report.cautions:
        out.print(f"! {caution.text}", style="yellow")
    verdict = words(f"verdict.{report.verdict}").upper() + " (SIMULATED)" * report.simulated
    out.print(f"\n{words('page.verdict')}: {verdict}", style="bold")
    out.print(report.because)
    for part in (part for part in report.parts if part.checks):
        out.print(f"  {part.name}: {words(f'verdict.{part.verdict}')}, {part.gist(words)}")
    _print_some(words("page.failed"), report.failures)
    _print_some(words("page.unsure"), report.undecided)
    _print_some(words("page.remedies"), report.remedies)


def _print_some(title: str, lines: list[str]) -> None:
    if lines:
        out.print(f"{title}:", style="bold")
    for line in lines[:_MOST_LINES]:
        out.print(f"  {line}")
    if len(lines) > _MOST_LINES:
        out.print(f"  and {len(lines) - _MOST_LINES} more, in the report")
