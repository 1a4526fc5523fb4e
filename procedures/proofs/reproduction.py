"""After a break, shows that thresholds with no closing proof were measured on a good bench.

The bench may have been faulty then, and repaired since. So a new proof alone cannot confirm them.
"""

from collections.abc import Sequence

from instruments.notes import Note
from instruments.rig.stimulus import ProofFailed
from procedures.measure.indicator import Effort
from procedures.measure.point_run import level_range_of
from procedures.measure.service import indicator_of
from procedures.model.findings import Kind, Subject
from procedures.model.points import Point
from procedures.model.results import Result
from procedures.proofs.probes import Probes

_MARGIN_DB = 1.0  # chosen: beyond the result's own scatter
_TRIES = 2  # chosen


def require_reproduced(probes: Probes, unproved: Sequence[tuple[Point, Result]]) -> None:
    """The last threshold of each kind must pass just under its level, and trip just over it."""
    last = {
        point.kind: (point, result.estimate_dbm, (result.scatter_db or 0.0) + _MARGIN_DB)
        for point, result in unproved
        if result.estimate_dbm is not None
    }
    rig, context = probes.rig, probes.context
    for point, estimate_dbm, margin_db in last.values():
        levels = level_range_of(rig, point, context.method.max_dbm)
        indicator = indicator_of(point, context.method).prepared(point, context)
        # The wanted level has just changed, so the baseline waits for longer.
        baseline = indicator.read(
            rig, point.wanted_only, 3 * indicator.settle_s, Effort.BASELINE, None
        )
        for level_dbm, should_trip in (
            (estimate_dbm - margin_db, False),
            (estimate_dbm + margin_db, True),
        ):
            if not levels.lowest_dbm <= level_dbm <= levels.highest_dbm:
                continue
            for _ in range(_TRIES):
                rig.rest(indicator.lag_s or 0.0)  # releases any hysteresis
                reading = indicator.read(
                    rig, point.stimulus(level_dbm), indicator.settle_s, Effort.SEARCH, baseline
                )
                if indicator.judge(reading, baseline).tripped == should_trip:
                    break
            else:
                what = Note(
                    "not_reproduced",
                    "expected it to {do} at {level:.1f} dBm, as it did, and saw that since the "
                    "break it does not. Look at whatever was changed during the break.",
                    do=Note("to_trip", "trip") if should_trip else Note("to_pass", "pass"),
                    level=level_dbm,
                )
                raise ProofFailed(Subject(Kind.OTHER, name=point.id), what)
