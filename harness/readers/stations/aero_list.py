"""Lists of navaids: in our columns, or as X-Plane, OurAirports or the FAA publishes them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from harness.readers.stations import aero_columns, xplane
from harness.readers.stations.aero_tables import LAYOUTS, Layout
from harness.readers.stations.listing import (
    Convert,
    Listing,
    above_header,
    added,
    by_area,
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
from procedures.assessment.stations import Navaid


def read_aero_list(path: Path, *, any_frequency: bool = False) -> Listing[Navaid]:
    """Read a list in any layout. With `any_frequency`, a navaid with no frequency gets 0 Hz."""
    if xplane.is_xplane(text := list_text(path)):
        listing = xplane.read(path, text)
    else:
        grids = read_grids(path)
        sheets = [] if text else list(grids)
        grid = find_grid(
            chain(sheets, grids), aero_columns.COLUMNS, *(each.columns for each in LAYOUTS)
        )
        layout = next((each for each in LAYOUTS if has_header(grid, each.columns[0].name)), None)
        listing = _published(grid, layout) if layout else _own(grid, any_frequency)
        listing = replace(listing, remarks=(*passed_over(sheets, grid), *listing.remarks))
    return replace(listing, stations=with_distinct_ids(listing.stations))


def with_distinct_ids(navaids: Sequence[Navaid]) -> tuple[Navaid, ...]:
    details = [n.description or f"{n.service} {n.frequency_hz / 1e6:g} MHz" for n in navaids]
    ids = distinct_names([navaid.aero_id for navaid in navaids], details)
    return tuple(
        navaid if own == navaid.aero_id else replace(navaid, aero_id=own)
        for navaid, own in zip(navaids, ids, strict=True)
    )


def _own(grid: Grid, any_frequency: bool) -> Listing[Navaid]:
    columns = aero_columns.COLUMNS
    convert: Convert[Navaid] = aero_columns.navaid
    if any_frequency:
        columns, convert = open_frequency(
            columns, convert, lambda row: aero_columns.BANDS_MHZ[aero_columns.service_of(row)][0]
        )
    table = table_of(grid, columns, allow_unknown=True)
    unread = above_header(grid, table) + other_columns(
        table, [cells.SITE_HEIGHT, *aero_columns.SPELT]
    )
    require_one(table, cells.SITE_HEIGHT_NAMES, cells.ANTENNA_HEIGHT_NAMES[2:])
    navaids, remarks = convert_rows(grid.path, table.rows, "ident", convert)
    return Listing(tuple(navaids), (*unread, *remarks))


def _published(grid: Grid, layout: Layout) -> Listing[Navaid]:
    table = table_of(grid, added(aero_columns.COLUMNS, layout.columns), allow_unknown=True)
    unread = above_header(grid, table) + other_columns(table, aero_columns.SPELT)
    navaids, remarks = convert_rows(grid.path, layout.prepare(table), layout.ident, layout.convert)
    note = f"{grid.path.name} is read as {layout.title}. {layout.note}"
    areas = by_area(table.rows, navaids, lambda row: [layout.country(row)])
    return Listing(
        tuple(navaids),
        (*unread, *remarks),
        (note,),
        worldwide=True,
        lacks=layout.lacks,
        areas=areas,
    )
