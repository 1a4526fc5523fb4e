"""Thresholds from a CSV file or a workbook: another laboratory's tables, or navbench's own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path

from harness.errors import InputError
from harness.readers.tables.grid import Cell, Grid, GridRow, read_grids
from harness.readers.tables.numbers import decimal_marks
from harness.readers.tables.table_file import header_key
from harness.readers.thresholds.header import (
    FREQUENCIES,
    Header,
    levels_in,
    named_services,
    named_test,
    quantity_in,
    read_header,
    role_of,
    text_of,
)
from harness.readers.thresholds.rows import Reading, RowReader, Unusable
from instruments.quantities import to_hz
from procedures.model.points import TestKind

MAX_ROWS = 60_000
_NO_RESULTS = (
    "no threshold or protection ratio. Fill in a column headed 'Umbral a -86 dBm' or "
    "'Threshold at -86 dBm'"
)
_REPORT_LISTS = ({"point", "dwells", "cause"}, {"punto", "mediciones", "causa"})
_NUMBER = re.compile(r"['<>≥≤]?\s*\W?\d[\d\s.,]*(?:[eE][-+]?\d+)?\s*(?:[MmKk]Hz)?[*†]*")


@dataclass
class Thresholds:
    """The readings of the files. `unused` names each row or cell that was not read, and why."""

    readings: dict[str, Reading] = field(default_factory=dict)
    simulated: bool = False
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class _Block:
    """A table of a sheet, under the lines of text that precede it."""

    grid: Grid
    titles: list[str]
    header_rows: list[GridRow]
    rows: list[GridRow] = field(default_factory=list)

    @cached_property
    def key_columns(self) -> set[int]:
        return {at for row in self.header_rows for at in _frequency_columns(row).values()}

    def place(self, row: GridRow) -> str:
        sheet = f", sheet {self.grid.sheet[:40]!r}" if self.grid.sheet else ""
        return f"{self.grid.path}{sheet}, row {row.number}"


def read_thresholds(
    paths: Sequence[Path], wanted_dbm: float | None = None, preemphasis_us: int = 50
) -> Thresholds:
    """Read the files. `wanted_dbm` and `preemphasis_us` apply where a table gives none."""
    found = Thresholds()
    for path in paths:
        blocks = _blocks_of_file(path)
        if not blocks:
            found.unused.append(
                f"{path}: no table of thresholds. It needs rows under a header with the wanted "
                "frequency (floc, fVOR or wanted_mhz), f1 or Δf, and a column such as "
                "'Umbral a -86 dBm'."
            )
        for block in blocks:
            if not _is_a_reports_list(block):
                _read_block(block, found, wanted_dbm, preemphasis_us)
    if not found.readings:
        raise InputError("\n".join(found.unused[:5]) or f"{paths[0]}: {_NO_RESULTS}.")
    found.notes = list(dict.fromkeys(found.notes))
    return found


def _is_a_reports_list(block: _Block) -> bool:
    """Whether this is report.xlsx's list of points or of checks, which adds no threshold."""
    cells = [cell for row in block.header_rows for cell in row.cells]
    roles, keys = set(map(role_of, cells)), set(map(header_key, cells))
    is_needles = "reference_point" in roles or {"check_held", "check_limit"} <= roles
    return is_needles or any(own <= keys for own in _REPORT_LISTS)


def _blocks_of_file(path: Path) -> list[_Block]:
    blocks: list[_Block] = []
    for grid in read_grids(path):
        if len(grid.rows) > MAX_ROWS:
            raise InputError(f"{path}: more than {MAX_ROWS:,} rows. Keep only the thresholds.")
        blocks += _blocks(grid)
        if blocks and grid.sheet is None:
            break
    return blocks


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(len(cell) < 40 and _NUMBER.fullmatch(cell))


def _texts(row: GridRow) -> list[str]:
    """The texts of a row's cells. A merged cell counts once."""
    return [text[:300] for text, _ in groupby(map(text_of, row.cells)) if text]


def _has_values(row: GridRow) -> bool:
    """Whether a row has numbers other than wanted levels, and so is not a header."""
    return any(_is_number(cell) and not levels_in(text_of(cell)) for cell in row.cells)


def _frequency_columns(row: GridRow) -> dict[str, int]:
    if _has_values(row):
        return {}
    return {role: at for at, c in enumerate(row.cells) if (role := role_of(c)) in FREQUENCIES}


def _starts_at(row: GridRow) -> int:
    return next(at for at, cell in enumerate(row.cells) if cell != "")


def _blocks(grid: Grid) -> list[_Block]:
    rows, index = grid.rows, 0
    blocks: list[_Block] = []
    loose: list[GridRow] = []
    while index < len(rows):
        if header_rows := _header_at(rows, index):
            index += len(header_rows)
            if loose and len(header_rows) < 3 and _heads(loose[-1], header_rows[0]):
                header_rows.insert(0, loose.pop())
            titles, loose = [" ".join(_texts(row)) for row in loose], []
            # A header repeated at a page break continues its table.
            if titles or not blocks or header_rows[-1].cells != blocks[-1].header_rows[-1].cells:
                blocks.append(_Block(grid, titles, header_rows))
            continue
        row, index = rows[index], index + 1
        if not blocks or not _is_data(row, blocks[-1], rows[index : index + 3]):
            loose.append(row)
            continue
        captions, loose = [" ".join(_texts(each)) for each in loose], []
        if any(_levels_of(text) or named_test(text) for text in captions):
            blocks.append(_Block(grid, [*blocks[-1].titles, *captions], blocks[-1].header_rows))
        blocks[-1].rows.append(row)
    return [block for block in blocks if block.rows]


def _is_data(row: GridRow, block: _Block, after: Sequence[GridRow]) -> bool:
    """Whether a row is data, and not a title, a note or the wanted levels over the next header."""
    if any(_is_number(row.cells[at]) for at in block.key_columns if at < len(row.cells)):
        return True
    has_figures = len(_texts(row)) > 1 and any(re.match(r"\W*\d", text) for text in _texts(row))
    return has_figures and not (after and _header_at(after, 0))


def _header_at(rows: Sequence[GridRow], index: int) -> list[GridRow]:
    columns = _frequency_columns(rows[index])
    if not columns:
        return []
    header = [rows[index]]
    for row in rows[index + 1 : index + 3]:
        keys = [text_of(row.cells[at]) for at in columns.values() if at < len(row.cells)]
        is_caption = len(_texts(row)) == 1 and _starts_at(row) <= min(columns.values())
        if is_caption or _has_values(row) or any(re.match(r"\W*\d", key) for key in keys):
            break
        header.append(row)
        columns |= _frequency_columns(row)
    return header if "wanted_mhz" in columns and columns.keys() & {"f1_mhz", "offset"} else []


def _heads(upper: GridRow, header: GridRow) -> bool:
    """Whether the line over a header is a part of it, and not a title or a label and its value."""
    if upper.number != header.number - 1 and len(_texts(upper)) == 1:
        return False
    last_key = max(_frequency_columns(header).values())
    start = _starts_at(upper)
    over_results = [cell for cell in upper.cells[last_key + 1 :] if cell != ""]
    return bool(over_results) and (start > last_key or len(_texts(upper)) > 1)


def _read_block(
    block: _Block, found: Thresholds, wanted_dbm: float | None, preemphasis_us: int
) -> None:
    header = read_header([row.cells for row in block.header_rows])
    header = replace(header, unread=(*header.unread, *_unheaded(block, header)))
    if not header.values and not header.unread:  # a Cuadro that was not measured
        return
    try:
        reader = _reader(block, header, found, wanted_dbm, preemphasis_us)
    except Unusable as error:
        found.unused.append(f"{block.place(block.header_rows[0])}: {error}.")
        return
    found.simulated |= any(re.search(r"SIMULA[DT]|^Simula[dt]", title) for title in block.titles)
    width = max(len(row.cells) for row in block.header_rows)
    for row in block.rows:
        ragged = len(row.cells) > width and block.grid.delimiter == ","
        faults = ["more cells than the header has. Put quotes around decimal commas"]
        if not ragged:
            faults = list(_read_row(reader, row, found))
        found.unused += [f"{block.place(row)}: {fault}." for fault in faults]
        if reader.corrected:
            found.notes.append(
                f"{block.place(row)}: f1 = 105,1 is Cuadro 3's misprint, and is read as 105.5 MHz."
            )


def _read_row(reader: RowReader, row: GridRow, found: Thresholds) -> Iterator[str]:
    """Add the row's readings to `found`, and yield each fault of the row."""
    try:
        point = reader.start(row.cells)
        found.simulated |= bool(reader.flag("simulated"))
    except Unusable as error:
        yield str(error)
        return
    for column in reader.columns():
        try:
            reading = reader.reading(point, column)
        except Unusable as error:
            yield str(error)
            continue
        if reading is None:
            continue
        first = found.readings.setdefault(reading.point.id, reading)
        if (
            None not in (first.level_dbm, reading.level_dbm)
            and first.level_dbm != reading.level_dbm
        ):
            yield f"{reading.point.id} is given twice, and the first is used. Remove one"
        elif first.uncertainty_db is None and reading.level_dbm is not None:
            found.readings[reading.point.id] = reading


def _unheaded(block: _Block, header: Header) -> list[str]:
    known = {*header.roles.values(), *(each.at for each in header.values)}
    known |= {at for row in block.header_rows for at, cell in enumerate(row.cells) if cell != ""}
    filled = {at for row in block.rows for at, cell in enumerate(row.cells) if cell != ""}
    return [f"column {at + 1} (no heading)" for at in sorted(filled - known)]


def _reader(
    block: _Block, header: Header, found: Thresholds, wanted_dbm: float | None, preemphasis_us: int
) -> RowReader:
    if header.fault:
        raise Unusable(header.fault)
    if all(each.quantity == "uncertainty" for each in header.values):
        raise Unusable(_NO_RESULTS)
    names = [*reversed(block.titles), block.grid.sheet or "", block.grid.path.stem]
    test = next(filter(None, map(named_test, names)), None)
    header = _with_quantities(header, test, block.titles)
    named = next(filter(None, map(named_services, names)), set())
    header = replace(header, services=header.services or frozenset(named))
    place = block.place(block.header_rows[0])
    if "wanted_dbm" not in header.roles and any(
        each.wanted_dbm is None and each.quantity != "uncertainty" for each in header.values
    ):
        wanted_dbm = _level_of_table([block.grid.sheet or "", *block.titles], wanted_dbm)
        found.notes.append(f"{place}: the wanted level is taken as {wanted_dbm:g} dBm.")
    if header.unread and "point_id" not in header.roles:
        listed = ", ".join(text[:40] for text in header.unread[:8])
        found.notes.append(f"{place}: these columns are not read: {listed}.")
    marks = decimal_marks(cell for row in block.rows for cell in row.cells)
    return RowReader(header, test, wanted_dbm, preemphasis_us, marks, _channels_hz(block, header))


def _with_quantities(header: Header, test: TestKind | None, titles: Sequence[str]) -> Header:
    """Use the title or the test to find what a column holds, if its header is only a level."""
    if all(each.quantity != "unstated" for each in header.values):
        return header
    said = {quantity_in(title) for title in titles} & {"threshold", "ratio"}
    coincident = "f2_mhz" in header.roles and test is not TestKind.B1_OFFSET
    if test is TestKind.B2 or (coincident and "offset" not in header.roles):
        said = {"threshold"}
    if len(said) != 1:
        raise Unusable(
            "the columns may hold thresholds, protection ratios or differences. "
            "Say which in the title, with the name of the test"
        )
    quantity = said.pop()
    assert quantity is not None
    values = (
        replace(v, quantity=quantity) if v.quantity == "unstated" else v for v in header.values
    )
    return replace(header, values=tuple(values))


def _levels_of(title: str) -> set[float]:
    return {dbm for text in re.findall(r"(?i)\W\s?[\d.,]+\s*dBm", title) for dbm in levels_in(text)}


def _level_of_table(titles: Sequence[str], given_dbm: float | None) -> float:
    """The wanted level in the title nearest to the rows, or else `given_dbm`."""
    stated = next(filter(None, map(_levels_of, reversed(titles))), set[float]())
    if len(stated) == 1:
        return stated.pop()
    if given_dbm is None:
        raise Unusable(
            "the table does not give its wanted level. Head the column 'Umbral a -86 dBm', "
            "or give --wanted-dbm"
        )
    return given_dbm


def _channels_hz(block: _Block, header: Header) -> set[int]:
    at = header.roles.get("wanted_mhz", 0)
    texts = (text_of(row.cells[at]) for row in block.rows if at < len(row.cells))
    plain_mhz = (text for text in texts if re.fullmatch(r"\d{3}([.,]\d+)?", text))
    return {to_hz(float(text.replace(",", "."))) for text in plain_mhz}
