"""Thresholds written out from SM.1009's formulas, with seeded scatter."""

import math
import random

from instruments.quantities import Service
from procedures.judging.observations import Observation
from procedures.model.points import TestKind
from procedures.model.results import Outcome
from procedures.services.registry import SERVICES
from scenarios.points import standard_points

LOC = Service.LOC


def three_mhz(point):
    return [hz / 1e6 for hz in (point.carriers_hz[0], *point.carriers_hz[-2:])]


def g(mhz, edge_mhz=108.1):
    return 20 * math.log10(max(0.4, edge_mhz - mhz) / 0.4)


def eq_10(point, k_db=78):
    k_db += 6 * (len(point.carriers_hz) == 3)
    return (sum(map(g, three_mhz(point))) - k_db + point.wanted_dbm + 86) / 3


def eq_4(point):
    terms_db = sum(28 * math.log10(max(1, point.wanted_hz / 1e6 - f)) for f in three_mhz(point))
    return (terms_db - 140 - 6 * (len(point.carriers_hz) == 3) + point.wanted_dbm + 89) / 3


def eq_13(point):
    """The carriers add in power."""
    load = sum(10 ** (-g(hz / 1e6) / 10) for hz in point.carriers_hz)
    return -10 - 10 * math.log10(load) + 0.5 * (point.wanted_dbm + 86)


def measure(
    test,
    formula,
    levels_dbm=SERVICES[LOC].wanted_dbm,
    keep=lambda point: True,
    sigma_db=0.5,
    seed=0,
):
    draw = random.Random(seed)
    observations = []
    for point in filter(keep, standard_points(LOC, TestKind(test), levels_dbm)):
        dbm = draw.gauss(formula(point), sigma_db)
        found = Observation(point, Outcome.THRESHOLD, math.ceil(dbm), dbm, 1.96 * sigma_db)
        observations.append(Observation(point, Outcome.ABOVE_MAX, 15) if dbm > 15 else found)
    return observations
