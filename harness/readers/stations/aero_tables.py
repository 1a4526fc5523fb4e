"""Published tables of navaids: OurAirports' navaids.csv, and NASR's NAV_BASE and ILS_BASE."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace

from harness.readers.stations import aero_columns
from harness.readers.stations.aero_columns import RANGE_NAMES, SERVICE_VOLUMES_NM
from harness.readers.stations.listing import NotApplicable, filled_in
from harness.readers.tables import cells
from harness.readers.tables.table_file import Column, Row, RowError, Table
from procedures.assessment.stations import Navaid

TERMINAL_VOR_KM, ROUTE_VOR_KM = 74.0, 370.0  # SM.1009 Annex 1 §3.2.2.1
USABLE_BACK_COURSE = ("Y", "R", "USABLE", "RESTRICTED", "NO RESTRICTIONS")

_SITE_FT: tuple[str, ...] = ("site_height_ft", "site_height_m")
_NASR_PLACE = [Column("latitude", ("LAT_DECIMAL",)), Column("longitude", ("LONG_DECIMAL",))]


@dataclass(frozen=True)
class Layout:
    """A published format, recognised by its first column. `prepare` may add or complete rows."""

    title: str
    columns: list[Column]
    ident: str
    convert: Callable[[Row, list[str]], Navaid]
    note: str
    lacks: str
    prepare: Callable[[Table], list[Row]] = lambda table: list(table.rows)
    country: Callable[[Row], str] = lambda row: "the United States"


def _vor(row: Row, doubts: list[str], elevation: str) -> Navaid:
    """Read a VOR. With no elevation it gets its minimum field, as eq. 16 could give too much."""
    unknown = not any(map(row.text, (elevation, *_SITE_FT)))
    if unknown:
        doubts.append(
            f"{elevation} is empty, so it is assessed at sea level, on its minimum field."
        )
    feet = {_SITE_FT: lambda: row.optional_number(elevation, *cells.SITE_HEIGHTS_FT) or 0.0}
    found = aero_columns.navaid(filled_in(row, feet), doubts)
    return replace(found, minimum_field_only=True) if unknown else found


def _ourairports(row: Row, doubts: list[str]) -> Navaid:
    if not row.text("service"):
        aero_columns.service_of(row, "type")
    terminal = row.text("usageType").upper() == "TERMINAL" or row.text("power").upper() == "LOW"
    own = filled_in(
        row,
        {
            ("service",): lambda: row.text("type"),
            ("frequency_mhz",): lambda: row.number("frequency_khz", 108_000, 118_000) / 1000,
            RANGE_NAMES: lambda: TERMINAL_VOR_KM if terminal else ROUTE_VOR_KM,
        },
    )
    return _vor(own, doubts, "elevation_ft")


def _in_service(row: Row, status: str, doubts: list[str]) -> None:
    text = row.text(status).upper()
    if text.startswith("DECOMMISSIONED"):
        raise NotApplicable("it is decommissioned.")
    if not text.startswith("OPERATIONAL"):
        doubts.append(f"its status is {text[:60] or 'empty'}. It is assessed all the same.")


def _nasr_navaid(row: Row, doubts: list[str]) -> Navaid:
    if not row.text("service"):
        aero_columns.service_of(row, "NAV_TYPE")
    _in_service(row, "NAV_STATUS", doubts)
    own = filled_in(
        row,
        {
            ("ident",): lambda: row.text("NAV_ID"),
            ("service",): lambda: row.text("NAV_TYPE"),
            ("frequency_mhz",): lambda: row.number("FREQ", 108, 118),
        },
    )
    if any(map(row.text, ("ALT_CODE", *RANGE_NAMES))):
        return _vor(own, doubts, "ELEV")
    doubts.append("ALT_CODE is empty, so it gets the longest range, on its minimum field.")
    longest = filled_in(own, {("range_nm",): lambda: float(max(SERVICE_VOLUMES_NM.values()))})
    return replace(_vor(longest, doubts, "ELEV"), minimum_field_only=True)


def _nasr_localizer(row: Row, doubts: list[str]) -> Navaid:
    _in_service(row, "COMPONENT_STATUS", doubts)
    back = row.text("back course")

    def course_deg() -> float:
        variation_deg, side = row.number("MAG_VAR", 0, 180), row.text("MAG_VAR_HEMIS").upper()
        if variation_deg and side not in ("E", "W"):
            raise row.error("MAG_VAR_HEMIS should be E or W. Correct it.")
        return (row.number("APCH_BEAR", 0, 360) + variation_deg * (-1 if side == "W" else 1)) % 360

    def elevation_ft() -> float:
        if row.text("SITE_ELEVATION") or not row.text("airport_ft"):
            return row.number("SITE_ELEVATION", *cells.SITE_HEIGHTS_FT)
        doubts.append("SITE_ELEVATION is empty, so that of another localizer there is taken.")
        return row.number("airport_ft")

    own = filled_in(
        row,
        {
            ("ident",): lambda: row.text("ILS_LOC_ID"),
            ("service",): lambda: "loc",
            ("frequency_mhz",): lambda: row.number("LOC_FREQ", 108, 112),
            ("course_deg",): course_deg,
            _SITE_FT: elevation_ft,
            ("name",): lambda: f"{row.text('ARPT_ID')} {row.text('RWY_END_ID')}".strip(),
        },
    )
    found = aero_columns.navaid(own, doubts)
    if not back:
        return found
    reciprocal_deg = ((found.course_deg or 0.0) + 180) % 360
    return replace(found, aero_id=f"{found.aero_id} {back}", course_deg=reciprocal_deg)


def _with_back_courses(table: Table) -> list[Row]:
    """The rows, with one more for each usable back course. Each gets its airport's height."""
    airports_ft: dict[object, float] = {}
    for row in table.rows:
        with contextlib.suppress(RowError):
            airports_ft[row.text("ARPT_ID")] = row.number("SITE_ELEVATION", *cells.SITE_HEIGHTS_FT)
    airports_ft.pop("", None)
    rows = []
    for row in table.rows:
        known = {**row.cells, "airport_ft": airports_ft.get(str(row.cells["ARPT_ID"]), "")}
        rows.append(replace(row, cells=known))
        if str(row.cells.get("BK_COURSE_STATUS_CODE")).upper() in USABLE_BACK_COURSE:
            rows.append(replace(row, cells={**known, "back course": "back course"}))
    return rows


LAYOUTS = [
    Layout(
        "OurAirports' list",
        [
            *map(
                Column,
                ("usageType", "ident", "name", "type", "frequency_khz", "elevation_ft", "power"),
            ),
            Column("id", required=False),
            Column("iso_country", required=False),
            cells.LATITUDE,
            cells.LONGITUDE,
        ],
        "ident",
        _ourairports,
        f"Where no range is added, {TERMINAL_VOR_KM:g} km stands in for a terminal or low-power "
        f"VOR and {ROUTE_VOR_KM:g} km for any other (SM.1009 Annex 1 §3.2.2.1).",
        "loc",
        country=lambda row: row.text("iso_country"),
    ),
    Layout(
        "NASR's NAV_BASE",
        [
            *map(Column, ("NAV_ID", "NAV_TYPE", "NAV_STATUS", "ELEV", "FREQ", "ALT_CODE")),
            *_NASR_PLACE,
        ],
        "NAV_ID",
        _nasr_navaid,
        "A VOR's range is the widest part of the standard service volume that ALT_CODE names.",
        "loc",
    ),
    Layout(
        "NASR's ILS_BASE",
        [
            *map(Column, ("ILS_LOC_ID", "ARPT_ID", "RWY_END_ID", "LOC_FREQ", "SITE_ELEVATION")),
            *map(Column, ("APCH_BEAR", "MAG_VAR", "MAG_VAR_HEMIS", "COMPONENT_STATUS")),
            Column("BK_COURSE_STATUS_CODE", required=False),
            *_NASR_PLACE,
        ],
        "ILS_LOC_ID",
        _nasr_localizer,
        "A localizer gets the standard coverage, on APCH_BEAR corrected by MAG_VAR, and again on "
        "its back course where that is usable.",
        "vor",
        _with_back_courses,
    ),
]
