"""Ofcom's list of FM transmitters, TxParamsVHF.csv."""

import math
import re
from dataclasses import replace
from functools import partial

from harness.errors import InputError
from harness.readers.stations import fm_columns
from harness.readers.stations.listing import (
    Remark,
    above_header,
    added,
    convert_rows,
    filled_in,
    name_in,
    other_columns,
)
from harness.readers.tables import cells
from harness.readers.tables.table_file import Column, Grid, GridRow, Row, header_key, table_of
from procedures.assessment.stations import Broadcast

DOUBTFUL_ATTENUATION_DB = 50.0
POWERS = ("In-Use ERP/HP", "In-Use ERP/VP", "Licensed ERP/HP", "Licensed ERP/VP")
COLUMNS = [
    *map(Column, ("Station", "site", "Frequency", "Site Ht", "In-Use Aerial Ht", *POWERS)),
    cells.LATITUDE,
    cells.LONGITUDE,
]

_BEARINGS_DEG = range(0, 360, 10)
_PATTERNS = {power: [f"{power} {deg}" for deg in _BEARINGS_DEG] for power in POWERS}
_OWN_POWERS = tuple(column.name for column in fm_columns.POWERS)


def read(grid: Grid, licensed: bool) -> tuple[dict[Broadcast, int], list[Remark], str]:
    patterns = [Column(name) for names in _PATTERNS.values() for name in names]
    columns = added(fm_columns.COLUMNS, [*COLUMNS, *patterns])
    table = table_of(_with_patterns_named(grid), columns, allow_unknown=True)
    unread = above_header(grid, table) + other_columns(table, fm_columns.SPELT)
    convert = partial(_broadcast, POWERS[2:] if licensed else POWERS[:2])
    stations, remarks = convert_rows(grid.path, table.rows, "Station", convert, "Frequency")
    note = (
        f"{grid.path.name} is read as Ofcom's list, with the "
        f"{'licensed' if licensed else 'in-use'} e.r.p. Its patterns are taken as dB of "
        "attenuation, horizontal polarisation first; a blank one as omnidirectional."
    )
    return stations, unread + remarks, note


def _with_patterns_named(grid: Grid) -> Grid:
    """Name the pattern columns. The headers 0 to 350 occur once for each of the four powers."""
    marker = header_key(POWERS[0])
    at, row = next((n, r) for n, r in enumerate(grid.rows) if marker in map(header_key, r.cells))
    keys = [header_key(cell) for cell in row.cells]
    if [key for key in keys if key.isdigit()] != [str(deg) for deg in _BEARINGS_DEG] * 4:
        raise InputError(
            f"{grid.path}, row {row.number}: Ofcom's list should have four runs of columns 0 to "
            "350. Use the file as published."
        )
    names = (name for names in _PATTERNS.values() for name in names)
    named = (next(names) if k.isdigit() else c for k, c in zip(keys, row.cells, strict=True))
    return replace(grid, rows=(GridRow(row.number, tuple(named)), *grid.rows[at + 1 :]))


def _broadcast(powers: tuple[str, ...], row: Row, doubts: list[str]) -> Broadcast:
    components = {
        power: 10 * math.log10(kilowatts) + 30
        for power in powers
        if (kilowatts := _kilowatts(row, power))
    }

    def erp_dbw() -> float:
        if not components:
            raise row.error(f"{' and '.join(powers)} are both zero.")
        return max(cells.LOWEST_ERP_DBW, fm_columns.maximum_erp_dbw(list(components.values())))

    own = filled_in(
        row,
        {
            _OWN_POWERS: erp_dbw,
            ("name",): lambda: f"{name_in(row, 'Station')}, {row.text('site')}".removesuffix(", "),
            ("frequency_mhz",): lambda: row.number("Frequency", *fm_columns.BAND_MHZ),
            cells.SITE_HEIGHT_NAMES: lambda: row.number("Site Ht", *cells.SITE_HEIGHTS_M),
            cells.ANTENNA_HEIGHT_NAMES: lambda: row.number(
                "In-Use Aerial Ht", 0, fm_columns.TALLEST_MAST_M
            ),
        },
    )
    station = fm_columns.broadcast(own, doubts)
    if row.text("horizontal_pattern_db") or not components:
        return station
    strongest_dbw = max(components.values())
    patterns = [
        [dbw - strongest_dbw - db for db in _attenuations_db(row, power, doubts)]
        for power, dbw in components.items()
    ]
    envelope_db = tuple(map(max, zip(*patterns, strict=True)))
    return replace(station, horizontal_db=envelope_db if any(envelope_db) else None)


def _kilowatts(row: Row, column: str) -> float:
    """Read a power in kW. Ofcom groups the decimals: 124.999,996 is 125 kW."""
    text = row.text(column)
    if re.fullmatch(r"\d{1,3}\.\d{3},\d{3}", text):
        return float(text.replace(",", ""))
    return row.optional_number(column, 0, 3000) or 0.0


def _attenuations_db(row: Row, power: str, doubts: list[str]) -> list[float]:
    if not any(map(row.text, _PATTERNS[power])):
        return [0.0] * len(_BEARINGS_DEG)
    values = [row.number(column, 0) for column in _PATTERNS[power]]
    if max(values) > DOUBTFUL_ATTENUATION_DB:
        doubts.append(
            f"the pattern of {power} holds {max(values):g} dB, which may be a slip. "
            "It is used, limited to 20 dB like any other."
        )
    return values
