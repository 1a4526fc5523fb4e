"""The smaller tables of an assessment. A bad row in one of these stops the work."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from harness.errors import InputError
from harness.readers.stations.listing import name_in
from harness.readers.tables import cells
from harness.readers.tables.table_file import Column, Row, read_table
from procedures.assessment.points import FIXED
from procedures.assessment.scene import Scene
from procedures.assessment.stations import AeroService, Measurement, Navaid, OwnPoint
from procedures.assessment.study import Study
from procedures.criteria import sm1009
from procedures.criteria.curve import Curve

_AERO_ID = Column("aero_id", ("ident",))
POINT_COLUMNS = [
    _AERO_ID,
    Column("name", ("test_point",)),
    cells.LATITUDE,
    cells.LONGITUDE,
    Column("height_m", ("altitude_m",), required=False),
    Column("height_ft", ("altitude_ft",), required=False),
    cells.NOTE,
]
MEASURED_COLUMNS = [
    _AERO_ID,
    Column("test_point"),
    Column("station"),
    Column("level_dbm", required=False),
    Column("field_dbuv_m", required=False),
    cells.NOTE,
]
_RESERVED_STARTS = ("above ", "beside ", "edge nearest ", "end of range")


def _read_curve(path: Path, x: Column, y: Column, low_x: float, low_y: float) -> Curve:
    points: dict[float, float] = {}
    for row in read_table(path, [x, y, cells.NOTE]).rows:
        at = row.number(x.name, low_x)
        if at in points:
            raise row.error(f"{x.name} = {at:g} is given twice. Keep one.")
        points[at] = row.number(y.name, low_y)
    if len(points) < 2:
        raise InputError(f"{path}: a curve needs at least two rows. Add one.")
    return Curve(tuple(sorted(points.items())))


def read_vor_heights(path: Path) -> Curve:
    return _read_curve(path, Column("distance_km"), Column("height_m"), 0, 0)


def read_loran_curve(path: Path) -> Curve:
    return _read_curve(path, Column("frequency_khz"), Column("unwanted_to_wanted_db"), 0, -200)


def with_own_points(path: Path, navaids: Sequence[Navaid]) -> list[Navaid]:
    by_id = {navaid.aero_id: navaid for navaid in navaids}
    for row in read_table(path, POINT_COLUMNS).rows:
        navaid, name = by_id[_one_of(row, "aero_id", by_id)], name_in(row, "name")
        fixed = navaid.service.serves_runway and name in FIXED
        repeated = any(point.name == name for point in navaid.own_points)
        if fixed or repeated or name.startswith(_RESERVED_STARTS):
            raise row.error(f"the name {name!r} is taken at {navaid.aero_id}. Choose another.")
        place = cells.coordinate(row, "latitude"), cells.coordinate(row, "longitude")
        if (height_m := cells.length(row, "height_m", -500, 30_000)) is None:
            raise row.error("height_m is empty or missing. Give it, or height_ft.")
        point = OwnPoint(name, *place, height_m)
        by_id[navaid.aero_id] = replace(navaid, own_points=(*navaid.own_points, point))
    return list(by_id.values())


def read_suppression(path: Path, site_of: Mapping[str, str]) -> dict[str, float]:
    """Each station's suppression in dB. Its own row overrides a row for its site.

    A row may name a site by any of the stations there.
    """
    sites = {**site_of, **{site: site for site in site_of.values()}}
    columns = [Column(name, required=False) for name in ("site", "station")]
    stated: dict[tuple[str, str], float] = {}
    for row in read_table(path, [*columns, Column("suppression_db"), cells.NOTE]).rows:
        if row.text("station"):
            key = "station", _one_of(row, "station", site_of)
        elif row.text("site"):
            key = "site", sites[_one_of(row, "site", sites)]
        else:
            raise row.error("give a site or a station.")
        suppression_db = abs(row.number("suppression_db", -200, 200))
        if stated.setdefault(key, suppression_db) != suppression_db:
            raise row.error(f"the {' '.join(key)} has another figure in an earlier row. Keep one.")
    return {
        station: stated[key]
        for station, site in site_of.items()
        for key in (("site", site), ("station", station))
        if key in stated
    }


def with_measurements(path: Path, navaids: Sequence[Navaid], study: Study) -> list[Navaid]:
    by_id = {navaid.aero_id: navaid for navaid in navaids}
    point_names: dict[str, list[str]] = {}
    found: dict[str, dict[tuple[str, str | None], Measurement]] = {}
    for row in read_table(path, MEASURED_COLUMNS).rows:
        navaid = by_id[_one_of(row, "aero_id", by_id)]
        if navaid.aero_id not in point_names:
            point_names[navaid.aero_id] = point_names_of(navaid, study)
        point = _one_of(row, "test_point", point_names[navaid.aero_id])
        measurement = _measurement(row, navaid, point, study)
        key = (point, measurement.station)
        if found.setdefault(navaid.aero_id, {}).setdefault(key, measurement) is not measurement:
            raise row.error("this level is given twice. Keep one.")
    return [replace(n, measurements=tuple(found.get(n.aero_id, {}).values())) for n in navaids]


def point_names_of(navaid: Navaid, study: Study) -> list[str]:
    if navaid.service is AeroService.COM:
        return [point.name for point in navaid.own_points]
    return list(Scene(study.job(navaid)).points.name)


def _measurement(row: Row, navaid: Navaid, point: str, study: Study) -> Measurement:
    transmitters = study.transmitters
    station, frequency_hz = None, navaid.frequency_hz
    if row.text("station").casefold() != "wanted":
        station = _one_of(row, "station", transmitters.index_of)
        frequency_hz = transmitters.frequency_hz[transmitters.index_of[station]]
    level_dbm = row.optional_number("level_dbm", -150, 40)
    field_dbuv_m = row.optional_number("field_dbuv_m", -20, 180)
    if navaid.service is AeroService.COM and (level_dbm is None or station is None):
        raise row.error("COM takes only the level_dbm of FM stations (SM.1009 §4.4). Give that.")
    if level_dbm is not None and field_dbuv_m is None:
        return Measurement(point, station, level_dbm + float(sm1009.input_loss_db(frequency_hz)))
    if field_dbuv_m is not None and level_dbm is None:
        return Measurement(point, station, field_dbuv_m)
    raise row.error("give either level_dbm or field_dbuv_m.")


def _one_of(row: Row, column: str, known: Collection[str]) -> str:
    name = name_in(row, column)
    if (found := match_name(name, known)) is None:
        remedy = suggestion(name, known) if known else "Define it in the file of test points."
        raise row.error(f"{column} = {name!r} is not known. {remedy}")
    return found


def match_name(name: str, known: Collection[str]) -> str | None:
    """The known name that matches. Letter case matters only where it tells two names apart."""
    if name in known:
        return name
    alike = [other for other in known if other.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def suggestion(name: str, known: Collection[str]) -> str:
    close = [other for other in known if other.casefold().startswith(name.casefold())][:4]
    close = close or difflib.get_close_matches(name, known, n=3)
    return f"Did you mean {' or '.join(close)}?" if close else "Check its spelling."
