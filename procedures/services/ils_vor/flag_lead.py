"""Measures whether interference brings a receiver's flag before its needle is noisy enough to trip.

A scan looks for noise, so it must know how little noise can come with a failure.
"""

from dataclasses import replace

from procedures.services.ils_vor.looks import (
    LEAST_SAMPLES,
    SETTLE_SHARE,
    NeedleRun,
    correlation_of,
    tripping_steps_ua2,
)
from procedures.sm1140.deviation import MIN_SAMPLES, read_needle
from procedures.uncertainty.correlation import step_variance_ua2

_BESIDE_HZ = 100_000  # chosen: outside most of a notch, with the sidebands still in the channel
_FIRST_UNDER_WANTED_DB = 14  # SM.1009 Annex 1 Table 2: the co-channel protection ratio
_HIGHEST_DBM = -10.0  # chosen: safe even if the notches are off tune
_UP_DB, _DOWN_DB = 4, 2  # chosen
_LEAST_SHARE = 0.05  # chosen: a scan for less noise than this would take too long


def measure_share_at_flag(run: NeedleRun) -> float:
    """The noise just before the flag shows, as a share of the noise that trips. At most 1."""
    point, bench, settle_s = run.point, run.bench, run.indicator.settle_s
    assert point.wanted_dbm is not None, "a scan has the wanted signal on"
    shift_hz = point.wanted_hz - _BESIDE_HZ - point.carriers_hz[0]
    lowest_dbm, highest_dbm = bench.level_range_dbm(
        replace(point.stimulus(0, shift_hz), probing=True)
    )
    baseline = run.baseline.reading
    tripping_ua2 = tripping_steps_ua2(baseline, correlation_of(run))

    def measure_share(level_dbm: float, wait_s: float, count: int) -> float | None:
        """The added noise as a share of the noise that trips, or None if the flag shows."""
        seen = read_needle(
            bench, replace(point.stimulus(level_dbm, shift_hz), probing=True), wait_s, count
        )
        added_ua2 = step_variance_ua2(seen) - step_variance_ua2(baseline)
        return None if seen.samples.flag.any() else added_ua2 / tripping_ua2

    level_dbm = max(point.wanted_dbm - _FIRST_UNDER_WANTED_DB, lowest_dbm + 1)
    share: float | None = 0.0
    while share is not None and share < 1 and level_dbm + _UP_DB < min(highest_dbm, _HIGHEST_DBM):
        level_dbm += _UP_DB
        share = measure_share(level_dbm, SETTLE_SHARE * settle_s, LEAST_SAMPLES)
        if share is not None and share >= 1:  # look for longer, since a flag takes time to show
            share = measure_share(level_dbm, 0.0, MIN_SAMPLES)
    flagged = share is None
    while share is None and (level_dbm := level_dbm - _DOWN_DB) > lowest_dbm:
        bench.rest(0.0)  # releases any hysteresis
        share = measure_share(level_dbm, settle_s, MIN_SAMPLES)
    bench.rest(settle_s)
    return min(max(share or 0.0, _LEAST_SHARE), 1.0) if flagged else 1.0
