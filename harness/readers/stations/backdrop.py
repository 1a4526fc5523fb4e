"""A user's GeoJSON (RFC 7946), as lines to draw behind the plan."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from harness.errors import InputError
from harness.readers.tables.text import read_text

MAX_FILE_BYTES = 30_000_000
MAX_POSITIONS = 300_000

# By geometry: how deep its lines are nested in `coordinates`.
_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_POINTS = ("Point", "MultiPoint")

Line = list[list[float]]


def read_backdrop(path: Path) -> list[Line]:
    """Each line as latitudes and longitudes. Points are ignored."""
    try:
        lines = [_places(line) for line in _lines(json.loads(read_text(path, MAX_FILE_BYTES)))]
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
        raise InputError(f"{path}: this is not GeoJSON. Export the map as that.") from None
    if not lines:
        raise InputError(f"{path}: holds no line or polygon to draw. Check the file.")
    if sum(map(len, lines)) > MAX_POSITIONS:
        raise InputError(f"{path}: more than {MAX_POSITIONS:,} positions. Simplify or clip it.")
    if not all((np.abs(line) <= (90, 360)).all() for line in lines):
        raise InputError(
            f"{path}: its positions are not longitude and latitude in degrees. Export it in WGS 84."
        )
    return [line.round(4).tolist() for line in lines]


def _places(line: Any) -> Any:
    return np.array([(place[1], place[0]) for place in line], float).reshape(-1, 2)


def _lines(item: Any) -> Iterator[Any]:
    kind = item["type"]
    if kind in _DEPTHS:
        lines = [item["coordinates"]]
        for _ in range(_DEPTHS[kind]):
            lines = [inner for outer in lines for inner in outer]
        yield from filter(None, lines)
    elif kind == "Feature":
        yield from _lines(item["geometry"]) if item["geometry"] else ()
    elif kind not in _POINTS:
        for part in item[
            {"FeatureCollection": "features", "GeometryCollection": "geometries"}[kind]
        ]:
            yield from _lines(part)
