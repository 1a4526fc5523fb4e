"""Lists of FM transmitters: in our columns, or as Ofcom or the FCC publishes them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from harness.readers.stations import fcc, fm_columns, ofcom
from harness.readers.stations.listing import (
    Convert,
    Listing,
    Remark,
    above_header,
    convert_rows,
    distinct_names,
    has_header,
    list_text,
    open_frequency,
    other_columns,
    passed_over,
    require_one,
)
from harness.readers.tables import cells
from harness.readers.tables.table_file import Grid, find_grid, read_grids, table_of
from procedures.assessment.stations import Broadcast


def read_fm_list(
    path: Path,
    *,
    licensed: bool = False,
    fcc_include: Collection[str] = (),
    any_frequency: bool = False,
) -> Listing[Broadcast]:
    """Read a list in any layout. With `any_frequency`, a station with no frequency gets 0 Hz.

    `licensed` takes Ofcom's licensed powers and patterns in place of those in use.
    """
    text = list_text(path)
    if query := fcc.query_in_text(text):
        return _listing(path, *fcc.read(path, query, fcc_include))
    grids = read_grids(path)
    first = next(grids)
    sheets = [first, *grids] if first.sheet else [first]
    if query := fcc.query_in_cells(first.rows):
        grid, listing = first, _listing(path, *fcc.read(path, query, fcc_include))
    else:
        grid = find_grid(chain(sheets, grids), fm_columns.COLUMNS, ofcom.COLUMNS)
        is_ofcom = has_header(grid, ofcom.POWERS[0])
        listing = _listing(
            path, *(ofcom.read(grid, licensed) if is_ofcom else _own(grid, any_frequency))
        )
    return replace(listing, remarks=(*passed_over(sheets, grid), *listing.remarks))


def _listing(
    path: Path,
    stations: dict[Broadcast, int],
    remarks: list[Remark],
    note: str = "",
    cautions: Sequence[str] = (),
) -> Listing[Broadcast]:
    remarks = sorted([*remarks, *_listed_twice(path, stations)], key=lambda remark: remark.row)
    named = with_distinct_names(list(stations))
    return Listing(named, tuple(remarks), (note,) if note else (), tuple(cautions))


def _own(grid: Grid, any_frequency: bool) -> tuple[dict[Broadcast, int], list[Remark]]:
    columns = fm_columns.COLUMNS
    convert: Convert[Broadcast] = fm_columns.broadcast
    if any_frequency:
        columns, convert = open_frequency(columns, convert, lambda _: fm_columns.BAND_MHZ[0])
    table = table_of(grid, columns, allow_unknown=True)
    unread = above_header(grid, table) + other_columns(table, fm_columns.SPELT)
    require_one(table, ("erp_dbw", "erp_w", "erp_kw"), [c.name for c in fm_columns.POWERS])
    require_one(table, cells.ANTENNA_HEIGHT_NAMES)
    require_one(table, cells.SITE_HEIGHT_NAMES, cells.ANTENNA_HEIGHT_NAMES[2:])
    stations, remarks = convert_rows(grid.path, table.rows, "name", convert)
    return stations, unread + remarks


def _listed_twice(path: Path, stations: dict[Broadcast, int]) -> Iterator[Remark]:
    first_row: dict[tuple[int, float, float], int] = {}
    for station, row in stations.items():
        key = (station.frequency_hz, station.latitude, station.longitude)
        if first_row.setdefault(key, row) != row:
            reason = f"has the frequency and site of row {first_row[key]}. Both are used."
            yield Remark(str(path), row, station.name, "used", reason)


def with_distinct_names(stations: Sequence[Broadcast]) -> tuple[Broadcast, ...]:
    details = [f"{station.frequency_hz / 1e6:g} MHz" for station in stations]
    names = distinct_names([station.name for station in stations], details)
    return tuple(
        station if name == station.name else replace(station, name=name)
        for station, name in zip(stations, names, strict=True)
    )
