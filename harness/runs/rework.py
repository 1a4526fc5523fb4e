"""Sets a journal's figures against its own samples, with no use of its traffic."""

from collections.abc import Iterator

from harness.journal.run import DwellRecord, RunRecord
from procedures.judging.rework import Ending, ending
from procedures.model.points import Outcome, Point, Result
from procedures.model.receiver_model import ReceiverModel
from procedures.sm1140.b2_stop import B2Stop
from procedures.sm1140.deviation import Step
from procedures.uncertainty.interval import crossing

_MODELS_APART_DB = 2.5  # each release, and each run, has its own model of the crossing
_TOLERANCE_UA = 0.002  # the journal rounds to the nanoamp


def differences(run: RunRecord, point_id: str) -> Iterator[str]:
    point, result = run.points[point_id], run.results[point_id]
    if not point.spec.has_needle:
        yield from run.tally_faults(point_id)
        return
    rule = point.needle.rule(point, run.method.criterion)
    steps: list[Step] = []
    moved: list[Step] = []
    for record in run.dwells.get(point_id, []):
        dwell = record.dwell
        judgement = rule.judge(dwell, record.baseline.dwell)
        step = Step(record.number, record.level_dbm, dwell, judgement, point.wanted_dbm is None)
        (moved if record.shift_hz else steps).append(step)
        yield from _dwell_differences(record, step)
    if point.is_check:
        yield from run.hold_faults(point)
        return
    if result.outcome is Outcome.UNSTABLE:  # which claims nothing
        return
    found = ending(steps, moved, run.method.max_dbm) if steps else _undwelt(run, point)
    if found != Ending.of(result):
        yield f"the result was {Ending.of(result)}, and its samples give {found or 'none'}"
    elif not _interval_is_sound(result):
        yield "its interval does not hold its threshold and its estimate"
    elif result.estimate_dbm is not None:
        again_dbm = _estimate_dbm(point, steps, run.dwells[point_id][-1].baseline.dwell.count)
        if abs(again_dbm - result.estimate_dbm) > _MODELS_APART_DB:
            yield f"its estimate was {result.estimate_dbm:g} dBm; its samples give {again_dbm:g}"


def _estimate_dbm(point: Point, steps: list[Step], baseline_count: int) -> float:
    new = ReceiverModel()
    slopes, correlation = new.slopes(point), new.correlation(point)
    return (
        crossing(steps, steps[-1], slopes, correlation, baseline_count, new.flag_scatter)
        .interval()
        .estimate_dbm
    )


def _dwell_differences(record: DwellRecord, step: Step) -> Iterator[str]:
    dwell, quiet = step.dwell, record.baseline.dwell
    place = f"of dwell {record.number} was"
    if record.cause != step.judgement.cause:
        yield f"the cause {place} {record.cause}, and its samples give {step.judgement.cause}"
    for name, then_ua, now_ua in (
        ("2σ", record.two_sigma_ua, dwell.two_sigma_ua),
        ("the mean shift", record.mean_shift_ua, dwell.mean_shift_ua(quiet)),
        ("the excursion", record.excursion_ua, dwell.excursion_ua(quiet)),
    ):
        if abs(then_ua - now_ua) > _TOLERANCE_UA:
            yield f"{name} {place} {then_ua:.3f} µA, and its samples give {now_ua:.3f}"


def _undwelt(run: RunRecord, point: Point) -> Ending | None:
    stop = B2Stop()
    for other in run.results.values():
        if other.outcome is Outcome.ABOVE_MAX:
            stop.note_held(run.points[other.point_id])
    if stop.skips(point):
        return Ending(Outcome.SKIPPED)
    rule = point.needle.rule(point, run.method.criterion)
    quiet = (each.dwell for each in run.baselines.values() if each.wanted_only == point.wanted_only)
    return Ending(Outcome.NO_BASELINE) if any(rule.judge(d, d).tripped for d in quiet) else None


def _interval_is_sound(result: Result) -> bool:
    """A wider or narrower interval is no difference: each release has its own model of it."""
    low_dbm, high_dbm = result.ci_low_dbm, result.ci_high_dbm
    if low_dbm is None or high_dbm is None:
        return result.threshold_dbm is None
    inside = (result.threshold_dbm, result.estimate_dbm)
    return all(dbm is not None and low_dbm <= dbm <= high_dbm for dbm in inside)
