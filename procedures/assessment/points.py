"""Where a navaid is assessed: the test points of Annex 2 §2."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instruments.quantities import Floats
from procedures.assessment import geometry
from procedures.assessment.coverage import NARROW_KM, Coverage
from procedures.assessment.geometry import Flags, Indices
from procedures.assessment.stations import AeroService
from procedures.assessment.transmitters import Transmitters
from procedures.criteria.curve import Curve

# Table 6: km and metres above the site on the course line; km and degrees to each side of it.
ON_COURSE = {
    "A": (0, 0), "E": (3, 0), "F": (6, 150), "G": (9, 300), "H": (12, 450), "I": (15, 600),
    "J": (21.25, 600), "K": (27.5, 600), "L": (33.75, 600), "M": (40, 600), "D": (46.3, 600),
}  # fmt: skip
OFF_COURSE = {
    ("B", "C"): (31.5, 35), ("X0", "Y0"): (7.7, 35), ("X1", "Y1"): (12.9, 25.5),
    ("X2", "Y2"): (18.8, 17.2), ("X3", "Y3"): (24.9, 12.9), ("X4", "Y4"): (31.5, 10),
    ("X5", "Y5"): (37.3, 8.6), ("X6", "Y6"): (43.5, 7.3), ("X7", "Y7"): (18.5, 35),
    ("X8", "Y8"): (24.0, 27.6), ("X9", "Y9"): (29.6, 22.1),
}  # fmt: skip
FIXED = {name: (km, 0.0, height_m) for name, (km, height_m) in ON_COURSE.items()} | {
    name: (km, side * angle_deg, 600)
    for names, (km, angle_deg) in OFF_COURSE.items()
    for name, side in zip(names, (-1, 1), strict=True)
}
LOWEST_FLIGHT_M = 600.0
NEAR_EDGE_KM = 3.0
SAME_EDGE_POINT_KM = 0.25


class Kind(IntEnum):
    FIXED = 0
    OWN = 1
    ABOVE = 2
    BESIDE = 3  # a station in the shaded zone
    EDGE = 4


_WORDS = {Kind.ABOVE: "above", Kind.BESIDE: "beside", Kind.EDGE: "edge nearest"}


@dataclass(frozen=True, eq=False)
class Points:
    """`height_m` is the minimum height, above sea level."""

    name: NDArray[np.object_]
    kind: Indices
    latitude: Floats
    longitude: Floats
    distance_km: Floats
    angle_deg: Floats
    height_m: Floats

    def __len__(self) -> int:
        return len(self.name)

    def subset(self, chosen: Flags | Indices) -> "Points":
        return Points(*(getattr(self, f.name)[chosen] for f in fields(self)))

    @cached_property
    def index_of(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.name)}


def points_of(
    coverage: Coverage, transmitters: Transmitters, reach_km: Floats, vor_heights: Curve | None
) -> Points:
    """`reach_km` is how far each station can matter (§3.1.2); `vor_heights` replaces Fig. 5."""
    service = coverage.navaid.service
    parts = [_own(coverage)]
    if service.serves_runway:
        parts = [_fixed(coverage), *parts, *_runway_stations(coverage, transmitters)]
    elif service is not AeroService.COM:
        parts += _beacon_stations(coverage, transmitters, reach_km, vor_heights)
    points = Points(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Points)))
    if excluded := coverage.navaid.excluded_points:  # Annex 3 §2.2
        return points.subset(np.array([name not in excluded for name in points.name], bool))
    return points


def _points(
    coverage: Coverage,
    kind: Kind,
    names: Sequence[str],
    distance_km: ArrayLike,
    angle_deg: ArrayLike,
    height_m: ArrayLike,
) -> Points:
    distance, angle, height = (np.asarray(x, float) for x in (distance_km, angle_deg, height_m))
    latitude, longitude = coverage.place(distance, angle)
    kinds = np.full(len(names), kind.value)
    return Points(np.array(names, object), kinds, latitude, longitude, distance, angle, height)


def _fixed(coverage: Coverage) -> Points:
    table = dict(FIXED)
    if coverage.radius_km > NARROW_KM + 0.5:
        table["end of range"] = (coverage.radius_km, 0.0, 600)
    distance_km, angle_deg, height_m = np.transpose(list(table.values()))
    site_m = coverage.navaid.site_height_m
    return _points(coverage, Kind.FIXED, list(table), distance_km, angle_deg, site_m + height_m)


def _own(coverage: Coverage) -> Points:
    own = coverage.navaid.own_points
    position = geometry.unit_vectors([p.latitude for p in own], [p.longitude for p in own])
    names, heights_m = [p.name for p in own], [p.height_m for p in own]
    return _points(coverage, Kind.OWN, names, *coverage.polar(position), heights_m)


def _tied(
    coverage: Coverage, kind: Kind, transmitters: Transmitters, chosen: Flags, *place: Floats
) -> Points:
    """A point for each chosen station, shared where they coincide."""
    places = np.column_stack(place)[chosen]
    first = np.sort(np.unique(places, axis=0, return_index=True)[1])
    names = [f"{_WORDS[kind]} {name}" for name in transmitters.name[chosen][first]]
    return _points(coverage, kind, names, *places[first].T)


def _runway_stations(coverage: Coverage, transmitters: Transmitters) -> list[Points]:
    """§2.1.2."""
    polar = coverage.polar(transmitters.position)
    shaded = coverage.shaded(*polar)
    under = coverage.under_sectors(*polar) & ~shaded
    antenna_m = transmitters.antenna_m
    above_m = np.maximum(coverage.navaid.site_height_m + LOWEST_FLIGHT_M, antenna_m + 150)
    return [
        _tied(coverage, Kind.BESIDE, transmitters, shaded, *polar, antenna_m),
        _tied(coverage, Kind.ABOVE, transmitters, under, *polar, above_m),
    ]


def _beacon_stations(
    coverage: Coverage, transmitters: Transmitters, reach_km: Floats, vor_heights: Curve | None
) -> list[Points]:
    """§2.2.1 and §2.2.2."""
    distance_km, angle_deg = coverage.polar(transmitters.position)
    on_edge_km, edge_deg, beyond_km = coverage.nearest(distance_km, angle_deg)
    inside = beyond_km <= NEAR_EDGE_KM
    outside = ~inside & (beyond_km <= reach_km)
    floor_m = _floor_m(coverage, np.where(inside, distance_km, on_edge_km), vor_heights)
    antenna_m = transmitters.antenna_m
    above_m = np.maximum.reduce([transmitters.site_m + LOWEST_FLIGHT_M, antenna_m + 300, floor_m])
    edge_m = np.maximum(LOWEST_FLIGHT_M, np.maximum(antenna_m, floor_m))
    for radius_km in {sector.range_km for sector in coverage.navaid.sectors} | {coverage.radius_km}:
        on_arc = outside & (on_edge_km == radius_km)
        edge_deg[on_arc] = _merged_deg(edge_deg[on_arc], radius_km)
    return [
        _tied(coverage, Kind.ABOVE, transmitters, inside, distance_km, angle_deg, above_m),
        _tied(coverage, Kind.EDGE, transmitters, outside, on_edge_km, edge_deg, edge_m),
    ]


def _floor_m(coverage: Coverage, distance_km: Floats, vor_heights: Curve | None) -> Floats:
    """Fig. 5 plus the site. The horizon stands in wherever the user's table does not reach."""
    if coverage.navaid.service is not AeroService.VOR:
        return np.full(len(distance_km), -np.inf)
    height_m = geometry.earth_drop_m(distance_km)
    if vor_heights:
        tabled = (vor_heights.first <= distance_km) & (distance_km <= vor_heights.last)
        height_m = np.where(tabled, vor_heights.held(distance_km), height_m)
    return coverage.navaid.site_height_m + height_m


def _merged_deg(angle_deg: Floats, radius_km: float) -> Floats:
    """Going clockwise, a point less than 250 m past the last one kept moves back onto it."""
    step_deg = np.degrees(SAME_EDGE_POINT_KM / radius_km)
    merged_deg = angle_deg.copy()
    kept_deg = -np.inf
    for index in np.argsort(angle_deg).tolist():
        if angle_deg[index] - kept_deg >= step_deg:
            kept_deg = angle_deg[index]
        merged_deg[index] = kept_deg
    return merged_deg
