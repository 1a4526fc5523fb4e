"""An FM transmitter in our own columns. Published lists are turned into these."""

from harness.readers.stations.listing import name_in
from harness.readers.tables import cells
from harness.readers.tables.table_file import Column, Row
from instruments.quantities import to_hz
from procedures.assessment.stations import Broadcast
from procedures.criteria import sm1009

BAND_MHZ = (87.0, 108.0)
TALLEST_MAST_M = 1000.0
# From this mast height up, a VOR's test point is nearest to the antenna (SM.1009 Annex 2 §2.2.1).
WORST_MAST_M = 300.0
NO_SITE_HEIGHT = (
    "the ground's height is not given, so a VOR's test point is taken at its nearest, "
    f"{WORST_MAST_M:g} m over the antenna."
)
# How far under the maximum e.r.p. a pattern's peak may lie. The second leaves room for beam tilt,
# or for one polarisation stated against the total.
DOUBTFUL_PEAK_DB, IMPOSSIBLE_PEAK_DB = 1.0, 6.0

POWERS = [column for stem in ("erp", "erp_h", "erp_v") for column in cells.power_columns(stem)]
DETAILS = [
    Column("horizontal_pattern_db", ("pattern_db",), required=False),
    Column("vertical_pattern_db", required=False),
    Column("aperture_wavelengths", required=False),
    Column("vertical_limit_db", required=False),
    Column("suppression_db", required=False),
]
# A header that is nearly one of these is taken for a misspelling.
SPELT = [cells.SITE_HEIGHT, cells.ANTENNA_HEIGHT, *POWERS, *DETAILS]
COLUMNS = [
    Column("name", ("station", "station_name", "nombre")),
    cells.FREQUENCY,
    cells.LATITUDE,
    cells.LONGITUDE,
    *SPELT,
    *cells.OTHER_HEIGHTS,
    Column("site", required=False),
    cells.NOTE,
]


def broadcast(row: Row, doubts: list[str]) -> Broadcast:
    erp_dbw = _erp_dbw(row)
    site_m, mast_m = _heights_m(row, doubts)
    vertical = cells.angle_pattern(row, "vertical_pattern_db", -90, 90)
    if vertical and (vertical.first > 0 or vertical.last < 90):
        raise row.error("vertical_pattern_db should run from 0 to 90 degrees. Complete it.")
    if vertical:
        _check_peak(row, "vertical_pattern_db", -max(db for _, db in vertical.points), doubts)
        level_db, overhead_db = vertical.held([0, 90])
        if level_db < min(-IMPOSSIBLE_PEAK_DB, overhead_db):
            raise row.error(
                "vertical_pattern_db is weaker on the horizon than overhead, so it looks like "
                "e.r.p. Give dB below the maximum."
            )
    limit_db = row.optional_number("vertical_limit_db", -60, 60)
    suppression_db = row.optional_number("suppression_db", -200, 200)
    return Broadcast(
        name=name_in(row, "name"),
        frequency_hz=to_hz(row.number("frequency_mhz", *BAND_MHZ)),
        latitude=cells.coordinate(row, "latitude"),
        longitude=cells.coordinate(row, "longitude"),
        site_height_m=site_m,
        antenna_height_m=mast_m,
        erp_dbw=erp_dbw,
        horizontal_db=_horizontal_db(row, erp_dbw, doubts),
        vertical_db=vertical,
        aperture_wavelengths=row.optional_number("aperture_wavelengths", 0.1, 50),
        vertical_limit_db=None if limit_db is None else -abs(limit_db),
        suppression_db=None if suppression_db is None else abs(suppression_db),
        site=name_in(row, "site") if row.text("site") else "",
    )


def maximum_erp_dbw(components_dbw: list[float]) -> float:
    if len(components_dbw) == 2:
        return sm1009.mixed_polarisation_dbw(*components_dbw)
    return components_dbw[0]


def _heights_m(row: Row, doubts: list[str]) -> tuple[float, float]:
    site_m, mast_m, amsl_m = cells.heights_m(row, TALLEST_MAST_M)
    if site_m is not None and mast_m is not None:
        return site_m, mast_m
    if amsl_m is None:
        raise row.error(
            f"the {'site' if site_m is None else 'antenna'} height is empty. Fill it in."
        )
    doubts.append(NO_SITE_HEIGHT)
    return amsl_m - WORST_MAST_M, WORST_MAST_M


def _horizontal_db(row: Row, erp_dbw: float, doubts: list[str]) -> tuple[float, ...] | None:
    column = "horizontal_pattern_db"
    if not (pattern_db := cells.horizontal_pattern(row, column)):
        return None
    _check_peak(row, column, -max(pattern_db), doubts)
    if not cells.looks_like_power(row, column, erp_dbw):
        return pattern_db
    doubts.append(
        f"{column} peaks at {-min(pattern_db):g}, so it looks like e.r.p. and not attenuation. It "
        "is left out, and the full e.r.p. taken in every direction. If it is attenuation, write it "
        "with minus signs."
    )
    return None


def _check_peak(row: Row, column: str, down_db: float, doubts: list[str]) -> None:
    """Check that a pattern peaks near 0 dB. One in dBW or per cent would read as a large loss."""
    finding = f"{column} is at least {down_db:g} dB down in every direction"
    if down_db > IMPOSSIBLE_PEAK_DB:
        raise row.error(f"{finding}. Give dB below the maximum e.r.p., not dBW, gain or per cent.")
    if down_db > DOUBTFUL_PEAK_DB:
        doubts.append(f"{finding}, so the maximum e.r.p. is never reached.")


def _erp_dbw(row: Row) -> float:
    whole = cells.power_dbw(row, "erp")
    parts = [dbw for stem in ("erp_h", "erp_v") if (dbw := cells.power_dbw(row, stem)) is not None]
    if whole is not None and parts:
        raise row.error("the e.r.p. is given both whole and by polarisation. Keep one.")
    if whole is not None:
        return whole
    if not parts:
        raise row.error("the e.r.p. is empty or zero. Fill it in.")
    return maximum_erp_dbw(parts)
