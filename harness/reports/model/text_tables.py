"""The Recommendation's tables in few characters, so that four levels fit in 80 columns."""

from dataclasses import dataclass

from harness.reports.model.grids import NOTE_MARKS, caveats, key_text
from harness.reports.model.judged_run import JudgedRun
from harness.reports.model.phrases import derived_text, known_text, limit_tag
from harness.reports.model.tables import NOTES, Quantity, Table, cell_value
from harness.reports.text.words import TERMINAL
from procedures.judging.partners import Measured, shown
from procedures.services.registry import SERVICES

NO_BREAK = "\xa0"
_HEADINGS = {"wanted_mhz": "wanted", "dial_mhz": "dial", "delta_f3": "Δf³", "offset_khz": "Δf kHz"}
_QUANTITIES = {
    "threshold_dbm": "Threshold in dBm{interval}",
    "protection_ratio_db": "Protection ratio in dB{interval}",
    "difference_db": "dB above the threshold at Δf = 0",
}


@dataclass(frozen=True)
class TextTable:
    """A terminal's table. `key_count` columns give the frequencies, and the last marks `notes`."""

    title: str
    caption: str
    key_count: int
    head: list[str]
    rows: list[list[str]]
    notes: list[str]


def _cell_text(cell: Measured | None, quantity: Quantity, before_interval: str) -> str:
    """A cell as text. Its interval is left out if `before_interval` is empty."""
    value = cell_value(cell, quantity)
    if value == "above_max":  # only a difference has this word, which is too wide for a column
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
    # A narrow column wraps at the space, and so never in the middle of a number.
    between = "… " if before_interval == "\n" else "…"
    return text + before_interval + between.join(TERMINAL.number(end, ".1f") for end in (low, high))


def text_tables(judged: JudgedRun, every: bool) -> list[TextTable]:
    """The tables to print, with the Cuadros last. A service with no Cuadro shows all its tables."""
    return [
        _text_table(table, judged.run.simulated)
        for table in sorted(judged.tables, key=lambda table: bool(table.cuadro))
        if table.measured_levels_dbm
        if every or table.cuadro or not SERVICES[table.service].is_in_sm1140
    ]


def _text_table(table: Table, simulated: bool) -> TextTable:
    quantity, levels_dbm = table.quantities[0], table.measured_levels_dbm
    gap = "  " if len(levels_dbm) == 1 else "\n"
    if None in levels_dbm:  # a squelch has no ratio, and a dial leaves no room for intervals
        quantity, gap = "threshold_dbm", ""
    # The dial takes the room of Δf³.
    columns = [
        c for c in table.key_columns if c != "delta_f3" or "dial_mhz" not in table.key_columns
    ]
    head = [_HEADINGS.get(column, column.removesuffix("_mhz")) for column in columns]
    head += ["squelch" if dbm is None else f"{dbm:g} dBm" for dbm in levels_dbm]
    rows = [
        [
            *(
                key_text(column, row.keys[table.key_columns.index(column)], TERMINAL)
                for column in columns
            ),
            *(_cell_text(row.cells.get(level_dbm), quantity, gap) for level_dbm in levels_dbm),
            "".join(NOTE_MARKS[note] for note in row.notes),
        ]
        for row in table.rows
    ]
    notes = sorted({note for row in table.rows for note in row.notes})
    what = _QUANTITIES[quantity].format(interval=" and its 95 % interval" * bool(gap))
    return TextTable(
        f"{table.title}{' (SIMULATED)' * simulated}",
        f"{what}, by wanted level",
        len(columns),
        [*head, ""],
        rows,
        [*(f"{NOTE_MARKS[note]} {NOTES[note]}" for note in notes), *caveats(table, TERMINAL)],
    )
