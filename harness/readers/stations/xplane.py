"""X-Plane's nav.dat and earth_nav.dat, in formats 810, 1100, 1150 and 1200."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from harness.errors import InputError
from harness.readers.stations.aero_columns import BANDS_MHZ
from harness.readers.stations.listing import Listing, NotApplicable, by_area, convert_rows, name_in
from harness.readers.tables import cells
from harness.readers.tables.table_file import Row, RowError
from procedures.assessment.stations import AeroService, Navaid

VERSIONS = ("810", "1100", "1150", "1200")
GBAS_CHANNELS = range(20_001, 40_000)  # higher ones are SBAS
GLS_NOTE = (
    "A GLS channel N is taken to be on 108 + 0.025 ((N - 20000) mod 411) MHz. That rule of ICAO "
    "Annex 10 is from memory: check the frequency in the AIP."
)

_HEAD = re.compile(r"\s*[IA]\s*\n\s*(\d+)\s+version", re.IGNORECASE)
_FIELDS = ("code", "latitude", "longitude", "elevation", "frequency", "range", "course", "ident")
_MARKS = dict.fromkeys(_FIELDS, frozenset("."))
_ALIGNMENT_POINT, _GLS = "14", "15"
_SERVICES = {"3": AeroService.VOR, "4": AeroService.LOC, "5": AeroService.LOC}
_SERVICES |= dict.fromkeys((_ALIGNMENT_POINT, _GLS), AeroService.GBAS_APPROACH)
_OTHER_AIDS = {"2": "an NDB", "6": "a glide path", "16": "a landing threshold"}
_OTHER_AIDS |= dict.fromkeys("789", "a marker") | dict.fromkeys(("12", "13"), "a DME")
_OF_A_RUNWAY = ("4", "5", "6", "7", "8", "9")
_OFF_THE_FIELD = ("2", "7", "8", "9")  # an NDB or a marker says little of an airport's height
_SAME_FIELD_DEG = 0.1


def is_xplane(text: str) -> bool:
    return bool(_HEAD.match(text))


def read(path: Path, text: str) -> Listing[Navaid]:
    head = _HEAD.match(text)
    assert head
    if head[1] not in VERSIONS:
        raise InputError(
            f"{path}: X-Plane format {head[1][:20]} is not read, only {', '.join(VERSIONS)}. Put "
            "the stations in navbench's own columns."
        )
    lines = list(enumerate(map(str.strip, text.split("\n")), start=1))[head[0].count("\n") + 1 :]
    if not any(line == "99" for _, line in lines):
        raise InputError(f"{path}: the closing line 99 is missing. Check that the file is whole.")
    # From 1100, the airport (or ENRT) and the ICAO region come before the runway or the name.
    names = (*_FIELDS, "name") if head[1] == "810" else (*_FIELDS, "airport", "region", "name")
    rows = [
        Row(
            f"{path}, row {n}",
            n,
            dict(zip(names, line.split(None, len(names) - 1), strict=False)),
            _MARKS,
        )
        for n, line in lines
        if line not in ("", "99")
    ]
    if not rows:
        raise InputError(f"{path}: holds no navaid. Check that it is the right file.")
    gls = {_approach(row): row for row in rows if row.text("code") in (_ALIGNMENT_POINT, _GLS)}
    related = defaultdict(list)
    for row in rows:
        for name in filter(None, (_airport(row), row.text("ident"))):
            related[name].append(row)
    navaids, remarks = convert_rows(path, rows, "ident", partial(_navaid, gls, related))
    note = (
        f"{path.name} is read as X-Plane's list. A localizer gets the standard coverage. A VOR's "
        "range is the simulator's, which stands in for its designated coverage."
    )
    has_gls = any(navaid.service.is_gbas for navaid in navaids)
    notes = (f"{note} {GLS_NOTE}" if has_gls else note,)
    areas = by_area(rows, navaids, lambda row: (_airport(row), row.text("region")))
    return Listing(tuple(navaids), tuple(remarks), notes, worldwide=True, areas=areas)


def _airport(row: Row) -> str:
    """The row's airport, or "". Format 810 has it as the first word of the name."""
    name = row.text("name")
    if airport := row.text("airport"):
        return "" if airport == "ENRT" else airport
    of_a_runway = row.text("code") in _OF_A_RUNWAY or name.endswith("DME-ILS")
    return "".join(name.split()[:1]) if of_a_runway else ""


def _elevation_ft(related: Mapping[str, Sequence[Row]], row: Row, doubts: list[str]) -> float:
    """The row's elevation. X-Plane writes 0 if it is unknown, so a nearby navaid's is taken."""
    if feet := row.number("elevation", *cells.SITE_HEIGHTS_FT):
        return feet
    place = cells.coordinate(row, "latitude"), cells.coordinate(row, "longitude")
    known = []
    for other in (*related.get(_airport(row), ()), *related.get(row.text("ident"), ())):
        with contextlib.suppress(RowError):
            apart_deg = math.dist(place, (other.number("latitude"), other.number("longitude")))
            feet = other.number("elevation", *cells.SITE_HEIGHTS_FT)
            if feet and apart_deg < _SAME_FIELD_DEG and other.text("code") not in _OFF_THE_FIELD:
                known.append((apart_deg, other.line, feet))
    if not known:
        doubts.append("its elevation is 0, which may mean unknown. It is assessed at sea level.")
        return 0.0
    _, line, feet = min(known)
    doubts.append(f"its elevation is 0, so the {feet:,g} ft of row {line} is taken.")
    return feet


def _approach(row: Row, code: str = "") -> tuple[str, ...]:
    return code or row.text("code"), row.text("airport"), row.text("frequency")


def _navaid(
    gls: dict[tuple[str, ...], Row],
    related: Mapping[str, Sequence[Row]],
    row: Row,
    doubts: list[str],
) -> Navaid:
    code = row.text("code").lstrip("0")
    if code in _OTHER_AIDS:
        raise NotApplicable(f"code {code} is {_OTHER_AIDS[code]}.")
    if (service := _SERVICES.get(code)) is None:
        raise row.error(f"code = {row.text('code')[:60]!r} is not one of X-Plane's. Correct it.")
    place, course_deg = row, None
    if service is AeroService.GBAS_APPROACH:
        frequency_hz, place = _gls_frequency_hz(row), _runway_end(gls, row, doubts)
        course_deg = row.number("course", 0, 1e6) % 1000 % 360  # drops the glide path's angle
    else:
        low_mhz, high_mhz = BANDS_MHZ[service]
        frequency_hz = round(10_000 * row.number("frequency", 100 * low_mhz, 100 * high_mhz))
    if service is AeroService.LOC:
        course_deg = row.number("course", -360, 361 * 360) % 360  # drops 360 × the magnetic course
    words = row.text("name").split()
    if service.serves_runway:
        words = [row.text("airport"), *words[:1]] if row.text("airport") else words[:2]
    return Navaid(
        aero_id=name_in(row, "ident"),
        service=service,
        frequency_hz=frequency_hz,
        latitude=cells.coordinate(place, "latitude"),
        longitude=cells.coordinate(place, "longitude"),
        site_height_m=cells.METRES_PER_FOOT * _elevation_ft(related, row, doubts),
        course_deg=None if course_deg is None else round(course_deg, 6),
        range_km=None
        if service.serves_runway
        else cells.KM_PER_NAUTICAL_MILE * row.number("range", 1, 320),
        description=" ".join(words),
    )


def _gls_frequency_hz(row: Row) -> int:
    channel = round(row.number("frequency", 0, 99_999))
    if row.text("code") == _ALIGNMENT_POINT and channel not in GBAS_CHANNELS:
        raise NotApplicable("this is the path of an SBAS approach, which uses no VHF.")
    steps = (channel - 20_000) % 411
    if channel not in GBAS_CHANNELS or not 1 <= steps <= 398:
        raise row.error(f"{channel} is not a GBAS channel. Correct it.")
    return 108_000_000 + 25_000 * steps


def _runway_end(gls: dict[tuple[str, ...], Row], row: Row, doubts: list[str]) -> Row:
    """The row that gives the far end of the runway (the alignment point), where coverage starts."""
    if row.text("code") == _ALIGNMENT_POINT and (station := gls.get(_approach(row, _GLS))):
        raise NotApplicable(f"this gives the end of the runway for the GLS of row {station.line}.")
    if not (end := gls.get(_approach(row, _ALIGNMENT_POINT))):
        doubts.append("no row 14 gives its runway's end, so coverage starts at the ground station.")
    return end or row
