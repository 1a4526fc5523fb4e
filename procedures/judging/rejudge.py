"""Judges the stored samples of a point again, by another criterion.

The levels were chosen for the run's own criterion, so they may only bracket the new threshold.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from procedures.measure.audit import Trial
from procedures.measure.method import MIN_SAMPLES, CriterionName
from procedures.model.points import HELD, MAX_LEVEL_DBM, Outcome, Point, Purpose, Result
from procedures.model.receiver_model import ReceiverModel
from procedures.sm1140.b2_stop import B2Stop
from procedures.sm1140.deviation import Step
from procedures.uncertainty.interval import crossing


@dataclass(frozen=True)
class Bracket(Result):
    """The threshold lies above `held_dbm` and at most at `tripped_dbm`; either may be unknown.

    Its `outcome` is `unstable`, so code that knows only `Result` finds no threshold in it.
    """

    held_dbm: float | None = None
    tripped_dbm: float | None = None

    @property
    def word(self) -> str:
        if self.tripped_dbm is None:
            return "not_measured" if self.held_dbm is None else "not_reached"
        return "below_start" if self.held_dbm is None else "between"


def rejudge(
    points: Iterable[Point],
    results: Mapping[str, Result],
    trials_of: Callable[[str], Sequence[Trial]],
    criterion: CriterionName,
    calibration_db: float,
) -> dict[str, Result]:
    """Flag checks, and points with no needle, have rules of their own and stay as they were."""
    finished = [point for point in points if point.id in results and point.spec.has_needle]
    experience, stop = ReceiverModel(), B2Stop()
    again = dict(results)
    for point in finished:
        trials = trials_of(point.id)
        if trials and point.purpose is not Purpose.FLAG_CHECK:
            own = results[point.id]
            again[point.id] = replace(
                rejudge_point(point, own, trials, criterion, calibration_db, experience),
                audio_threshold_dbm=own.audio_threshold_dbm,
                audio_above_dbm=own.audio_above_dbm,
            )
    for point in sorted(finished, key=lambda point: -point.carriers_hz[0]):
        outcome = again[point.id].outcome
        if outcome is Outcome.ABOVE_MAX:
            stop.note_held(point)
        elif outcome is Outcome.SKIPPED and not stop.skips(point):
            again[point.id] = Bracket(point.id, Outcome.UNSTABLE)
    return again


def rejudge_point(
    point: Point,
    own: Result,
    trials: Sequence[Trial],
    criterion: CriterionName,
    calibration_db: float,
    experience: ReceiverModel,
) -> Result:
    """`trials` are in the order of measurement."""
    rule, baseline = point.needle.rule(point, criterion), trials[-1].baseline
    if rule.judge(baseline, baseline).tripped:
        return Result(point.id, Outcome.NO_BASELINE, own.dwells)
    steps = [
        Step(t.number, t.level_dbm, t.dwell, rule.judge(t.dwell, t.baseline))
        for t in trials
        if t.dwell.count >= MIN_SAMPLES
    ]
    passing, tripping = _either_side(steps)
    held_dbm = passing.level_dbm if passing else None
    tripped_dbm = tripping.level_dbm if tripping else None
    bracket = Bracket(
        point.id, Outcome.UNSTABLE, own.dwells, held_dbm=held_dbm, tripped_dbm=tripped_dbm
    )
    if tripping is None:
        if own.outcome in HELD and held_dbm == own.level_dbm:
            return Result(point.id, own.outcome, own.dwells, level_dbm=held_dbm)
        if held_dbm is not None and held_dbm >= MAX_LEVEL_DBM:
            return Result(point.id, Outcome.ABOVE_MAX, own.dwells, level_dbm=held_dbm)
        return bracket
    if own.outcome is Outcome.SPURIOUS:
        # Whatever trips here is the spurious response, which says nothing of B2 (§4.3.9).
        level_dbm = None if held_dbm is None else held_dbm + 1
        return Result(point.id, Outcome.SPURIOUS, own.dwells, level_dbm=level_dbm)
    if passing is None or passing.level_dbm != tripping.level_dbm - 1:
        return bracket
    found = crossing(
        steps,
        tripping,
        experience.slopes(point),
        experience.correlation(point),
        baseline.count,
        experience.flag_scatter,
    )
    interval = found.interval(calibration_db)
    experience.correlation(point).learn([passing.dwell, tripping.dwell])
    return Result(
        point.id,
        Outcome.THRESHOLD,
        own.dwells,
        threshold_dbm=tripping.level_dbm,
        cause=tripping.judgement.cause,
        ci_low_dbm=interval.low_dbm,
        ci_high_dbm=interval.high_dbm,
        estimate_dbm=interval.estimate_dbm,
        scatter_db=round(found.interval().half_width_db, 2),
        pair=(passing.number, tripping.number),
        mean_shift_ua=round(tripping.dwell.mean_shift_ua(baseline), 2),
    )


def _either_side(steps: Sequence[Step]) -> tuple[Step | None, Step | None]:
    """The lowest level that tripped, and the highest under it that passed.

    A trip straight after a trip is not used, since hysteresis may have held it (§5.1.6). Nor is
    one that the search passed over as a dropout.
    """
    trips = [
        step
        for index, step in enumerate(steps)
        if step.tripped and not (index and steps[index - 1].tripped)
        if not any(
            later.level_dbm > step.level_dbm + 2 and not later.tripped for later in steps[index:]
        )
    ]
    tripping = min(trips, key=lambda step: step.level_dbm, default=None)
    passes = [
        step
        for step in steps
        if not step.tripped and (tripping is None or step.level_dbm < tripping.level_dbm)
    ]
    return max(passes, key=lambda step: step.level_dbm, default=None), tripping
