"""The broadcast stations as arrays, with their antennas (Annex 2 §4) and shared sites."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instruments.quantities import Floats
from procedures.assessment import geometry
from procedures.assessment.geometry import Flags, Indices
from procedures.assessment.stations import Broadcast
from procedures.criteria import sm1009
from procedures.criteria.curve import Curve

APERTURE_STEPS_DBW = (30.0, 37.0, 44.0)  # Table 7
APERTURES_WAVELENGTHS = (1.0, 2.0, 4.0, 8.0)
SMALL_APERTURE_DB = Curve(((10, 0), (20, -1), (30, -2), (40, -4), (50, -6), (60, -8)))  # Table 8
VERTICAL_LIMIT_DB = -14.0
COMBINED_LIMIT_DB = -20.0
HORIZONTAL_UP_TO_DEG = 45.0


@dataclass(frozen=True, eq=False)
class Transmitters:
    """One entry a station. NaN in a `stated_` array leaves the value to the Recommendation.

    A trial is one of the stations again, at another frequency or e.r.p. It never takes part in a
    product with that station or with another trial, so any number can be assessed at once.
    """

    name: NDArray[np.object_]
    frequency_hz: NDArray[np.int64]
    latitude: Floats
    longitude: Floats
    position: Floats
    site_m: Floats
    antenna_m: Floats  # above sea level
    erp_dbw: Floats
    horizontal_db: Floats
    vertical_curve: NDArray[np.object_]
    stated_aperture: Floats
    stated_limit_db: Floats
    stated_suppression_db: Floats
    proposed: Flags
    stated_site: NDArray[np.object_]
    origin: Indices  # the station's place in the whole plan
    trial: Indices  # a trial's number, or -1
    change_db: Floats  # a trial's e.r.p. over that of its station

    @classmethod
    def of(cls, stations: Sequence[Broadcast]) -> Self:
        """In order of name, so that no result depends on the order of a list."""
        ordered = sorted(stations, key=lambda station: station.name)

        def column(name: str, kind: type = float) -> NDArray[Any]:
            return np.array([getattr(station, name) for station in ordered], dtype=kind)

        return cls(
            name=column("name", object),
            frequency_hz=column("frequency_hz", np.int64),
            latitude=column("latitude"),
            longitude=column("longitude"),
            position=geometry.unit_vectors(column("latitude"), column("longitude")),
            site_m=column("site_height_m"),
            antenna_m=column("site_height_m") + column("antenna_height_m"),
            erp_dbw=column("erp_dbw"),
            horizontal_db=_on_one_grid([station.horizontal_db for station in ordered]),
            vertical_curve=column("vertical_db", object),
            stated_aperture=column("aperture_wavelengths"),
            stated_limit_db=column("vertical_limit_db"),
            stated_suppression_db=column("suppression_db"),
            proposed=column("proposed", bool),
            stated_site=column("site", object),
            origin=np.arange(len(ordered)),
            trial=np.full(len(ordered), -1),
            change_db=np.zeros(len(ordered)),
        )

    def __len__(self) -> int:
        return len(self.name)

    def subset(self, chosen: Flags | Indices) -> Self:
        at = np.flatnonzero(chosen) if chosen.dtype == bool else chosen  # one pass of a long list
        return replace(self, **{f.name: getattr(self, f.name)[at] for f in fields(self)})

    def with_trials(self, stations: Indices, frequency_hz: ArrayLike, erp_dbw: ArrayLike) -> Self:
        """The stations here, then a trial for each entry of `stations`, numbered from 0."""
        both = self.subset(np.concatenate([np.arange(len(self)), stations]))
        trials = slice(len(self), None)
        both.frequency_hz[trials], both.erp_dbw[trials] = frequency_hz, erp_dbw
        both.trial[trials] = np.arange(len(stations))
        both.change_db[trials] = both.erp_dbw[trials] - self.erp_dbw[stations]
        return both

    @cached_property
    def is_trial(self) -> Flags:
        return self.trial >= 0

    @cached_property
    def judged(self) -> Flags:
        """Where there are trials, only margins that involve one are wanted."""
        return self.is_trial if self.is_trial.any() else ~self.is_trial

    @cached_property
    def cut_off_reach_km(self) -> Floats:
        hz = self.frequency_hz
        field_dbuv_m = sm1009.cut_off_dbm(hz) + sm1009.input_loss_db(hz)
        return geometry.free_space_reach_km(self.erp_dbw, field_dbuv_m)

    @cached_property
    def tiles(self) -> geometry.Tiles:
        return geometry.Tiles(self.position)

    @cached_property
    def channels(self) -> tuple[NDArray[np.int64], Indices]:
        """The frequencies in use, and which of them each station has."""
        return np.unique(self.frequency_hz, return_inverse=True)

    @cached_property
    def index_of(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.name)}

    @cached_property
    def aperture(self) -> Floats:
        step = np.searchsorted(APERTURE_STEPS_DBW, self.erp_dbw + 1e-9)
        return _stated_or(self.stated_aperture, np.take(APERTURES_WAVELENGTHS, step))

    @cached_property
    def suppression_db(self) -> Floats:
        return _stated_or(self.stated_suppression_db, sm1009.suppression_db(self.erp_dbw))

    @cached_property
    def measured_vertical(self) -> Flags:
        return self.vertical_curve.astype(bool)

    @cached_property
    def vertical_limit_db(self) -> Floats:
        limit_db = _stated_or(self.stated_limit_db, VERTICAL_LIMIT_DB)
        for station in np.flatnonzero(self.measured_vertical):
            limit_db[station] = min(db for _, db in self.vertical_curve[station].points)
        return limit_db

    @cached_property
    def overhead_db(self) -> Floats:
        """V for a station beneath the aircraft.

        That stands for the worst place at one height (Appendix 2). A measured pattern may have a
        null overhead, so it is given the V that matches its strongest field at that height.
        """
        overhead_db = self.vertical_db(np.arange(len(self)), np.full(len(self), 90.0))
        angles_deg = np.linspace(0.1, 90, 900)
        spreading_db = 20 * np.log10(np.sin(np.radians(angles_deg)))
        for station in np.flatnonzero(self.measured_vertical):
            curve = self.vertical_curve[station]
            overhead_db[station] = (curve.held(angles_deg) + spreading_db).max()
        return overhead_db

    def vertical_db(self, stations: Indices, elevation_deg: Floats) -> Floats:
        """V by §4.4: eq. 20 from two wavelengths up, else Table 8, or the measured pattern."""
        aperture = self.aperture[stations]
        sine = np.maximum(1e-9, np.sin(np.radians(elevation_deg)))
        large_db = np.minimum(0.0, -20 * np.log10(np.pi * aperture * sine))
        vertical_db = np.where(aperture >= 2, large_db, SMALL_APERTURE_DB.held(elevation_deg))
        for station in np.unique(stations[self.measured_vertical[stations]]):
            own = stations == station
            vertical_db[own] = self.vertical_curve[station].held(elevation_deg[own])
        vertical_db = np.maximum(vertical_db, self.vertical_limit_db[stations])
        return np.where(elevation_deg > 0, vertical_db, 0.0)

    def pattern_db(self, stations: Indices, bearing_deg: Floats) -> Floats:
        """H by §4.3, linear in dB between the stated bearings."""
        steps = self.horizontal_db.shape[1]
        whole, part = np.divmod(bearing_deg * steps / 360, 1)
        before = self.horizontal_db[stations, whole.astype(int) % steps]
        after = self.horizontal_db[stations, (whole.astype(int) + 1) % steps]
        return np.asarray(before + part * (after - before))

    def combined_db(self, stations: Indices, horizontal_db: Floats, vertical_db: Floats) -> Floats:
        """§4.5: H + V, limited to 20 dB or to the vertical limit if that is deeper."""
        limit_db = np.minimum(COMBINED_LIMIT_DB, self.vertical_limit_db[stations])
        return np.maximum(horizontal_db + vertical_db, limit_db)

    def co_sited_products(self, within_km: float, low_hz: float, high_hz: float) -> Indices:
        """Rows of f1, f2, f3 whose product is in that range, of stations all that near one another.

        For 2 f1 - f2, the first two are the same station.
        """
        order = np.argsort(self.latitude)
        judged, real = order[self.judged[order]], np.flatnonzero(~self.is_trial)
        turn, other = geometry.near_pairs(self.position[judged], self.position[real], within_km)
        first, other = judged[turn], real[other]
        apart = ~self.is_trial[first] | (self.origin[first] != self.origin[other])
        turn, first, other = turn[apart], first[apart], other[apart]
        pair, third = geometry.runs(
            np.searchsorted(turn, turn), np.searchsorted(turn, turn, "right")
        )
        own, x, y = first[pair], other[pair], other[third]
        # A station gets every place in a product as the others take their turn. A trial does not.
        forms = [(own, x, y), (x, own, y), (x, y, own), (first, first, other)]
        found = []
        for a, b, c in forms if self.is_trial.any() else forms[:1]:
            product_hz = self.frequency_hz[a] + self.frequency_hz[b] - self.frequency_hz[c]
            hit = np.flatnonzero((low_hz <= product_hz) & (product_hz <= high_hz))
            found.append(np.column_stack([a[hit], b[hit], c[hit]]))
        rows = np.concatenate(found)
        f1, f2, f3 = self.frequency_hz[rows].T
        rows = rows[((f1 > f2) | ((f1 == f2) & (rows[:, 0] <= rows[:, 1]))) & (f2 > f3)]
        near = self._apart_km(rows, np.roll(rows, 1, axis=1)) <= within_km
        return np.asarray(rows[near.all(axis=1)])

    def _apart_km(self, a: Indices, b: Indices) -> Floats:
        return geometry.ground_km(self.position[a], self.position[b])


def _stated_or(stated: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(stated), default, stated)


def _on_one_grid(patterns: Sequence[tuple[float, ...] | None]) -> Floats:
    steps = max((len(pattern) for pattern in patterns if pattern), default=1)
    table = np.zeros((len(patterns), steps))
    for row, pattern in zip(table, patterns, strict=True):
        if pattern and len(pattern) == steps:
            row[:] = pattern
        elif pattern:
            stated = np.arange(len(pattern)) / len(pattern)
            row[:] = np.interp(np.arange(steps) / steps, stated, pattern, period=1)
    return table
