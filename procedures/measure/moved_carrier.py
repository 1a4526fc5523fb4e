"""Tells a spurious response from B2, as SM.1140 §4.3.9 needs.

The test is navbench's own. Overload is the same when the carrier moves a little, and a spurious
response is gone. So the carrier moves 50 kHz each way, at up to 3 dB over the threshold.
"""

from typing import Any

from procedures.measure.point_run import PointRun, level_range_of
from procedures.model.dwell import Dwell, R

SPUR_SHIFT_HZ = 50_000  # chosen: more than the half-width of an IF filter
SPUR_MARGIN_DB = 3  # chosen
# Chosen. The response is gone if the moved carrier gives less than this fraction of the limit.
# There is one value for each level of that carrier: 0, 1, 2 and 3 dB over the threshold.
_GONE_UNDER = (0.35, 0.5, 0.7, 0.9)


def response_is_gone(moved: Dwell[Any], threshold_dbm: float) -> bool:
    """Whether a dwell with the carrier moved shows much less than overload would."""
    margin_db = min(max(round(moved.level_dbm - threshold_dbm), 0), SPUR_MARGIN_DB)
    return not moved.tripped and moved.decision.fraction_of_limit <= _GONE_UNDER[margin_db]


def run_spurious_test(run: PointRun[R], tripping: Dwell[R]) -> bool:
    """Measure on both sides of the carrier. True if a spurious response set the threshold."""
    threshold_dbm, sides_tested = tripping.level_dbm, 0
    for shift_hz in (SPUR_SHIFT_HZ, -SPUR_SHIFT_HZ):
        levels = level_range_of(run.bench, run.point, run.method.max_dbm, shift_hz)
        level_dbm = min(threshold_dbm + SPUR_MARGIN_DB, levels.highest_dbm)
        # At the threshold itself, a flag could stay hidden by chance. So it needs 1 dB more.
        least_dbm = threshold_dbm + (1 if tripping.decision.like_a_dropout else 0)
        if level_dbm < least_dbm:
            continue
        may_look = run.method.search == "adaptive"
        if may_look and run.look(level_dbm, shift_hz).decision.shows_effect():
            return False
        if not response_is_gone(run.dwell(level_dbm, shift_hz), threshold_dbm):
            return False
        sides_tested += 1
    return sides_tested > 0
