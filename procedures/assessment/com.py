"""COM receivers (Annex 1 §4.4), on stated levels: the text has no model of their antennas."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from instruments.quantities import Floats
from procedures.assessment.mechanisms import a1_safety_db
from procedures.assessment.scene import Job
from procedures.assessment.stations import Margin, Mechanism
from procedures.criteria import sm1009

Stations = tuple[str, ...]


def wanted_dbm(job: Job) -> float:
    """That at which the receiver was measured. The Recommendation's limits hold at any."""
    return job.criteria.measured_dbm or 0.0


def stated_levels_dbm(job: Job) -> dict[str, dict[str, float]]:
    """By test point and station."""
    levels: dict[str, dict[str, float]] = defaultdict(dict)
    for measured in job.navaid.measurements:
        stated = measured.station in job.transmitters.index_of
        if measured.station and stated and measured.test_point not in job.navaid.excluded_points:
            loss_db = float(sm1009.input_loss_db(frequencies_hz(job, [measured.station])[0]))
            change_db = job.transmitters.change_db[job.transmitters.index_of[measured.station]]
            level_dbm = measured.field_dbuv_m + float(change_db) - loss_db
            levels[measured.test_point][measured.station] = level_dbm
    return {point: {s: round(db, 9) for s, db in at.items()} for point, at in levels.items()}


def frequencies_hz(job: Job, stations: Sequence[str]) -> list[int]:
    return [int(job.transmitters.frequency_hz[job.transmitters.index_of[s]]) for s in stations]


def offset_hz(job: Job, stations: Stations) -> int:
    """Of their product from the channel."""
    return abs(sm1009.product_hz(frequencies_hz(job, stations)) - job.navaid.frequency_hz)


def emissions_dbm(job: Job, stations: Stations, levels_dbm: Sequence[float]) -> Floats:
    """What each would radiate on the channel, which meets less loss than its carrier (eq. 2, 3)."""
    at = [job.transmitters.index_of[name] for name in stations]
    carrier_db = sm1009.input_loss_db(frequencies_hz(job, stations))
    gain_db = carrier_db - sm1009.input_loss_db(job.navaid.frequency_hz)
    return np.asarray(levels_dbm + gain_db - job.transmitters.suppression_db[at])


def a1_limit_dbm(job: Job, stations: Stations) -> float:
    off_hz = offset_hz(job, stations)
    return wanted_dbm(job) - float(job.criteria.a1.held(off_hz / 1e3) + a1_safety_db(off_hz))


def b1_limit_dbm(job: Job, stations: Stations) -> float:
    """For each, were they equal."""
    carriers_hz = frequencies_hz(job, stations)
    level_dbm = job.criteria.b1_equisignal_dbm(
        job.navaid.frequency_hz, wanted_dbm(job), carriers_hz
    )
    assert level_dbm is not None
    return level_dbm


def b2_limit_dbm(job: Job, stations: Stations) -> float:
    fm_hz = frequencies_hz(job, stations)[0]
    return job.criteria.b2_limit_dbm(job.navaid.frequency_hz, wanted_dbm(job), fm_hz)


def margin_db(
    job: Job, mechanism: Mechanism, stations: Stations, levels: Mapping[str, float]
) -> float:
    """Unequal signals are weighed in B1 as their product grows with them."""
    levels_dbm = [levels[name] for name in stations]
    if mechanism is Mechanism.A1:
        return float(emissions_dbm(job, stations, levels_dbm).max()) - a1_limit_dbm(job, stations)
    if mechanism is Mechanism.B1:
        return levels_dbm[0] + sum(levels_dbm[-2:]) - 3 * b1_limit_dbm(job, stations)
    return levels_dbm[0] - b2_limit_dbm(job, stations)


def com_margins(job: Job) -> list[Margin]:
    navaid, transmitters = job.navaid, job.transmitters
    proposed = set(transmitters.name[transmitters.proposed])
    stated = stated_levels_dbm(job)
    found: dict[Mechanism, list[tuple[float, str, Stations]]] = defaultdict(list)
    for mechanism, stations in _cases(job, sorted({name for at in stated.values() for name in at})):
        if not job.proposed_only or proposed & set(stations):
            found[mechanism] += [
                (margin_db(job, mechanism, stations, levels), point, stations)
                for point, levels in stated.items()
                if levels.keys() >= set(stations)
            ]
    heights_m = {point.name: point.height_m for point in navaid.own_points}
    return [
        Margin(navaid.aero_id, mechanism, rank, db, point, heights_m[point], stations)
        for mechanism, entries in sorted(found.items())
        for rank, (db, point, stations) in enumerate(sorted(entries, reverse=True), start=1)
        if db > 0 or rank == 1
    ]


def _cases(job: Job, names: Sequence[str]) -> Iterator[tuple[Mechanism, Stations]]:
    """Only a measured receiver has limits for A1, and for three signals."""
    criteria, wanted_hz = job.criteria, job.navaid.frequency_hz
    yield from ((Mechanism.B2, (name,)) for name in names)
    if wanted_hz > sm1009.COM_HIGHEST_PRODUCT_HZ or not names:
        return
    hz = dict(zip(names, frequencies_hz(job, names), strict=True))
    falling = sorted(names, key=lambda name: -hz[name])
    window_hz = criteria.b1.offset_corrections.last * 1e3
    uppers = list(zip(falling, falling, strict=True))
    uppers += [] if "b1_three" in criteria.unstated else combinations(falling, 2)
    for one, two in uppers:
        centre_hz = hz[one] + hz[two] - wanted_hz
        for third in (name for name in falling if abs(hz[name] - centre_hz) <= window_hz):
            yield Mechanism.B1, tuple(dict.fromkeys((one, two, third)))
    if "a1" not in criteria.unstated:
        window_hz, plan = criteria.a1.last * 1e3, job.transmitters
        products = plan.co_sited_products(
            job.method.co_site_m / 1000, wanted_hz - window_hz, wanted_hz + window_hz
        )
        for stations in dict.fromkeys(tuple(dict.fromkeys(plan.name[row])) for row in products):
            yield Mechanism.A1, stations
