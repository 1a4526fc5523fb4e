"""B1 at every test point (Annex 2 §3.1.3.3), without trying every triple.

The cut-off leaves a few stations at each point. Sorted by frequency, each pair of them finds its
third signals by bisection. Points and pairs that cannot reach the trigger are passed over.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from instruments.quantities import Floats
from procedures.assessment import geometry
from procedures.assessment.geometry import Flags, Indices
from procedures.assessment.scene import (
    BENEATH_WITHIN_KM,
    CLOSE_SEPARATION_KM,
    Rule,
    Scene,
)
from procedures.assessment.tally import WorstMargins
from procedures.criteria import sm1009

BATCH_PAIRS = 50_000
_POINT_STRIDE_HZ = 1_000_000_000
_POINT_STRIDE_DB = 10_000.0


@dataclass(frozen=True, eq=False)
class _Signals:
    """A station at a point, sorted by point and then by frequency.

    An excess is a level less its frequency term, and minus infinity under the cut-off.
    """

    point: Indices
    station: Indices
    frequency_hz: Indices
    sight_m: Floats  # the lowest height of the point that has the station in sight
    excess_db: Floats  # at the point's minimum height
    bound_db: Floats  # at any height

    def strongest_db(self, points: int) -> Floats:
        strongest_db = np.full(points, -np.inf)
        np.maximum.at(strongest_db, self.point, self.bound_db)
        return strongest_db

    def joined(self, other: "_Signals") -> "_Signals":
        columns = ([getattr(self, f.name), getattr(other, f.name)] for f in fields(self))
        return _Signals(*map(np.concatenate, columns))


def assess_b1(scene: Scene, tally: WorstMargins) -> None:
    loss_db = sm1009.input_loss_db(scene.navaid.frequency_hz)
    wanted_dbm = scene.wanted_dbuv_m(np.arange(len(scene.points))) - loss_db
    constant_db = _highest_constant_db(scene, wanted_dbm)
    search = _triples_with_a_trial if scene.transmitters.is_trial.any() else _triples
    for signals, triples in search(scene, tally, constant_db):
        _add_margins(scene, tally, signals, triples, wanted_dbm)


def _triples(
    scene: Scene, tally: WorstMargins, constant_db: Floats
) -> Iterator[tuple[_Signals, Indices]]:
    signals = _signals(scene, scene.transmitters.judged)
    strongest_db = signals.strongest_db(len(scene.points))
    # The most that the third signal and the constant terms can add at each point.
    rest_db = strongest_db + constant_db
    for batch in _batches(signals, 2 * strongest_db + rest_db):
        point, floor_db = signals.point[batch], tally.floor_db.min()
        promising = signals.bound_db[batch] + strongest_db[point] + rest_db[point] > floor_db
        a, b = _pairs(signals, batch[promising])
        promising = signals.bound_db[a] + signals.bound_db[b] + rest_db[signals.point[a]] > floor_db
        a, b = a[promising], b[promising]
        centre_hz = signals.frequency_hz[a] + signals.frequency_hz[b] - scene.navaid.frequency_hz
        pair, third = _around(scene, signals, signals.point[a], centre_hz)
        yield signals, _ordered(signals, np.column_stack([a[pair], b[pair], third]))


def _triples_with_a_trial(
    scene: Scene, tally: WorstMargins, constant_db: Floats
) -> Iterator[tuple[_Signals, Indices]]:
    """Each trial signal takes the stronger of its two partners, and bisection finds the other."""
    transmitters, wanted_hz = scene.transmitters, scene.navaid.frequency_hz
    trials = _signals(scene, transmitters.is_trial)
    if not len(trials.point):
        return
    real = _signals(scene, ~transmitters.is_trial, np.unique(trials.point))
    signals = real.joined(trials)
    hz, origin = signals.frequency_hz, transmitters.origin[signals.station]
    # Each point's real signals, strongest first, so that those strong enough form one run.
    keys = real.point * _POINT_STRIDE_DB - real.bound_db
    by_strength = np.argsort(keys)
    need_db = tally.floor_db[trials.station] - constant_db[trials.point] - trials.bound_db
    weakest_db = np.clip(need_db / 2, -_POINT_STRIDE_DB / 4, _POINT_STRIDE_DB / 4) - 1e-6
    starts = np.searchsorted(real.point, trials.point)
    stops = np.searchsorted(keys[by_strength], trials.point * _POINT_STRIDE_DB - weakest_db)
    batch_of = np.cumsum(stops - starts) // BATCH_PAIRS
    for batch in np.split(np.arange(len(batch_of)), 1 + np.flatnonzero(np.diff(batch_of))):
        owner, partner = geometry.runs(starts[batch], stops[batch])
        t, x, alone = len(real.point) + batch[owner], by_strength[partner], len(real.point) + batch
        found = []
        # The trial is t, the stronger partner x, and the one to be found y.
        for first, second, centre_hz, places in (
            (t, x, hz[t] + hz[x] - wanted_hz, [0, 1, 2]),  # t + x - y
            (t, x, wanted_hz + hz[x] - hz[t], [0, 2, 1]),  # t + y - x
            (t, x, wanted_hz + hz[t] - hz[x], [1, 2, 0]),  # x + y - t
            (alone, alone, 2 * hz[alone] - wanted_hz, [0, 1, 2]),  # 2 t - y
        ):
            pair, y = _around(scene, real, signals.point[first], centre_hz)
            trial, other = first[pair], second[pair]
            bound_db = signals.bound_db[trial] + signals.bound_db[other] + signals.bound_db[y]
            floor_db = tally.floor_db[signals.station[trial]]
            keep = bound_db + constant_db[signals.point[trial]] > floor_db
            keep &= (origin[y] != origin[trial]) & (
                (other == trial) | (origin[other] != origin[trial])
            )
            found.append(np.column_stack([trial, other, y])[keep][:, places])
        yield signals, _ordered(signals, np.concatenate(found))


def _add_margins(
    scene: Scene, tally: WorstMargins, signals: _Signals, triples: Indices, wanted_dbm: Floats
) -> None:
    b1, point = scene.criteria.b1, signals.point[triples[:, 0]]
    # §3.2.1 and Appendix 1 §7: the worst height is the lowest that has them all in sight.
    height_m = signals.sight_m[triples].max(axis=1)
    excess_db, level_dbm = signals.excess_db[triples], wanted_dbm[point]
    raised = np.flatnonzero(height_m > scene.points.height_m[point])
    stations = signals.station[triples]
    if len(raised):
        at, up_m = point[raised], height_m[raised]
        paths = scene.paths(at.repeat(3), stations[raised].ravel(), up_m.repeat(3), b1=True)
        higher_db = _excess_db(scene, stations[raised].ravel(), paths.field_dbuv_m)
        excess_db[raised] = higher_db.reshape(-1, 3)
        loss_db = sm1009.input_loss_db(scene.navaid.frequency_hz)
        level_dbm[raised] = scene.wanted_dbuv_m(at, up_m) - loss_db

    offset_hz = signals.frequency_hz[triples] @ np.array([1, 1, -1]) - scene.navaid.frequency_hz
    correction_db = b1.offset_corrections.held(np.abs(offset_hz) / 1e3)
    two = triples[:, 0] == triples[:, 1]
    constant_db = np.where(two, b1.constant_db(2, level_dbm), b1.constant_db(3, level_dbm))
    margin_db = excess_db.sum(axis=1) - 3 * correction_db + constant_db
    tally.add(margin_db, point, stations, height_m)


def _signals(scene: Scene, stations: Flags, points: Indices | None = None) -> _Signals:
    transmitters = scene.transmitters
    near_km = max(BENEATH_WITHIN_KM, scene.method.co_site_m / 1000 + 1e-6)
    radius_km = np.maximum(transmitters.cut_off_reach_km, near_km)
    point, station = scene.pairs_within(radius_km, stations, points)
    paths = scene.paths(point, station, b1=True)
    lowest_m = scene.points.height_m[point]
    sight_m = geometry.sight_height_m(paths.ground_km, transmitters.antenna_m[station])
    near = paths.ground_km <= near_km
    in_sight = near | (sight_m <= np.maximum(0.0, lowest_m)) | (paths.rule == Rule.MEASURED)
    sight_m = np.where(in_sight, lowest_m, sight_m)
    closest_km = np.where(near, CLOSE_SEPARATION_KM, paths.ground_km)
    highest = geometry.free_space_dbuv_m(transmitters.erp_dbw[station], closest_km)
    bound_db = _excess_db(scene, station, np.maximum(highest, paths.field_dbuv_m))
    excess_db = _excess_db(scene, station, paths.field_dbuv_m)
    frequency_hz = transmitters.frequency_hz[station]
    order = np.lexsort((-station, frequency_hz, point))
    order = order[((sight_m <= scene.top_m[point]) & np.isfinite(bound_db))[order]]
    columns = (point, station, frequency_hz, sight_m, excess_db, bound_db)
    return _Signals(*(column[order] for column in columns))  # type: ignore[arg-type]


def _excess_db(scene: Scene, stations: Indices, field_dbuv_m: Floats) -> Floats:
    fm_hz = scene.transmitters.frequency_hz[stations]
    level_dbm = field_dbuv_m - sm1009.input_loss_db(fm_hz)
    term_db = scene.criteria.b1.frequency_term.db(scene.navaid.frequency_hz, fm_hz)
    return np.where(level_dbm > sm1009.cut_off_dbm(fm_hz), level_dbm - term_db, -np.inf)


def _highest_constant_db(scene: Scene, wanted_dbm: Floats) -> Floats:
    """Over both kinds of product, every offset, and any wanted level that a height can bring."""
    b1, navaid = scene.criteria.b1, scene.navaid
    if b1.level_slope < 0:  # then a stronger wanted signal is worse, and nothing bounds it
        return np.full(len(wanted_dbm), 1e6)
    minimum_dbm = navaid.service.minimum_field_dbuv_m - sm1009.input_loss_db(navaid.frequency_hz)
    weakest_dbm = np.minimum(wanted_dbm, minimum_dbm)
    constant_db = np.maximum(b1.constant_db(2, weakest_dbm), b1.constant_db(3, weakest_dbm))
    return np.asarray(constant_db - 3 * min(db for _, db in b1.offset_corrections.points) + 1e-9)


def _batches(signals: _Signals, bound_db: Floats) -> Iterator[Indices]:
    """Whole points at a time, the most promising first."""
    counts = np.bincount(signals.point, minlength=len(bound_db))
    order = np.argsort(-bound_db, kind="stable")
    batch_of = np.empty(len(order), np.intp)
    batch_of[order] = np.cumsum(counts[order] ** 2 // 2) // BATCH_PAIRS
    own = batch_of[signals.point]
    return (np.flatnonzero(own == batch) for batch in np.unique(own))


def _pairs(signals: _Signals, firsts: Indices) -> tuple[Indices, Indices]:
    """f1 >= f2 at one point. A signal paired with itself stands for 2 f1."""
    owner, second = geometry.runs(np.searchsorted(signals.point, signals.point[firsts]), firsts + 1)
    return firsts[owner], second


def _around(
    scene: Scene, signals: _Signals, points: Indices, centre_hz: Indices
) -> tuple[Indices, Indices]:
    """Each centre with each signal at its point that is within the table of offset corrections."""
    keys = signals.point * _POINT_STRIDE_HZ + signals.frequency_hz
    window_hz = round(scene.criteria.b1.offset_corrections.last * 1e3)
    centre = points * _POINT_STRIDE_HZ + centre_hz
    return geometry.runs(
        np.searchsorted(keys, centre - window_hz),
        np.searchsorted(keys, centre + window_hz, "right"),
    )


def _ordered(signals: _Signals, triples: Indices) -> Indices:
    """Those whose f3 is under both the others (§2.2.2)."""
    f1, f2, f3 = signals.frequency_hz[triples].T
    return np.asarray(triples[f3 < np.minimum(f1, f2)])
