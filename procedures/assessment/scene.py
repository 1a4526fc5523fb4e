"""One navaid with its test points and the stations around it: who is how strong, and where."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from instruments.quantities import Floats
from procedures.assessment import geometry
from procedures.assessment.coverage import Coverage
from procedures.assessment.geometry import Flags, Indices
from procedures.assessment.points import Kind, Points, points_of
from procedures.assessment.stations import Navaid
from procedures.assessment.transmitters import HORIZONTAL_UP_TO_DEG, Transmitters
from procedures.criteria import sm1009
from procedures.criteria.curve import Curve
from procedures.criteria.sm1009 import Criteria

DISTANCE_LIMIT_KM = 125.0  # §3.1.2
OUT_OF_SIGHT_KM = 900.0  # from the top of any coverage to the highest mountain
BENEATH_WITHIN_KM = 3.0  # §3.2.5
CLOSE_SEPARATION_KM = 0.15
SEPARATION_KM = 0.3


@dataclass(frozen=True)
class Method:
    """The choices that the Recommendation leaves open."""

    co_site_m: float = 100.0
    vor_heights: Curve | None = None
    power_sum: bool = False


@dataclass(frozen=True, eq=False)
class Job:
    """All that one navaid's assessment needs, small enough to send to another process."""

    navaid: Navaid
    criteria: Criteria
    transmitters: Transmitters
    method: Method
    proposed_only: bool = False


class Rule(IntEnum):
    """How a station's distance and corrections were arrived at."""

    TRUE_POSITION = 0
    MINIMUM_SEPARATION = 1
    BENEATH = 2
    BESIDE = 3
    MEASURED = 4


@dataclass(frozen=True, eq=False)
class Paths:
    """The terms of eq. 1, from stations to points."""

    rule: Indices
    ground_km: Floats
    distance_km: Floats
    elevation_deg: Floats
    horizontal_db: Floats
    vertical_db: Floats
    antenna_db: Floats
    field_dbuv_m: Floats

    def overwrite(self, where: Flags, **values: Floats | float) -> None:
        for name, value in values.items():
            np.copyto(getattr(self, name), value, where=where)


def a2_ratios_db(criteria: Criteria, offset_hz: Indices) -> Floats:
    """Table 3, and minus infinity beyond it. Inside 150 kHz it is silent, and Table 2 stands in."""
    offset_khz = np.abs(offset_hz) / 1e3
    closer_db = np.maximum(criteria.a1.held(offset_khz), criteria.a2.points[0][1])
    ratio_db = np.where(offset_khz < criteria.a2.first, closer_db, criteria.a2.held(offset_khz))
    return np.where(offset_khz <= criteria.a2.last, ratio_db, -np.inf)


def b2_wanted_dbm(navaid: Navaid) -> float:
    """§3.2.6: B2 takes the minimum wanted field."""
    return navaid.service.minimum_field_dbuv_m - float(sm1009.input_loss_db(navaid.frequency_hz))


def b2_limit_dbuv_m(navaid: Navaid, criteria: Criteria, transmitters: Transmitters) -> Floats:
    """Nmax as a field, for each station."""
    (fm_hz, channel), wanted_dbm = transmitters.channels, b2_wanted_dbm(navaid)
    limits_dbm = [rule.limit_dbm(navaid.frequency_hz, wanted_dbm, fm_hz) for rule in criteria.b2]
    return np.asarray((np.min(limits_dbm, axis=0) + sm1009.input_loss_db(fm_hz))[channel])


def b2_reach_km(transmitters: Transmitters, limit_dbuv_m: Floats) -> Floats:
    """Only a measured receiver, as at a spurious response, can take this beyond 125 km."""
    reach_km = geometry.free_space_reach_km(transmitters.erp_dbw, limit_dbuv_m)
    return np.minimum(OUT_OF_SIGHT_KM, reach_km)


def reach_km(navaid: Navaid, criteria: Criteria, transmitters: Transmitters) -> Floats:
    """§3.1.2: 125 km, or as far as a station can pass the cut-off or cause A2 or B2."""
    b2_km = b2_reach_km(transmitters, b2_limit_dbuv_m(navaid, criteria, transmitters))
    farthest_km = np.maximum(DISTANCE_LIMIT_KM, np.maximum(transmitters.cut_off_reach_km, b2_km))
    offset_hz = navaid.frequency_hz - transmitters.frequency_hz
    near = np.flatnonzero(np.abs(offset_hz) <= 1e3 * criteria.a2.last)
    measured = [m.field_dbuv_m for m in navaid.measurements if m.station is None]
    weakest_dbuv_m = min([navaid.service.minimum_field_dbuv_m, *measured])
    harmful_dbuv_m = weakest_dbuv_m - a2_ratios_db(criteria, offset_hz[near])
    a2_km = geometry.free_space_reach_km(transmitters.erp_dbw[near], harmful_dbuv_m)
    farthest_km[near] = np.maximum(farthest_km[near], a2_km)
    return farthest_km


class Scene:
    """Points and stations are named by index, in arrays of equal length."""

    def __init__(self, job: Job, points: Points | None = None) -> None:
        """`points` spares finding them again, and keeps them where stations are left out."""
        self.navaid, self.criteria, self.method = job.navaid, job.criteria, job.method
        self.transmitters = transmitters = job.transmitters
        self.coverage = coverage = Coverage(job.navaid)
        if points is None:
            reach = reach_km(job.navaid, job.criteria, transmitters)
            points = points_of(coverage, transmitters, reach, job.method.vor_heights)
        self.points = points
        self.position = geometry.unit_vectors(points.latitude, points.longitude)
        self.top_m = np.maximum(points.height_m, coverage.top_m(points.distance_km))
        self.shaded = coverage.shaded(*coverage.polar(transmitters.position))
        self.measured_wanted = np.full(len(points), np.nan)
        self.measured: dict[tuple[int, int], float] = {}
        for measurement in job.navaid.measurements:
            point = points.index_of.get(measurement.test_point)
            if point is None:  # excluded, or tied to a station that is out of reach at this e.r.p.
                continue
            if measurement.station is None:
                self.measured_wanted[point] = measurement.field_dbuv_m
            for station in np.flatnonzero(transmitters.name == measurement.station).tolist():
                change_db = transmitters.change_db[station]
                self.measured[point, station] = measurement.field_dbuv_m + change_db

    def wanted_dbuv_m(self, points: Indices, height_m: Floats | None = None) -> Floats:
        lowest_m = self.points.height_m[points]
        height_m = lowest_m if height_m is None else height_m
        polar = self.points.distance_km[points], self.points.angle_deg[points]
        measured = np.where(height_m == lowest_m, self.measured_wanted[points], np.nan)
        return np.where(np.isnan(measured), self.coverage.wanted_dbuv_m(*polar, height_m), measured)

    def paths(
        self, points: Indices, stations: Indices, height_m: Floats | None = None, b1: bool = False
    ) -> Paths:
        """At the points' minimum heights unless `height_m` is given. `b1` adds the 3 km rule."""
        transmitters, kind = self.transmitters, self.points.kind[points]
        height_m = self.points.height_m[points] if height_m is None else height_m
        rise_m = height_m - transmitters.antenna_m[stations]
        separation_km = self._separation_km(kind, stations)
        paths = self._true_paths(points, stations, rise_m, separation_km)
        erp_dbw = transmitters.erp_dbw[stations]

        down_km = np.maximum(np.abs(rise_m) / 1000, separation_km)
        overhead_db = transmitters.overhead_db[stations]
        field_dbuv_m = geometry.free_space_dbuv_m(erp_dbw, down_km) + overhead_db
        beneath = (kind == Kind.ABOVE) & (paths.ground_km <= self.method.co_site_m / 1000 + 1e-6)
        if b1:  # the rule is there to find the worst case, so it never lowers a level
            beneath |= (paths.ground_km <= BENEATH_WITHIN_KM) & (field_dbuv_m > paths.field_dbuv_m)
        _move(paths, beneath, Rule.BENEATH, down_km, 90.0, overhead_db, field_dbuv_m)

        close = np.maximum(paths.ground_km, np.abs(rise_m) / 1000) <= CLOSE_SEPARATION_KM
        field_dbuv_m = geometry.free_space_dbuv_m(erp_dbw, CLOSE_SEPARATION_KM)
        beside = (kind == Kind.BESIDE) & close  # §3.2.2.2
        _move(paths, beside, Rule.BESIDE, CLOSE_SEPARATION_KM, 0.0, 0.0, field_dbuv_m)

        if self.measured:
            measured = self._measured_dbuv_m(points, stations)
            applies = ~np.isnan(measured) & (height_m == self.points.height_m[points])
            paths.overwrite(applies, **{f.name: np.nan for f in fields(Paths)[2:]})
            paths.overwrite(applies, rule=int(Rule.MEASURED), field_dbuv_m=measured)
        return paths

    def pairs_within(
        self, radius_km: Floats, stations: Flags, points: Indices | None = None
    ) -> tuple[Indices, Indices]:
        """Each point with each of these stations that has it within its radius, or was measured."""
        count, chosen = len(self.transmitters), np.flatnonzero(stations)
        points = np.arange(len(self.points)) if points is None else points
        arc = np.minimum(np.pi, radius_km[chosen] / geometry.EARTH_RADIUS_KM)
        cosine = np.cos(arc) - 1e-14  # rounding must not lose a pair
        places = self.transmitters.position[chosen].T
        measured = [
            point * count + station for point, station in self.measured if stations[station]
        ]
        keys = [np.array(measured, np.intp)]
        for block in np.array_split(points, 1 + len(points) * len(chosen) // geometry.BLOCK_PAIRS):
            point, station = np.nonzero(self.position[block] @ places >= cosine)
            keys.append(block[point] * count + chosen[station])
        joined = np.concatenate(keys)
        return np.divmod(np.unique(joined) if measured else joined, max(1, count))

    def _separation_km(self, kind: Indices, stations: Indices) -> Floats:
        """§3.2.2.1 and §3.2.3.1. A runway's point may lie 150 m over an antenna (§2.1.2)."""
        close = self.shaded[stations] | ((kind == Kind.ABOVE) & self.navaid.service.serves_runway)
        return np.where(close, CLOSE_SEPARATION_KM, SEPARATION_KM)

    def _true_paths(
        self, points: Indices, stations: Indices, rise_m: Floats, separation_km: Floats
    ) -> Paths:
        transmitters = self.transmitters
        origin, target = transmitters.position[stations], self.position[points]
        ground_km = geometry.ground_km(origin, target)
        slant_km = geometry.slant_km(ground_km, rise_m)
        distance_km = np.maximum(slant_km, separation_km)
        elevation_deg = geometry.elevation_deg(ground_km, rise_m)
        pattern_db = transmitters.pattern_db(stations, geometry.bearing_deg(origin, target))
        has_bearing = (elevation_deg <= HORIZONTAL_UP_TO_DEG) & (ground_km > 1e-3)
        horizontal_db = np.where(has_bearing, pattern_db, 0.0)
        vertical_db = transmitters.vertical_db(stations, elevation_deg)
        antenna_db = transmitters.combined_db(stations, horizontal_db, vertical_db)
        field = geometry.free_space_dbuv_m(transmitters.erp_dbw[stations], distance_km) + antenna_db
        rule = np.where(slant_km < separation_km, Rule.MINIMUM_SEPARATION, Rule.TRUE_POSITION)
        return Paths(
            rule,
            ground_km,
            distance_km,
            elevation_deg,
            horizontal_db,
            vertical_db,
            antenna_db,
            field,
        )

    def _measured_dbuv_m(self, points: Indices, stations: Indices) -> Floats:
        measured = np.full(len(points), np.nan)
        for at in np.flatnonzero(np.isin(points, [point for point, _ in self.measured])):
            measured[at] = self.measured.get((points[at], stations[at]), np.nan)
        return measured


def _move(
    paths: Paths,
    where: Flags,
    rule: Rule,
    distance_km: Floats | float,
    elevation_deg: float,
    vertical_db: Floats | float,
    field_dbuv_m: Floats,
) -> None:
    paths.overwrite(
        where,
        rule=int(rule),
        distance_km=distance_km,
        elevation_deg=elevation_deg,
        horizontal_db=0.0,
        vertical_db=vertical_db,
        antenna_db=vertical_db,
        field_dbuv_m=field_dbuv_m,
    )
