"""How many samples a dwell of a needle takes, so that enough are independent (SM.1140 §4.2.13)."""

import math

from procedures.measure.context import Context
from procedures.model.points import Point, TestKind
from procedures.sm1140.deviation import INTERVAL_S, MIN_SAMPLES, SOFT_SAMPLES
from procedures.uncertainty.correlation import Correlation

_LEAST_FREEDOM = 10  # chosen: degrees of freedom. 50 samples of a 1 Hz needle have 15


def needed_samples(point: Point, context: Context, freedom: int = _LEAST_FREEDOM) -> int:
    """The samples that give `freedom` degrees of freedom. Other criteria than 2σ always get 50."""
    if context.method.criterion != "two-sigma" or point.wanted_dbm is None:
        return MIN_SAMPLES
    needed = context.model.part(Correlation, point.service).samples_for(freedom)
    within_duty = (context.bench.longest_hot_s - context.model.settling_s) / INTERVAL_S
    return max(MIN_SAMPLES, 10 * math.floor(min(needed + 5, SOFT_SAMPLES[1], within_duty) / 10))


def dwell_samples(point: Point, context: Context) -> int:
    """The samples of one dwell, at least the plan's. A1 needs twice the freedom (§4.3.7)."""
    freedom = 2 * _LEAST_FREEDOM if point.test is TestKind.A1 else _LEAST_FREEDOM
    return max(context.method.dwell.count(point), needed_samples(point, context, freedom))
