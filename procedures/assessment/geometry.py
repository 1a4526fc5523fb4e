"""Great circles, and heights on the 4/3 earth of Annex 4. Everything takes arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instruments.quantities import Floats

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

EARTH_RADIUS_KM = 6371.0
HORIZON_KM_PER_ROOT_M = 4.1  # as in eq. 17 and 25
GROUND_DISTANCE_FROM_KM = 100.0  # Annex 4, "distance"
BLOCK_PAIRS = 80_000  # small enough for the cache, and for BLAS to start no threads


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """From the earth's centre, with x, y and z along the last axis."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def ground_km(a: Floats, b: Floats) -> Floats:
    chord = np.sqrt(np.square(a - b).sum(axis=-1))
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, chord / 2)))


def bearing_deg(origin: Floats, target: Floats) -> Floats:
    """Clockwise from true north, from 0 to 360."""
    x, y, z = np.moveaxis(origin, -1, 0)
    dx, dy, dz = np.moveaxis(target - origin, -1, 0)
    east = x * dy - y * dx
    north = (x * x + y * y) * dz - z * (x * dx + y * dy)
    return np.asarray(np.degrees(np.arctan2(east, north)) % 360)


def destination(
    latitude: float, longitude: float, towards_deg: ArrayLike, distance_km: ArrayLike
) -> tuple[Floats, Floats]:
    """Latitudes and longitudes. A longitude may pass 180, so that an outline stays whole."""
    phi, course = np.radians(latitude), np.radians(towards_deg)
    arc = np.asarray(distance_km) / EARTH_RADIUS_KM
    sine = np.sin(phi) * np.cos(arc) + np.cos(phi) * np.sin(arc) * np.cos(course)
    turn = np.arctan2(np.sin(course) * np.sin(arc) * np.cos(phi), np.cos(arc) - np.sin(phi) * sine)
    return np.degrees(np.arcsin(np.clip(sine, -1, 1))), longitude + np.degrees(turn)


def earth_drop_m(distance_km: ArrayLike) -> Floats:
    return np.asarray(np.square(np.asarray(distance_km) / HORIZON_KM_PER_ROOT_M))


def elevation_deg(distance_km: Floats, rise_m: Floats) -> Floats:
    """Eq. 17."""
    return np.degrees(np.arctan2(rise_m - earth_drop_m(distance_km), 1000 * distance_km))


def slant_km(distance_km: Floats, rise_m: Floats) -> Floats:
    near = distance_km <= GROUND_DISTANCE_FROM_KM
    return np.where(near, np.hypot(distance_km, rise_m / 1000), distance_km)


def sight_height_m(distance_km: Floats, antenna_m: Floats) -> Floats:
    """The lowest height from which an antenna shows over a smooth earth at sea level."""
    horizon_km = HORIZON_KM_PER_ROOT_M * np.sqrt(np.maximum(0.0, antenna_m))
    return earth_drop_m(np.maximum(0.0, distance_km - horizon_km))


def free_space_dbuv_m(erp_dbw: ArrayLike, distance_km: ArrayLike) -> Floats:
    """Eq. 1, before the antenna corrections."""
    return np.asarray(76.9 + np.asarray(erp_dbw) - 20 * np.log10(distance_km))


def free_space_reach_km(erp_dbw: Floats, field_dbuv_m: ArrayLike) -> Floats:
    """Eq. 1 solved for the distance."""
    return np.asarray(10 ** ((free_space_dbuv_m(erp_dbw, 1.0) - np.asarray(field_dbuv_m)) / 20))


def near_pairs(some: Floats, others: Floats, within_km: float) -> tuple[Indices, Indices]:
    """Each of some positions with each of the others that is this near; sorted by the first."""
    order = np.argsort(others[:, 2])
    along, own, band = others[order, 2], some[:, 2], within_km / EARTH_RADIUS_KM + 1e-12
    first, other = runs(np.searchsorted(along, own - band), np.searchsorted(along, own + band))
    near = ground_km(some[first], others[order[other]]) <= within_km
    return first[near], order[other[near]]


def nearest_km(some: Floats, others: Floats) -> Floats:
    """From each of some positions to the nearest of the others."""
    blocks = np.array_split(some, 1 + len(some) * len(others) // BLOCK_PAIRS)
    cosine = np.concatenate([(block @ others.T).max(axis=1, initial=-1) for block in blocks])
    return np.asarray(EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1)))


def overlapping(some: Floats, radius_km: Floats, others: Floats, other_radius_km: Floats) -> Flags:
    """Whether each of some circles meets any of the others, by cos(a + b) as one dot product."""
    a, b = (np.minimum(np.pi / 2, km / EARTH_RADIUS_KM) for km in (radius_km, other_radius_km))
    left = np.column_stack([some, -np.cos(a), np.sin(a)])
    right = np.column_stack([others, np.cos(b), np.sin(b)]).T
    blocks = np.array_split(left, 1 + len(some) * len(others) // BLOCK_PAIRS)
    return np.concatenate([(block @ right >= -1e-14).any(axis=1) for block in blocks])


def runs(starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """Every (i, j) with starts[i] <= j < stops[i]."""
    counts = np.maximum(0, stops - starts)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + np.repeat(starts - np.cumsum(counts) + counts, counts)


class Tiles:
    """Positions sorted into cubes, so that those near a place are found without trying them all."""

    SIDE_KM = 200.0

    def __init__(self, position: Floats) -> None:
        side = self.SIDE_KM / EARTH_RADIUS_KM
        corners, tile = np.unique(np.floor(position / side), axis=0, return_inverse=True)
        self._centres, self._order = (corners + 0.5) * side, np.argsort(tile.ravel())
        self._starts = np.searchsorted(tile.ravel()[self._order], np.arange(len(corners) + 1))

    def around(self, place: Floats, radius_km: float) -> Indices:
        """All within that radius, and some beyond it."""
        chord_km = EARTH_RADIUS_KM * np.linalg.norm(self._centres - place, axis=1)
        tiles = np.flatnonzero(chord_km <= radius_km + self.SIDE_KM)
        return self._order[runs(self._starts[tiles], self._starts[tiles + 1])[1]]
