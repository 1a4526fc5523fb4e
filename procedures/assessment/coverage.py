"""A navaid's designated operational coverage (DOC), and its own field inside it."""

import math
from dataclasses import dataclass

import numpy as np

from instruments.quantities import Floats
from procedures.assessment import geometry
from procedures.assessment.geometry import Flags
from procedures.assessment.stations import AeroService, Navaid

NARROW_DEG, NARROW_KM = 10.0, 46.3
WIDE_DEG, WIDE_KM = 35.0, 31.5
SHADED_DEG, SHADED_KM = 7.5, 12.0
UPPER_SURFACE_DEG = 7.0
GBAS_NARROW_KM, GBAS_WIDE_KM = 37.0, 28.0  # M.1841 Annex 1 §3.2.1.1
TYPICAL_ANTENNA_M = 4.9  # Annex 1 Fig. 2, note 1
HIGHEST_LOW_ANTENNA_M = 7.0
TWO_RAY_SAFETY_DB = 8.0
CENTRE_LINE_DEG = 0.01
INSIDE_DEG = 1e-6  # keeps a place on the side of a sector within that sector
LIGHT_M_PER_S = 299_792_458

DEFAULT_CEILINGS_M = {
    AeroService.LOC: 1905.0,
    AeroService.VOR: 15240.0,
    AeroService.GBAS_APPROACH: 3000.0,
    AeroService.GBAS_POSITION: 3000.0,
    AeroService.COM: 0.0,
}


@dataclass(frozen=True)
class Coverage:
    """Places are given by their distance, and their angle from the course line (or from north)."""

    navaid: Navaid

    @property
    def radius_km(self) -> float:
        """A runway's coverage is never taken as less than the standard one."""
        stated_km = self.navaid.range_km or 0.0
        return max(stated_km, NARROW_KM) if self.navaid.service.serves_runway else stated_km

    def range_km(self, angle_deg: Floats) -> Floats:
        """DMX of eq. 16: the range in the direction of a test point."""
        navaid = self.navaid
        if navaid.sectors:
            at = np.searchsorted([s.from_deg for s in navaid.sectors], angle_deg % 360, "right")
            return np.take([sector.range_km for sector in navaid.sectors], at - 1)
        range_km = np.full(len(angle_deg), navaid.range_km or GBAS_NARROW_KM)
        wide = (np.abs(angle_deg) > NARROW_DEG) & navaid.service.serves_runway
        return np.where(wide, np.minimum(range_km, GBAS_WIDE_KM), range_km)

    def nearest(self, distance_km: Floats, angle_deg: Floats) -> tuple[Floats, Floats, Floats]:
        """The nearest place within a beacon's coverage, and how far off that is.

        With sectors, it may lie on the side of a long one.
        """
        near_km, near_deg = np.minimum(distance_km, self.range_km(angle_deg)), angle_deg.copy()
        gap_km = distance_km - near_km
        arc = distance_km / geometry.EARTH_RADIUS_KM
        for sector in self.navaid.sectors:
            for side_deg in (sector.from_deg + INSIDE_DEG, sector.to_deg - INSIDE_DEG):
                turn = np.cos(np.radians(angle_deg - side_deg))
                along = np.arctan2(np.sin(arc) * turn, np.cos(arc))
                along = np.clip(along, 0, sector.range_km / geometry.EARTH_RADIUS_KM)
                cosine = np.cos(arc) * np.cos(along) + np.sin(arc) * np.sin(along) * turn
                side_gap_km = geometry.EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1))
                nearer = side_gap_km < gap_km
                near_km[nearer] = geometry.EARTH_RADIUS_KM * along[nearer]
                near_deg[nearer], gap_km[nearer] = side_deg, side_gap_km[nearer]
        return near_km, near_deg, gap_km

    @property
    def axis_deg(self) -> float:
        """Aircraft land towards the antenna, so the coverage lies on the reciprocal."""
        return (self.navaid.course_deg or 0.0) + 180 if self.navaid.service.serves_runway else 0.0

    def polar(self, position: Floats) -> tuple[Floats, Floats]:
        centre = geometry.unit_vectors(self.navaid.latitude, self.navaid.longitude)
        distance_km = geometry.ground_km(centre, position)
        angle_deg = (geometry.bearing_deg(centre, position) - self.axis_deg + 180) % 360 - 180
        return distance_km, np.where(distance_km < 1e-3, 0.0, angle_deg)

    def place(self, distance_km: Floats, angle_deg: Floats) -> tuple[Floats, Floats]:
        navaid = self.navaid
        towards_deg = self.axis_deg + angle_deg
        return geometry.destination(navaid.latitude, navaid.longitude, towards_deg, distance_km)

    def shaded(self, distance_km: Floats, angle_deg: Floats) -> Flags:
        """Annex 2 Fig. 4."""
        inside = (distance_km <= SHADED_KM) & (np.abs(angle_deg) <= SHADED_DEG)
        return inside & self.navaid.service.serves_runway

    def under_sectors(self, distance_km: Floats, angle_deg: Floats) -> Flags:
        narrow = (np.abs(angle_deg) <= NARROW_DEG) & (distance_km <= self.radius_km)
        return narrow | ((np.abs(angle_deg) <= WIDE_DEG) & (distance_km <= WIDE_KM))

    def top_m(self, distance_km: Floats) -> Floats:
        """Above sea level. A runway's coverage also ends at 7° (Appendix 1 to Annex 1)."""
        navaid = self.navaid
        top_m = np.full(len(distance_km), navaid.ceiling_m or DEFAULT_CEILINGS_M[navaid.service])
        if navaid.service.serves_runway:
            top_m = np.minimum(top_m, 1000 * distance_km * np.tan(np.radians(UPPER_SURFACE_DEG)))
        return np.asarray(navaid.site_height_m + top_m, dtype=float)

    def outline(self) -> tuple[Floats, Floats]:
        """A closed ring of latitudes and longitudes, anticlockwise."""
        if sectors := self.navaid.sectors:
            arcs = [(sector.range_km, sector.to_deg, sector.from_deg) for sector in sectors]
            return self._ring(arcs[::-1], from_centre=False)
        if not self.navaid.service.serves_runway:
            return self._ring([(self.radius_km, 360, 0)], from_centre=False)
        left, right = (WIDE_KM, -NARROW_DEG, -WIDE_DEG), (WIDE_KM, WIDE_DEG, NARROW_DEG)
        return self._ring([right, (self.radius_km, NARROW_DEG, -NARROW_DEG), left])

    def shaded_outline(self) -> tuple[Floats, Floats]:
        return self._ring([(SHADED_KM, SHADED_DEG, -SHADED_DEG)])

    def _ring(
        self, arcs: list[tuple[float, float, float]], from_centre: bool = True
    ) -> tuple[Floats, Floats]:
        corners = [(0.0, 0.0)] if from_centre else []
        for radius_km, start_deg, stop_deg in arcs:
            angles = np.linspace(start_deg, stop_deg, 1 + math.ceil((start_deg - stop_deg) / 5))
            whole_circle = start_deg - stop_deg == 360
            corners += [(radius_km, angle) for angle in (angles[:-1] if whole_circle else angles)]
        return self.place(*np.transpose([*corners, corners[0]]))

    @property
    def uses_two_rays(self) -> bool:
        navaid = self.navaid
        stated = navaid.erp_dbw is not None and navaid.antenna_height_m is not None
        return navaid.service is AeroService.LOC and stated and not navaid.minimum_field_only

    @property
    def uses_minimum_field(self) -> bool:
        high = (self.navaid.antenna_height_m or 0) > HIGHEST_LOW_ANTENNA_M
        return self.navaid.minimum_field_only or (high and self.navaid.service != AeroService.LOC)

    def wanted_dbuv_m(self, distance_km: Floats, angle_deg: Floats, height_m: Floats) -> Floats:
        """The wanted field at a height above sea level (Annex 2 §3.2.2.3 and §3.2.3.2)."""
        minimum = self.navaid.service.minimum_field_dbuv_m
        if self.uses_minimum_field:
            return np.full(len(height_m), minimum)
        if self.navaid.service is not AeroService.LOC:
            slant_km, elevation_deg, range_km = self.beacon_terms(distance_km, angle_deg, height_m)
            ratio = np.clip(elevation_deg, 0, 2.5) * range_km / slant_km
            return np.asarray(minimum + 20 * np.log10(np.maximum(1.0, ratio)))  # eq. 16
        field = self.interpolated_dbuv_m(distance_km, angle_deg, height_m)
        if not self.uses_two_rays:
            return field
        two_rays = self.two_ray_terms(distance_km, angle_deg, height_m)[-1]
        return np.fmax(two_rays - TWO_RAY_SAFETY_DB, field)  # eq. 28

    def beacon_terms(
        self, distance_km: Floats, angle_deg: Floats, height_m: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """DTP, θ and DMX of eq. 16 and 17."""
        navaid = self.navaid
        stated_m = navaid.antenna_height_m
        antenna_m = navaid.site_height_m + (TYPICAL_ANTENNA_M if stated_m is None else stated_m)
        rise_m = height_m - antenna_m
        slant_km = np.maximum(1e-3, geometry.slant_km(distance_km, rise_m))
        return slant_km, geometry.elevation_deg(slant_km, rise_m), self.range_km(angle_deg)

    def interpolated_dbuv_m(
        self, distance_km: Floats, angle_deg: Floats, height_m: Floats
    ) -> Floats:
        narrow = 39 - np.maximum(0.0, distance_km - 18.5) / 4  # eq. 15
        wide = 39 - distance_km / 4.5  # eq. 14
        field = np.where(np.abs(angle_deg) <= NARROW_DEG, narrow, wide)
        covered = (np.abs(angle_deg) <= WIDE_DEG) & (height_m - self.navaid.site_height_m > 60)
        return np.where(covered, np.maximum(32.0, field), 32.0)

    def two_ray_terms(
        self, distance_km: Floats, angle_deg: Floats, height_m: Floats
    ) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """d, δ, C, H and E of eq. 25 to 27. E is NaN where the method does not apply.

        That is where H is unknown, beyond the horizon, above 7°, and at test points A and E.
        """
        navaid = self.navaid
        antenna_m = navaid.antenna_height_m or 0.0
        run_km = np.maximum(1e-3, distance_km)
        above_site_m = height_m - navaid.site_height_m
        delta_m = 2 * antenna_m * (above_site_m - geometry.earth_drop_m(run_km)) / (1000 * run_km)
        phase = 2 * np.pi * delta_m * navaid.frequency_hz / LIGHT_M_PER_S
        reflection_db = 10 * np.log10(np.maximum(1e-12, 2 - 2 * np.cos(phase)))
        if curve := navaid.horizontal_db:
            known = (curve.first <= angle_deg) & (angle_deg <= curve.last)
            pattern_db = np.where(known, curve.held(angle_deg), np.nan)
        else:
            pattern_db = np.where(np.abs(angle_deg) <= CENTRE_LINE_DEG, 0.0, np.nan)
        slant_km = geometry.slant_km(run_km, above_site_m - antenna_m)
        field = geometry.free_space_dbuv_m(navaid.erp_dbw or 0.0, slant_km)
        below_top = above_site_m <= 1000 * run_km * np.tan(np.radians(UPPER_SURFACE_DEG))
        applies = (delta_m > 0) & below_top & (distance_km > 3)
        field = np.where(applies, field + reflection_db + pattern_db, np.nan)
        return slant_km, delta_m, reflection_db, pattern_db, field
