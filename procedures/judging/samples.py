"""Judges the stored readings of a limit check again, with no use of what the run concluded."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean

from instruments.rig.levels import total_dbm
from procedures.judging.evidence import Attempt, StoredLook
from procedures.measure.indicator import Detector, Tally
from procedures.measure.limit_check import MOST_DWELLS
from procedures.measure.method import MIN_SAMPLES
from procedures.model.points import Point, Purpose, Result
from procedures.search.stepped_scan import scan_shifts_hz
from procedures.services.ils_vor.scan import scan_steps
from procedures.sm1140.deviation import DEVIATION_CHANGE_UA, DeviationSamples

# Chosen: a look is short, so only this many times the limit is plainly more than chance.
_PLAINLY = 2.0
_FOLLOWED_UP_WITHIN_HZ = 150_000  # a scan's widest step, and half as much again


@dataclass(frozen=True)
class Decided:
    """What the whole dwells at one level and frequency show: `clear`, a `cause`, or neither.

    `monitor_low_db` is how far a monitor read under the level that was set.
    """

    level_dbm: float
    shift_hz: int
    clear: bool
    cause: str | None
    monitor_low_db: float


def decisions(point: Point, attempt: Attempt, detector: Detector | None) -> list[Decided]:
    """`detector` is None for a needle."""
    if detector:
        return list(_by_detector(point, attempt, detector))
    return list(_by_needle(point, attempt))


def _monitor_low_db(
    point: Point, level_dbm: float, shift_hz: int, readings_dbm: Sequence[float | None]
) -> float:
    due_dbm = total_dbm(point.stimulus(level_dbm, shift_hz))
    return max((due_dbm - dbm for dbm in readings_dbm if dbm is not None), default=0.0)


def _by_needle(point: Point, attempt: Attempt) -> Iterator[Decided]:
    rule = point.needle.limit_rule(point)
    whole = (each for each in attempt.dwells if each.dwell.count >= MIN_SAMPLES)
    for place, group in groupby(whole, lambda each: (each.level_dbm, each.shift_hz)):
        stored, dwells = list(group), list[DeviationSamples]()
        for each in stored:
            is_void = each.after_new_baseline and len(dwells) == 1
            if is_void and not rule.weigh(dwells, each.baseline).flagged:
                dwells = []
            dwells.append(each.dwell)
            weight = rule.weigh(dwells, each.baseline)
            if weight.clear or weight.cause or len(dwells) == MOST_DWELLS or each is stored[-1]:
                low_db = _monitor_low_db(point, *place, [d.samples.monitor_dbm for d in dwells])
                clear = weight.clear and not rule.judge(each.baseline, each.baseline).tripped
                yield Decided(*place, clear, weight.cause, low_db)
                dwells = []


def _by_detector(point: Point, attempt: Attempt, detector: Detector) -> Iterator[Decided]:
    """A level is clear if its last two dwells are, or its only one. A trip takes two."""
    baseline, judged = None, defaultdict(list)
    for _, taken in attempt.taken:
        if taken.role == "baseline" and not detector.trouble(taken.tally):
            baseline = taken.tally
        elif taken.role == "dwell" and taken.level_dbm is not None and baseline is not None:
            decision = detector.judge(taken.tally, baseline)
            judged[taken.level_dbm, taken.shift_hz].append((decision, taken.tally.monitor_dbm))
    for place, own in judged.items():
        causes = [decision.cause for decision, _ in own if decision.cause]
        clear = len(causes) < 2 and all(each.sure and not each.cause for each, _ in own[-2:])
        low_db = _monitor_low_db(point, *place, [monitor_dbm for _, monitor_dbm in own])
        yield Decided(*place, clear, causes[-1] if len(causes) >= 2 else None, low_db)


def hold_faults(point: Point, result: Result, decided: Sequence[Decided]) -> Iterator[str]:
    """Each level that the result says was held, or tripped, and that the dwells do not bear out."""
    for hold in result.holds or ():
        own = [each for each in decided if point.carriers_hz[0] + each.shift_hz == hold.fm_hz]
        if hold.held_dbm not in (None, *(each.level_dbm for each in own if each.clear)):
            yield f"no dwell held at {hold.held_dbm:g} dBm"
        if hold.tripped_dbm not in (None, *(each.level_dbm for each in own if each.cause)):
            yield f"no dwell tripped at {hold.tripped_dbm:g} dBm"


def scanned_levels_dbm(
    point: Point, attempt: Attempt, detector: Detector | None
) -> dict[int, float] | None:
    """By shift, the level of each step of a scan. None if a step is missing."""
    assert point.purpose is Purpose.SCAN
    from_hz, levels_dbm = point.carriers_hz[0], dict[int, float]()
    if detector:
        due_hz = scan_shifts_hz(point, detector)
        looks = [(t.shift_hz, t.level_dbm) for _, t in attempt.taken if t.role == "look"]
    else:
        due_hz = [fm_hz - from_hz for _, fm_hz in scan_steps(point.wanted_hz)]
        looks = [(each.fm_hz - from_hz, each.level_dbm) for each in attempt.looks]
    for shift_hz, level_dbm in looks:
        if level_dbm is not None:
            levels_dbm[shift_hz] = min(level_dbm, levels_dbm.get(shift_hz, level_dbm))
    return {hz: levels_dbm[hz] for hz in due_hz} if levels_dbm.keys() >= set(due_hz) else None


def has_unexamined_response(
    point: Point, result: Result, attempt: Attempt, detector: Detector | None
) -> bool:
    """Whether the last look at some frequency shows interference, and nothing examined it."""
    spans_hz = [hold.span_hz or (hold.fm_hz, hold.fm_hz) for hold in result.holds or ()]
    suspects_hz = (
        _suspects_by_detector(point, attempt, detector)
        if detector
        else _suspects_by_needle(point, attempt)
    )
    return any(
        not any(
            low_hz - _FOLLOWED_UP_WITHIN_HZ <= fm_hz <= high_hz + _FOLLOWED_UP_WITHIN_HZ
            for low_hz, high_hz in spans_hz
        )
        for fm_hz in suspects_hz
    )


def _suspects_by_detector(point: Point, attempt: Attempt, detector: Detector) -> list[int]:
    baseline, last = Tally(), {}
    for _, taken in attempt.taken:
        if taken.role == "baseline" and not taken.tripped:
            baseline = taken.tally
        elif taken.role == "look":
            last[taken.shift_hz] = taken.tally, baseline
    tripped_hz = (hz for hz, look in last.items() if detector.judge(*look).cause)
    return [point.carriers_hz[0] + shift_hz for shift_hz in tripped_hz]


def _suspects_by_needle(point: Point, attempt: Attempt) -> list[int]:
    """Finer steps around a look take its place, so only the last that were near it count."""
    quiet, suspects_hz = attempt.baseline, list[int]()
    for (fm_hz, _), looks in groupby(attempt.looks, lambda each: (each.fm_hz, each.deviation_khz)):
        if quiet is None or _shows_interference(point, list(looks), quiet):
            suspects_hz.append(fm_hz)
    steps_hz = [fm_hz for _, fm_hz in scan_steps(point.wanted_hz)]
    scan_ends = next((n for n, each in enumerate(attempt.looks) if each.fm_hz == steps_hz[-1]), 0)
    finer_hz = {each.fm_hz for each in attempt.looks[scan_ends:]} - set(steps_hz)
    return [
        fm_hz
        for fm_hz in suspects_hz
        if not any(0 < abs(fm_hz - hz) <= _FOLLOWED_UP_WITHIN_HZ for hz in finer_hz)
    ]


def _shows_interference(point: Point, looks: Sequence[StoredLook], quiet: DeviationSamples) -> bool:
    dwells = [point.needle.read(each.samples) for each in looks]
    scale = point.needle.limit_rule(point).judge(quiet, quiet)
    tripping_ua2 = (scale.limit**2 - scale.floor**2) / 4 * (1 - quiet.correlation)
    added_ua2 = fmean(each.step_variance_ua2 for each in dwells) - quiet.step_variance_ua2
    shift_ua = abs(fmean(each.mean_shift_ua(quiet) for each in dwells))
    return (
        bool(dwells[-1].samples.flag.any())
        or added_ua2 > _PLAINLY * tripping_ua2
        or shift_ua > _PLAINLY * DEVIATION_CHANGE_UA
    )
