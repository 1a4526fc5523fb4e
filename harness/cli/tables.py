"""A run's tables in the terminal."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from rich import box
from rich.table import Table as Grid

from harness.cli.console import out
from harness.journal.forecast import duration_text
from harness.reports.model import answer
from harness.reports.model.digest import JudgedRun
from harness.reports.model.grids import NOTE_MARKS, caveats, key_text
from harness.reports.model.phrases import derived_text, known_text, limit_tag
from harness.reports.model.tables import NOTES, Quantity, Table, cell_value
from harness.reports.text.words import TERMINAL
from procedures.judging.bounds import shown
from procedures.judging.verdict import Verdict, known
from procedures.model.points import Purpose
from procedures.services import SERVICES
from procedures.sm1140.comparisons import Measured

NO_BREAK = "\xa0"
_MOST_LINES = 8
_HEADINGS = {"wanted_mhz": "wanted", "dial_mhz": "dial", "delta_f3": "Δf³", "offset_khz": "Δf kHz"}
_QUANTITIES = {
    "threshold_dbm": "Threshold in dBm{interval}",
    "protection_ratio_db": "Protection ratio in dB{interval}",
    "difference_db": "dB above the threshold at Δf = 0",
}


def _cell_text(cell: Measured | None, quantity: Quantity, before_interval: str) -> str:
    """With nothing to put before the interval, it is left out."""
    value = cell_value(cell, quantity)
    if value == "above_max":  # of a difference, and too long for a column
        value = f"{cell_value(cell, 'threshold_dbm')} dBm"
    if value is None or cell is None or isinstance(value, str):
        return str(value or "")
    found = shown(cell)
    is_threshold = quantity == "threshold_dbm"
    text = known_text(found, TERMINAL) if is_threshold else derived_text(cell, TERMINAL)
    text = f"{text.replace(NO_BREAK, '')} {limit_tag(cell, TERMINAL)}".strip()
    if not (found.interval and before_interval) or found.at_least or quantity == "difference_db":
        return text
    wanted_dbm = cell.point.wanted_dbm or 0.0
    low, high = sorted(end if is_threshold else wanted_dbm - end for end in found.interval)
    return f"{text}{before_interval}{TERMINAL.number(low, '.1f')}…{TERMINAL.number(high, '.1f')}"


def _print_table(table: Table, simulated: bool) -> None:
    quantity, levels_dbm = table.quantities[0], table.measured_levels_dbm
    gap = "  " if len(levels_dbm) == 1 else "\n"  # so that four levels fit in 80 columns
    if None in levels_dbm:  # a squelch has no ratio, and a dial leaves no room for intervals
        quantity, gap = "threshold_dbm", ""
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    # The dial takes the room of Δf³.
    columns = [
        c for c in table.key_columns if c != "delta_f3" or "dial_mhz" not in table.key_columns
    ]
    for column in columns:
        grid.add_column(_HEADINGS.get(column, column.removesuffix("_mhz")), justify="right")
    for level_dbm in levels_dbm:
        head = "squelch" if level_dbm is None else f"{level_dbm:g} dBm"
        grid.add_column(head, justify="right", overflow="fold")
    grid.add_column("")
    for row in table.rows:
        keys = dict(zip(table.key_columns, row.keys, strict=True))
        grid.add_row(
            *(key_text(column, keys[column], TERMINAL) for column in columns),
            *(_cell_text(row.cells.get(level_dbm), quantity, gap) for level_dbm in levels_dbm),
            "".join(NOTE_MARKS[note] for note in row.notes),
        )
    out.print(f"\n{table.title}{' (SIMULATED)' * simulated}", style="bold")
    what = _QUANTITIES[quantity].format(interval=" and its 95 % interval" * bool(gap))
    out.print(f"{what}, by wanted level")
    out.print(grid, soft_wrap=False)
    for note in sorted({note for row in table.rows for note in row.notes}):
        out.print(f"{NOTE_MARKS[note]} {NOTES[note]}")
    for caveat in caveats(table, TERMINAL):
        out.print(caveat)


def print_tables(digest: JudgedRun, every: bool) -> None:
    """The Cuadros come last, to stay on the screen. A service with none has all its tables."""
    for table in sorted(digest.tables, key=lambda table: table.name.startswith("cuadro")):
        is_main = table.name.startswith("cuadro") or not SERVICES[table.service].has_needle
        if table.measured_levels_dbm and (every or is_main):
            _print_table(table, digest.run.simulated)


def work_text(totals: Mapping[str, Any]) -> str:
    points = f"{totals['points']:,} points, {totals['dwells']:,} dwells"
    if not totals["limit_checks"]:
        return points
    return ", ".join(
        [points] * bool(totals["points"]) + [f"{totals['limit_checks']:,} limit checks"]
    )


def print_summary(digest: JudgedRun) -> None:
    figures = digest.summary
    out.print(
        f"\n{figures['receiver']}: {work_text(figures)}, "
        f"{duration_text(figures['bench_seconds'])} of bench time, "
        f"{figures['operator_steps']} operator steps.",
        style="bold",
    )
    for purpose in Purpose:
        outcomes = Counter(
            known(each.result).word for each in digest.measured if each.point.purpose is purpose
        )
        if outcomes:
            counts = ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.most_common())
            out.print(f"  {purpose.replace('_', ' ')} points: {counts}")
    for caution in figures["cautions"]:
        out.print(f"! {caution}", style="yellow")
    _print_verdict(digest)


def _print_verdict(digest: JudgedRun) -> None:
    words = digest.terminal
    verdict = words(f"verdict.{digest.ruling.verdict}").upper()
    simulated = " (SIMULATED)" * digest.run.simulated
    out.print(f"\n{words('page.verdict')}: {verdict}{simulated}", style="bold")
    out.print(digest.summary["verdict_text"])
    for line in answer.part_lines(digest, words):
        if line.checks:
            made = TERMINAL("verdict.made", made=line.made, needed=line.needed)
            text = f"{line.name}: {TERMINAL(f'verdict.{line.verdict}')}, {made}; {line.margin}"
            out.print(f"  {text.removesuffix('; ')}".replace("\xa0", " "))
    unsure = answer.with_verdict(digest.ruling, Verdict.INCONCLUSIVE)
    _print_some("page.failed", digest.summary["failures"])
    _print_some("page.unsure", [answer.sentence(digest, each, words) for each in unsure])
    _print_some("page.remedies", digest.summary["remedies"])


def _print_some(title: str, lines: list[str]) -> None:
    if lines:
        out.print(f"{TERMINAL(title)}:", style="bold")
    for line in lines[:_MOST_LINES]:
        out.print(f"  {line}")
    if len(lines) > _MOST_LINES:
        out.print(f"  and {len(lines) - _MOST_LINES} more, in the report")
