"""Derives each result again from its stored readings, and says where the two disagree.

A report and `replay` use this one audit. It shares with the engine only the rule for one dwell
and `ends_on_threshold`, so that a fault in the engine's own logic shows here.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, cast

from instruments.notes import Note
from procedures.measure.indicator import Indicator
from procedures.measure.limit_check import is_void
from procedures.measure.method import Method
from procedures.measure.moved_carrier import response_is_gone
from procedures.measure.service import indicator_of
from procedures.model.dwell import Decision, Dwell, Role
from procedures.model.points import Point
from procedures.model.results import Outcome, Result
from procedures.model.state import Attempt, RunState
from procedures.sm1140.approach import START_BELOW_DB, ends_on_threshold
from procedures.sm1140.b2_stop import B2Stop, withstood_outcome
from procedures.sm1140.spurious import spurious_result

_ROUNDING = 0.002  # chosen: a journal stores µA to three decimals
_MODELS_APART_DB = 2.5  # chosen: each release, and each run, has its own model of the interval


@dataclass(frozen=True)
class LevelDecided:
    """What the whole dwells at one level of a limit check show."""

    level_dbm: float
    shift_hz: int
    decision: Decision
    dwells: Sequence[Dwell[Any]]


def decide_levels(attempt: Attempt, indicator: Indicator[Any]) -> Iterator[LevelDecided]:
    """Judge the dwells of a limit check or a scan again, in their order."""
    whole = (
        each
        for each in attempt.with_recoveries(indicator.name)
        if indicator.is_whole(each[0].reading)
    )
    for place, group in groupby(whole, lambda each: (each[0].level_dbm, each[0].shift_hz)):
        dwells: list[Dwell[Any]] = []
        for dwell, follows_a_recovery in group:
            if follows_a_recovery and len(dwells) == 1 and is_void(dwells[0]):
                dwells = []
            dwells.append(dwell)
            baseline = dwell.baseline.reading
            if decision := indicator.decide([each.reading for each in dwells], baseline):
                yield LevelDecided(*place, decision, dwells)
                dwells = []
        if dwells:
            yield LevelDecided(*place, Decision(None, certain=False), dwells)


def derive(dwells: Sequence[Dwell[Any]], max_dbm: int, sides: int = 2) -> Result:
    """The outcome, level and cause that the whole dwells of a search give, whatever chose them.

    The outcome is `spurious` if the response is gone on at least `sides` sides of the carrier.
    """
    moved = [each for each in dwells if each.shift_hz]
    # A journal of format 2 has the repeat of a count, or of audio, as one more step.
    repeats = groupby(
        (each for each in dwells if not each.shift_hz), lambda d: (d.level_dbm, d.tripped)
    )
    steps = [list(own)[-1] for _, own in repeats]
    last = steps[-1]
    if not last.tripped:
        return Result("", withstood_outcome(last.level_dbm, max_dbm), level_dbm=last.level_dbm)
    if not ends_on_threshold(steps):
        return Result("", Outcome.BELOW_MIN, level_dbm=last.level_dbm)
    is_gone = all(response_is_gone(each, last.level_dbm) for each in moved)
    if dwells[-1].shift_hz and is_gone and len(moved) >= sides:
        return Result("", Outcome.SPURIOUS, level_dbm=last.level_dbm)
    return Result("", Outcome.THRESHOLD, threshold_dbm=last.level_dbm, cause=last.decision.cause)


def audit(state: RunState, point_id: str, method: Method, thorough: bool = False) -> list[Note]:
    """Each way in which a point's readings fail to support its result. Empty for a sound run.

    `thorough` also works out the estimate and each stored statistic again, which is slow.
    """
    point = state.points[point_id]
    result = state.results[point_id]
    attempt = state.attempt(point_id)
    indicator = indicator_of(point, method)
    dwells = attempt.dwells(indicator.name)
    faults = [fault for each in dwells for fault in _dwell_faults(each, indicator, thorough)]
    if point.is_check:
        return [*faults, *check_faults(point, result, list(decide_levels(attempt, indicator)))]
    if result.outcome is Outcome.SKIPPED and not _b2_stop(state).skips(point):
        faults.append(Note("audit_skip", "no higher FM frequency withstood +15 dBm (§5.3.5 c)"))
    if result.outcome in (Outcome.SKIPPED, Outcome.UNSTABLE, Outcome.NO_BASELINE):
        return faults  # these claim no level
    if all(each.shift_hz for each in dwells):
        return [Note("audit_no_dwells", "the dwells behind the result are missing")]
    faults += _search_faults(result, attempt, indicator, method)
    if point.spec.is_in_sm1140:
        faults += _approach_faults(result, attempt, indicator)
    if thorough and not faults and result.estimate_dbm is not None:
        # Only the last two dwells are sure to have counted: a restart drops the earlier ones.
        pair = [each for each in dwells if not each.shift_hz][-2:]
        again = indicator.crossing(pair, [], pair[-1]).interval(_MODELS_APART_DB)
        if not again.low_dbm <= result.estimate_dbm <= again.high_dbm:
            text = "its estimate was {stored:g} dBm, and its samples give {derived:g}"
            note = Note(
                "audit_estimate", text, stored=result.estimate_dbm, derived=again.estimate_dbm
            )
            faults.append(note)
    return faults


def check_faults(point: Point, result: Result, decided: Sequence[LevelDecided]) -> Iterator[Note]:
    """Each level that a check gives as withstood or tripped, and its dwells do not support."""
    for found in result.holds or ():
        own = [each for each in decided if point.carriers_hz[0] + each.shift_hz == found.fm_hz]
        if found.held_dbm not in (None, *(e.level_dbm for e in own if e.decision.is_clear)):
            yield Note("audit_not_held", "no dwell held at {level:g} dBm", level=found.held_dbm)
        if found.tripped_dbm not in (None, *(e.level_dbm for e in own if e.decision.tripped)):
            text = "no dwell tripped at {level:g} dBm"
            yield Note("audit_not_tripped", text, level=found.tripped_dbm)


def _dwell_faults(dwell: Dwell[Any], indicator: Indicator[Any], thorough: bool) -> Iterator[Note]:
    """Each figure that the journal gives for a dwell, and that its reading does not."""
    derived: dict[str, Any] = {"cause": dwell.decision.cause}
    derived |= indicator.columns(dwell.reading, dwell.baseline.reading) if thorough else {}
    for name, now in derived.items():
        stored = dwell.recorded.get(name, now)
        both_numbers = isinstance(stored, float | int) and isinstance(now, float)
        if abs(cast(float, stored) - now) > _ROUNDING if both_numbers else stored != now:
            yield Note(
                "audit_dwell",
                "{name} of the dwell at {level:g} dBm was {stored}, and its samples give {derived}",
                name=name,
                level=dwell.level_dbm,
                stored=stored,
                derived=round(now, 3) if both_numbers else now,
            )


def _search_faults(
    result: Result, attempt: Attempt, indicator: Indicator[Any], method: Method
) -> Iterator[Note]:
    # One side alone fits both outcomes: the other was out of reach, or a look saw an effect there.
    sides = 1 if result.outcome is Outcome.SPURIOUS else 2
    derived = derive(attempt.dwells(indicator.name), method.max_dbm, sides)
    # For a count or for audio, a journal of format 2 has the test of §4.3.9 as controls.
    controls = attempt.dwells(indicator.name, Role.CONTROL)[-2:]
    if (
        result.outcome is Outcome.SPURIOUS
        and derived.threshold_dbm is not None
        and [each.tripped for each in controls] == [False, False]
    ):
        derived = spurious_result(replace(derived, cause=None), derived.threshold_dbm)
    stored_text, derived_text = _ending(result), _ending(derived)
    if stored_text != derived_text:
        text = "the result was {stored}, and its samples give {derived}"
        yield Note("audit_result", text, stored=stored_text, derived=derived_text)
    elif result.threshold_dbm is not None:
        low_dbm, high_dbm = result.level.interval or (math.inf, -math.inf)
        if not all(
            dbm is not None and low_dbm <= dbm <= high_dbm
            for dbm in (result.threshold_dbm, result.estimate_dbm)
        ):
            text = "its interval does not hold its threshold and its estimate"
            yield Note("audit_interval", text)


def _ending(result: Result) -> str:
    parts = [result.outcome, f"{result.level.figure or 0:g} dBm", result.cause]
    return " ".join(filter(None, parts))


def _approach_faults(result: Result, attempt: Attempt, indicator: Indicator[Any]) -> Iterator[Note]:
    """The departures from §5.1.6 and §4.2.13 that do not change the outcome."""
    steps = [each for each in attempt.dwells(indicator.name) if not each.shift_hz]
    # The rig may not reach so low. A start that far under the level that was found is as good.
    if attempt.expected_dbm is not None and steps[0].level_dbm > (
        max(attempt.expected_dbm, steps[-1].level_dbm) - START_BELOW_DB
    ):
        yield Note(
            "audit_start",
            "the first dwell, at {level:g} dBm, is not {below} dB under the expected "
            "{expected:.1f} dBm",
            level=steps[0].level_dbm,
            below=START_BELOW_DB,
            expected=attempt.expected_dbm,
        )
    if result.outcome is not Outcome.THRESHOLD:
        return
    if tuple(each.number for each in steps[-2:]) != result.pair:
        text = "the two dwells behind the threshold are missing or not consecutive"
        yield Note("audit_pair", text)
    if not all(indicator.is_whole(each.reading) for each in steps[-2:]):
        text = "a dwell behind the threshold has under 50 samples, or fewer than the plan asks for"
        yield Note("audit_short", text)


def _b2_stop(state: RunState) -> B2Stop:
    stop = B2Stop()
    above_max = (key for key, each in state.results.items() if each.outcome is Outcome.ABOVE_MAX)
    for point in sorted((state.points[key] for key in above_max), key=lambda p: -p.carriers_hz[0]):
        stop.note_above_max(point)
    return stop
