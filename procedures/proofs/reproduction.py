"""After a break, the bench may have been mended since results were taken on it gone wrong."""

from collections.abc import Callable, Sequence

from instruments.rig.stimulus import ProofFailed
from procedures.measure.indicator import Effort
from procedures.measure.method import Method
from procedures.measure.point_run import level_range_of
from procedures.model.points import Point, Result
from procedures.proofs.probes import Probes
from procedures.sweep.trials.trying import settling_s

_MARGIN_DB = 1.0  # beyond the result's own scatter


def require_reproduced(
    probes: Probes, unproved: Sequence[tuple[Point, Result]], method: Method
) -> None:
    """The last threshold of each kind must pass just under its level, and trip just over it."""
    last = {
        point.kind: (point, result) for point, result in unproved if result.estimate_dbm is not None
    }
    for point, result in last.values():
        reach, tripped_at = (
            level_range_of(probes.rig, point, method.max_dbm),
            _judge(probes, point, method),
        )
        for level_dbm, trips in _either_side(result):
            if not reach.lowest_dbm <= level_dbm <= reach.highest_dbm:
                continue
            if all(tripped_at(level_dbm) != trips for _ in "12"):
                raise ProofFailed(
                    point.id,
                    f"it to {'trip' if trips else 'pass'} at {level_dbm:.1f} dBm, as it did",
                    "that since the break it does not",
                    "whatever was changed during the break",
                )


def _judge(probes: Probes, point: Point, method: Method) -> Callable[[float], bool]:
    """Whether a level trips, against a new baseline."""
    rig, detector = probes.rig, point.spec.detector(point, method)
    if detector and not point.spec.has_needle:
        settle_s = settling_s(point, method, probes.experience)
        baseline = detector.baseline(rig, point.wanted_only, settle_s)

        def trips(level_dbm: float) -> bool:
            rig.rest(settle_s)
            tally = detector.dwell(
                rig, point.stimulus(level_dbm), settle_s, baseline, Effort.SEARCH
            )
            return detector.judge(tally, baseline).cause is not None

        return trips
    rule, count = point.needle.rule(point, method.criterion), method.dwell.count(point)
    probes.look(point.wanted_only, method.dwell.samples)  # lets a change of wanted level settle
    quiet = probes.look(point.wanted_only, method.dwell.baseline_samples)
    return lambda dbm: rule.judge(probes.look(point.stimulus(dbm), count), quiet).tripped


def _either_side(result: Result) -> list[tuple[float, bool]]:
    assert result.estimate_dbm is not None
    margin_db = (result.scatter_db or 0.0) + _MARGIN_DB
    return [(result.estimate_dbm - margin_db, False), (result.estimate_dbm + margin_db, True)]
