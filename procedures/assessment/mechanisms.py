"""A1, A2 and B2 at every test point (Annex 2 §3.1.3). None of them needs line of sight."""

import numpy as np
from numpy.typing import ArrayLike

from instruments.quantities import Floats
from procedures.assessment import geometry
from procedures.assessment.geometry import Flags, Indices
from procedures.assessment.scene import (
    DISTANCE_LIMIT_KM,
    Paths,
    Rule,
    Scene,
    a2_ratios_db,
    b2_limit_dbuv_m,
    b2_reach_km,
)
from procedures.assessment.tally import WorstMargins

A1_SAFETY_DB = 3.0  # §3.2.7
A1_SAFETY_UP_TO_HZ = 50_000
NEAR_KM = 1.0


def a1_safety_db(offset_hz: ArrayLike) -> Floats:
    return np.where(np.abs(offset_hz) <= A1_SAFETY_UP_TO_HZ, A1_SAFETY_DB, 0.0)


def assess_a1(scene: Scene, tally: WorstMargins) -> None:
    """Eq. 18, for each product of co-sited stations."""
    transmitters, wanted_hz = scene.transmitters, scene.navaid.frequency_hz
    window_hz = scene.criteria.a1.last * 1e3
    products = transmitters.co_sited_products(
        scene.method.co_site_m / 1000, wanted_hz - window_hz, wanted_hz + window_hz
    )
    if not len(products):
        return
    offset_hz = transmitters.frequency_hz[products] @ np.array([1, 1, -1]) - wanted_hz
    ratio_db = scene.criteria.a1.held(np.abs(offset_hz) / 1e3) + a1_safety_db(offset_hz)
    everywhere = np.arange(len(scene.points))
    wanted_dbuv_m = scene.wanted_dbuv_m(everywhere)

    # A station counts only as far out as it can lift one of its products over the floor.
    judged = np.where(transmitters.judged, tally.floor_db, np.inf)
    least_dbuv_m = judged[products].min(axis=1) + wanted_dbuv_m.min(initial=np.inf) - ratio_db
    floor_dbuv_m = np.full(len(transmitters), np.inf)
    np.minimum.at(floor_dbuv_m, products, least_dbuv_m[:, None])
    radius_km = _reach_km(scene, floor_dbuv_m + transmitters.suppression_db)
    involved = np.unique(products)
    points, stations = scene.pairs_within(
        radius_km, np.isin(np.arange(len(transmitters)), involved)
    )
    paths = scene.paths(points, stations)
    near, column = np.unique(points, return_inverse=True)
    radiated = np.full((len(involved), len(near)), -np.inf)
    radiated[np.searchsorted(involved, stations), column] = np.where(
        _in_range(paths), paths.field_dbuv_m - transmitters.suppression_db[stations], -np.inf
    )

    batches = 1 + len(products) * len(near) // geometry.BLOCK_PAIRS
    for batch in np.array_split(np.arange(len(products)), batches):
        strongest = radiated[np.searchsorted(involved, products[batch])].max(axis=1)
        product, point = np.nonzero(strongest > -np.inf)
        margin_db = (
            strongest[product, point] + ratio_db[batch[product]] - wanted_dbuv_m[near[point]]
        )
        tally.add(margin_db, near[point], products[batch[product]])


def assess_a2(scene: Scene, tally: WorstMargins) -> None:
    """A2 has no distance limit, but only a conflict is worth listing from beyond 125 km."""
    offset_hz = scene.navaid.frequency_hz - scene.transmitters.frequency_hz
    ratio_db = a2_ratios_db(scene.criteria, offset_hz)
    near_in_frequency = np.flatnonzero(np.isfinite(ratio_db) & scene.transmitters.judged)
    if not len(near_in_frequency):
        return
    points, stations = _every_point(scene, near_in_frequency)
    paths = scene.paths(points, stations)
    margin_db = paths.field_dbuv_m + ratio_db[stations] - scene.wanted_dbuv_m(points)
    margin_db = np.where(_in_range(paths) | (margin_db > 0), margin_db, -np.inf)
    tally.add(margin_db, points, stations[:, None])


def assess_b2(scene: Scene, tally: WorstMargins) -> None:
    """N - Nmax. The nearest pairs come first; they show how far out a worse one could lie.

    As with A2, only a conflict is listed from beyond 125 km.
    """
    transmitters = scene.transmitters
    limit_dbuv_m = b2_limit_dbuv_m(scene.navaid, scene.criteria, transmitters)
    done = np.empty(0, np.intp)
    radius_km = np.full(len(transmitters), NEAR_KM)
    for _ in range(2):
        points, stations = scene.pairs_within(radius_km, transmitters.judged)
        keys = points * len(transmitters) + stations
        new = ~np.isin(keys, done)
        points, stations, done = points[new], stations[new], keys
        paths = scene.paths(points, stations)
        margin_db = paths.field_dbuv_m - limit_dbuv_m[stations]
        margin_db = np.where(_in_range(paths) | (margin_db > 0), margin_db, -np.inf)
        tally.add(margin_db, points, stations[:, None])
        radius_km = np.maximum(
            _reach_km(scene, limit_dbuv_m + tally.floor_db),
            b2_reach_km(transmitters, limit_dbuv_m + np.maximum(0.0, tally.floor_db)),
        )


def _reach_km(scene: Scene, field_dbuv_m: Floats) -> Floats:
    """How far each station can give that field. A near one may be taken as nearer still."""
    near_km = max(NEAR_KM, scene.method.co_site_m / 1000 + 1e-6)
    reach_km = geometry.free_space_reach_km(
        scene.transmitters.erp_dbw, np.maximum(field_dbuv_m, -500)
    )
    return np.clip(reach_km, near_km, DISTANCE_LIMIT_KM)


def _every_point(scene: Scene, stations: Indices) -> tuple[Indices, Indices]:
    count = len(scene.points)
    return np.tile(np.arange(count), len(stations)), np.repeat(stations, count)


def _in_range(paths: Paths) -> Flags:
    return np.asarray((paths.ground_km <= DISTANCE_LIMIT_KM) | (paths.rule == Rule.MEASURED))
