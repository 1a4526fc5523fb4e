"""Whether interference brings a receiver's flag before its needle is restless enough to trip.

A scan listens for noise, so it must know how little noise can go with a failure.
"""

from dataclasses import replace

from procedures.measure.method import INTERVAL_S, MIN_SAMPLES
from procedures.measure.point_run import Dwelling
from procedures.services.ils_vor.looks import LEAST_SAMPLES, SETTLE_SHARE, tripping_steps_ua2

_BESIDE_HZ = 100_000  # the scan's sidebands fill the channel from here, past most of a notch
_FIRST_UNDER_WANTED_DB = 14
_HIGHEST_DBM = -10.0
_UP_DB, _DOWN_DB = 4, 2
_LEAST_SHARE = 0.05


def noise_share_at_flag(dwelling: Dwelling) -> float:
    """The noise just short of the flag, as a share of that which trips: 1 if the flag is later."""
    point, bench, quiet = dwelling.point, dwelling.bench, dwelling.baseline.dwell
    assert point.wanted_dbm is not None, "a scan has the wanted signal on"
    shift_hz = point.wanted_hz - _BESIDE_HZ - point.carriers_hz[0]
    lowest_dbm, highest_dbm = bench.level_range_dbm(
        replace(point.stimulus(0, shift_hz), probing=True)
    )

    def share_at(level_dbm: float, settle_s: float, count: int) -> float | None:
        """None under a flag."""
        stimulus = replace(point.stimulus(level_dbm, shift_hz), probing=True)
        seen = point.needle.read(bench.measure(stimulus, settle_s, count, INTERVAL_S))
        added_ua2 = seen.step_variance_ua2 - quiet.step_variance_ua2
        return None if seen.samples.flag.any() else added_ua2 / tripping_steps_ua2(dwelling)

    level_dbm = max(point.wanted_dbm - _FIRST_UNDER_WANTED_DB, lowest_dbm + 1)
    share: float | None = 0.0
    while share is not None and share < 1 and level_dbm + _UP_DB < min(highest_dbm, _HIGHEST_DBM):
        level_dbm += _UP_DB
        share = share_at(level_dbm, SETTLE_SHARE * dwelling.settle_s, LEAST_SAMPLES)
        if share is not None and share >= 1:  # a flag takes a while to show
            share = share_at(level_dbm, 0.0, MIN_SAMPLES)
    flagged = share is None
    while share is None and (level_dbm := level_dbm - _DOWN_DB) > lowest_dbm:
        bench.rest(0.0)  # lets go of any hysteresis
        share = share_at(level_dbm, dwelling.settle_s, MIN_SAMPLES)
    bench.rest(dwelling.settle_s)
    return min(max(share or 0.0, _LEAST_SHARE), 1.0) if flagged else 1.0
