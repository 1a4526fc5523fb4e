"""A navaid in our own columns. Published tables are turned into these."""

import re

from harness.readers.stations.listing import NotApplicable, name_in
from harness.readers.tables import cells
from harness.readers.tables.table_file import Column, Row, header_key
from instruments.quantities import to_hz
from procedures.assessment.stations import AeroService, Navaid, Sector

MOST_KM = 600.0
BANDS_MHZ = dict.fromkeys(AeroService, (108.0, 118.0)) | {
    AeroService.LOC: (108.0, 112.0),
    AeroService.COM: (117.975, 137.0),
}
# The widest part of each of the FAA's standard service volumes.
SERVICE_VOLUMES_NM = {"T": 25, "L": 40, "VL": 70, "H": 130, "VH": 130}

# A header that is nearly one of these is taken for a misspelling.
SPELT = [
    Column("course_deg", ("course", "true_course_deg"), required=False),
    Column("range_km", ("radius_km",), required=False),
    Column("sector_range_km", ("sectors_km",), required=False),
    Column("ceiling_m", required=False),
    cells.ANTENNA_HEIGHT,
    *cells.power_columns("erp"),
    Column("horizontal_pattern_db", ("pattern_db",), required=False),
    Column("wanted_field", required=False),
]
COLUMNS = [
    Column("ident", ("aero_id", "id", "identifier")),
    Column("service", ("servicio",)),
    cells.FREQUENCY,
    cells.LATITUDE,
    cells.LONGITUDE,
    cells.SITE_HEIGHT,
    *SPELT,
    *cells.OTHER_HEIGHTS,
    Column("range_nm", ("radius_nm", "range_nmi"), required=False),
    Column("sector_range_nm", ("sectors_nm",), required=False),
    Column("ceiling_ft", required=False),
    Column("ALT_CODE", required=False),
    Column("name", ("description", "nombre"), required=False),
    cells.NOTE,
]
RANGE_NAMES = ("range_km", "range_nm")

_SERVICES = {header_key(service): service for service in AeroService} | {
    **dict.fromkeys(("ils", "llz", "localizer", "localiser"), AeroService.LOC),
    **dict.fromkeys(("ilsdme", "locdme", "lda", "ldadme", "sdf"), AeroService.LOC),
    **dict.fromkeys(("dvor", "vordme", "dvordme", "vortac", "dvortac"), AeroService.VOR),
    "gls": AeroService.GBAS_APPROACH,
    "gbaspositioning": AeroService.GBAS_POSITION,
}
_OTHER_AIDS = {"ndb", "ndbdme", "marinendb", "marinendbdme", "uhfndb", "locator", "dme", "tacan"}
_OTHER_AIDS |= {"vot", "fanmarker", "marker", "consolan", "gp", "gs", "glidepath", "glideslope"}
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_SECTOR = re.compile(rf"{_NUMBER}°? *[-–] *{_NUMBER}°? *[:=] *{_NUMBER}[\s,;|]*")


def service_of(row: Row, column: str = "service") -> AeroService:
    text = row.text(column)
    if header_key(text) in _OTHER_AIDS:
        raise NotApplicable(f"{column} = {text!r} is not assessed by SM.1009 or M.1841.")
    if (service := _SERVICES.get(header_key(text))) is None:
        words = ", ".join(AeroService)
        raise row.error(f"{column} = {text[:60]!r} is unknown. Use one of: {words}.")
    return service


def navaid(row: Row, doubts: list[str]) -> Navaid:
    service = service_of(row)
    wanted_field = header_key(row.text("wanted_field"))
    if wanted_field not in ("", "predicted", "minimum"):
        raise row.error("wanted_field should be predicted, minimum or empty. Correct it.")
    frequency_hz = to_hz(row.number("frequency_mhz", *BANDS_MHZ[service]))
    site_m, mast_m, _ = cells.heights_m(row, 300)
    if site_m is None:
        raise row.error("the site height is empty. Fill it in.")
    range_km, sectors = _coverage(row, service)
    found = Navaid(
        aero_id=name_in(row, "ident"),
        service=service,
        frequency_hz=frequency_hz,
        latitude=cells.coordinate(row, "latitude"),
        longitude=cells.coordinate(row, "longitude"),
        site_height_m=site_m,
        course_deg=row.number("course_deg", 0, 360) if service.serves_runway else None,
        range_km=range_km,
        ceiling_m=cells.length(row, "ceiling_m", 1, 30_000),
        antenna_height_m=mast_m,
        erp_dbw=cells.power_dbw(row, "erp"),
        horizontal_db=cells.angle_pattern(row, "horizontal_pattern_db", -180, 180),
        minimum_field_only=wanted_field == "minimum",
        description=name_in(row, "name") if row.text("name") else "",
        sectors=sectors,
    )
    two_rays = service is AeroService.LOC and None not in (found.erp_dbw, mast_m)
    if not two_rays and (found.erp_dbw is not None or found.horizontal_db):
        doubts.append(
            "its e.r.p. and pattern are not used: the two-ray method is for a localizer with "
            "both erp_dbw and antenna_height_m."
        )
    return found


def _coverage(row: Row, service: AeroService) -> tuple[float | None, tuple[Sector, ...]]:
    stated = _stated_sectors(row)
    if service not in (AeroService.VOR, AeroService.GBAS_POSITION):
        if stated:
            raise row.error("a range by sector is for a VOR or GBAS positioning. Remove it.")
        return cells.length(row, "range_km", 0, MOST_KM) or None, ()
    range_km = cells.length(row, "range_km", 1, MOST_KM)
    if range_km is None and (code := row.text("ALT_CODE").upper()):
        if code not in SERVICE_VOLUMES_NM:
            raise row.error(f"ALT_CODE = {code[:60]!r} is not known. Give range_km or range_nm.")
        range_km = cells.KM_PER_NAUTICAL_MILE * SERVICE_VOLUMES_NM[code]
    sectors, reached_deg = [], 0.0
    for sector in (*stated, Sector(360, 360, 0)):
        if sector.from_deg < reached_deg:
            raise row.error(f"two sectors overlap at {sector.from_deg:g}°. Correct them.")
        if sector.from_deg > reached_deg:
            if range_km is None:
                raise row.error("range_km is empty. Give the range wherever no sector does.")
            sectors.append(Sector(reached_deg, sector.from_deg, range_km))
        sectors.append(sector)
        reached_deg = sector.to_deg
    return max(sector.range_km for sector in sectors), tuple(sectors[:-1]) if stated else ()


def _stated_sectors(row: Row) -> list[Sector]:
    """Read sectors such as `315-045:150 045-090:100`. They are sorted, and split at north."""
    sectors = []
    for column, size in (("sector_range_km", 1), ("sector_range_nm", cells.KM_PER_NAUTICAL_MILE)):
        text = row.text(column)
        found = [[float(x.replace(",", ".")) for x in each] for each in _SECTOR.findall(text)]
        sound = all(a != b and max(a, b) <= 360 and 1 <= r * size <= MOST_KM for a, b, r in found)
        if _SECTOR.sub("", text) or not sound:
            raise row.error(
                f"{column} should be true bearings, clockwise, each pair with its range, such as "
                "315-045:150 045-090:100. Correct it."
            )
        for start, stop, reach in found:
            arcs = [(start, stop)] if start < stop else [(start, 360.0), (0.0, stop)]
            sectors += [Sector(a, b, reach * size) for a, b in arcs if a < b]
    return sorted(sectors, key=lambda sector: sector.from_deg)
