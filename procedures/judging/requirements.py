"""A pass is a list of requirements. Each is met only by the evidence that a journal holds for it.

There is one requirement for each limit check of each service that the plan asked for. It needs:

1. readings that clear the limit when they are judged again;
2. a proof of the bench before them and another after them, with no break between;
3. a level at or over the limit, once what the meter read is allowed for;
4. the reference conditions.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from instruments.rig.levels import total_dbm
from procedures.judging.verdict import Verdict
from procedures.measure.audit import LevelDecided, check_faults, decide_levels
from procedures.measure.check_levels import GuardBand
from procedures.measure.indicator import Condition
from procedures.measure.method import Method
from procedures.measure.service import MeasuredService, indicator_of, service_of
from procedures.model.dwell import Dwell, Role
from procedures.model.findings import Finding, Kind, Subject, meter_errors_db
from procedures.model.points import Point, Purpose
from procedures.model.results import Outcome, Result
from procedures.model.state import Attempt, RunState
from procedures.proofs.rig_budget import MAX_NOISE_BIAS_DB, noise_bias_db
from procedures.proofs.table import PROOFS, Equipment, ForAPass
from procedures.sm1140.deviation import DeviationSamples

_NOISY_UA = 2.5  # chosen: under this 2σ, an analyser's own noise could be all that it read
_EXAMINED_WITHIN_HZ = 150_000  # chosen: the widest step of a scan, and half as much again


class Gap(StrEnum):
    """What a requirement lacks."""

    NOT_MEASURED = "not_measured"
    EASIER_CONDITIONS = "easier_conditions"
    SCAN_INCOMPLETE = "scan_incomplete"
    NOT_CLEAR = "not_clear"
    NO_SAMPLES = "no_samples"
    FAILURES_IN_RUNS = "failures_in_runs"
    NO_PROOF = "no_proof"
    BENCH_NOT_PROVED = "bench_not_proved"
    NOT_METERED = "not_metered"
    LEVEL_LOW = "level_low"
    UNCALIBRATED = "uncalibrated"
    EXTRAPOLATED = "extrapolated"
    OLD_CALIBRATION = "old_calibration"
    RIG_NOISE = "rig_noise"


# These gaps show no fault in the receiver or the bench. They only make the test incomplete.
_PARTIAL = {Gap.NOT_MEASURED, Gap.EASIER_CONDITIONS, Gap.SCAN_INCOMPLETE}


@dataclass(frozen=True)
class Requirement:
    """One limit check, as measured or as due, and its evidence. Lines are those of the journal.

    `over_limit_db` is the least by which its levels were over the limit, after the meter's
    reading. `unproved` names the assumptions that it needs and the proofs did not confirm.
    """

    point: Point
    gaps: tuple[Gap, ...]
    sample_lines: tuple[int, int] | None = None
    proof_before_line: int | None = None
    proof_after_line: int | None = None
    over_limit_db: float | None = None
    unproved: tuple[Subject, ...] = ()
    failed: bool = False

    @property
    def is_met(self) -> bool:
        has_lines = self.sample_lines and self.proof_before_line and self.proof_after_line
        has_level = self.over_limit_db is not None and self.over_limit_db >= 0
        return bool(has_lines) and has_level and not self.gaps

    @property
    def is_whole(self) -> bool:
        """Whether it was measured in full, under the reference conditions."""
        return _PARTIAL.isdisjoint(self.gaps)

    @property
    def verdict(self) -> Verdict:
        if self.is_met:
            return Verdict.PASS
        if self.failed:
            return Verdict.FAIL
        is_undecided = self.is_whole or Gap.NOT_CLEAR in self.gaps
        return Verdict.INCONCLUSIVE if is_undecided else Verdict.PARTIAL


@dataclass(frozen=True)
class BenchFacts:
    """What is known of the bench for the whole run. The two lists are of paths.

    `idle_noise_dbm_per_hz` is the main path's noise by the bench file. `assumptions` has the
    weakest evidence that any proof gave for each. A monitor reads nothing under its floor.
    """

    uncertainty_db: float
    uncalibrated: Sequence[str]
    extrapolated: Sequence[str]
    calibration_is_old: bool
    idle_noise_dbm_per_hz: float | None
    monitor_floor_dbm: float
    assumptions: Sequence[Finding]

    def finding(self, subject: Subject) -> Finding | None:
        return next((each for each in self.assumptions if each.subject == subject), None)

    @property
    def measured_noise_dbm_per_hz(self) -> float | None:
        found = self.finding(Subject(Kind.RIG_NOISE, path="main"))
        return found.note.values.get("found") if found else None

    def noise_dbm_per_hz(self, two_sigma_ua: float) -> float | None:
        """The density from which the rig's share of a baseline with this 2σ is worked out."""
        idle, measured = self.idle_noise_dbm_per_hz, self.measured_noise_dbm_per_hz
        if idle is None or measured is None or two_sigma_ua <= _NOISY_UA:
            return idle
        return max(idle, measured)


def combination(point: Point) -> tuple[object, ...]:
    """The signals of a point, which a threshold shares with its limit check."""
    signals = (point.carriers_hz, point.offsets_db, point.wanted_dbm is None)
    return point.service, point.wanted_hz, *signals, point.purpose is Purpose.SCAN


@cache
def _due_checks(service: MeasuredService) -> tuple[Point, ...]:
    return tuple(service.limit_checks(service.reference_dbm))


def requirements(
    services: Sequence[MeasuredService], state: RunState, method: Method, bench: BenchFacts
) -> list[Requirement]:
    """One requirement for each limit check of these services. No event can shorten the list."""
    finished = (state.points[point_id] for point_id in state.results)
    made = {combination(point): point for point in finished if point.is_check}
    return [
        _examine(made[combination(due)], state, method, bench)
        if combination(due) in made
        else Requirement(due, (Gap.NOT_MEASURED, *_calibration_gaps(due, bench)))
        for service in services
        for due in _due_checks(service)
    ]


def changed_conditions(point: Point, method: Method) -> list[Condition]:
    """Each condition of a limit check that is not the reference one."""
    conditions = indicator_of(point, method).changed_conditions()
    reference_dbm = point.spec.reference_dbm
    if point.wanted_dbm is not None and point.wanted_dbm != reference_dbm:
        return [
            Condition("wanted", point.wanted_dbm, reference_dbm, point.wanted_dbm > reference_dbm),
            *conditions,
        ]
    return conditions


def _examine(point: Point, state: RunState, method: Method, bench: BenchFacts) -> Requirement:
    result, attempt = state.results[point.id], state.attempt(point.id)
    before, after = attempt.proof_before, attempt.proof_after
    gaps, over_db = list(_calibration_gaps(point, bench)), None
    if any(each.is_easier for each in changed_conditions(point, method)):
        gaps.append(Gap.EASIER_CONDITIONS)
    gaps += [Gap.NO_PROOF] * (not (before and after))
    lacking = list(_not_proved(point, before.findings, bench)) if before else []
    unproved = tuple(each for each in lacking if PROOFS[each.kind].needs is not Equipment.METER)
    gaps += [Gap.BENCH_NOT_PROVED] * bool(unproved)
    gaps += [Gap.NOT_METERED] * (len(lacking) > len(unproved))
    gaps += [Gap.RIG_NOISE] * _is_biased_by_noise(point, attempt, bench)
    if result.outcome is not Outcome.CLEAR or result.doubt:
        gaps.append(Gap.NOT_CLEAR)
    elif isinstance(cleared := _cleared_levels(point, state, method, bench), Gap):
        gaps.append(cleared)
    else:
        errors_db = (meter_errors_db(each.findings.values()) for each in (before, after) if each)
        low_db = max((GuardBand.of(point, 0.0, each).low_db for each in errors_db), default=0.0)
        least_db = min(set_db - max(low_db, monitor_db) for set_db, monitor_db in cleared)
        over_db = round(least_db, 2) + 0.0
        gaps += [Gap.LEVEL_LOW] * (over_db < 0)
    lines = [each.line for each in attempt.readings if isinstance(each, Dwell)]
    return Requirement(
        point,
        tuple(gaps),
        (min(lines), max(lines)) if lines else None,
        before.line if before else None,
        after.line if after else None,
        over_db,
        unproved,
        failed=result.outcome is Outcome.TRIPPED and not result.doubt,
    )


def _calibration_gaps(point: Point, bench: BenchFacts) -> Iterator[Gap]:
    used = {"all", *(subject.path for subject in PROOFS[Kind.LEVEL].subjects(point))}
    if not used.isdisjoint(bench.uncalibrated):
        yield Gap.UNCALIBRATED
    if not used.isdisjoint(bench.extrapolated):
        yield Gap.EXTRAPOLATED
    if bench.calibration_is_old:
        yield Gap.OLD_CALIBRATION


def _not_proved(
    point: Point, findings: Mapping[Subject, Finding], bench: BenchFacts
) -> Iterator[Subject]:
    """What the table of proofs asks of a pass, and this point's proofs do not give."""
    for proof in PROOFS.values():
        if proof.for_a_pass is ForAPass.PROVED:
            yield from (
                each
                for each in proof.subjects(point)
                if not (each in findings and findings[each].passed)
            )
        elif proof.for_a_pass is ForAPass.NOT_DISPROVED:
            found = bench.finding(Subject(proof.kind, path=point.wanted_only.path))
            yield from [found.subject] if found and found.passed is False else ()


def _is_biased_by_noise(point: Point, attempt: Attempt, bench: BenchFacts) -> bool:
    """Whether rig noise raises the baseline, and so the 2σ limit, too much (SM.1140 §4.3.1)."""
    baselines = (each.baseline.reading for each in attempt.readings if isinstance(each, Dwell))
    two_sigma_ua = max(
        (each.two_sigma_ua for each in baselines if isinstance(each, DeviationSamples)),
        default=None,
    )
    if point.wanted_dbm is None or two_sigma_ua is None:
        return False
    noise = bench.noise_dbm_per_hz(two_sigma_ua)
    return (
        noise is not None
        and noise_bias_db(noise, point.wanted_dbm, two_sigma_ua) > MAX_NOISE_BIAS_DB
    )


def _cleared_levels(
    point: Point, state: RunState, method: Method, bench: BenchFacts
) -> list[tuple[float, float]] | Gap:
    """Judge a check's readings again, with no use of what the run concluded.

    For each frequency that they clear, it gives the dB by which the level was set over the limit,
    and the dB by which a monitor read it low.
    """
    result, attempt = state.results[point.id], state.attempt(point.id)
    indicator = indicator_of(point, method)
    decided = list(decide_levels(attempt, indicator))
    if not all(each.decision.is_clear for each in decided) or any(
        check_faults(point, result, decided)
    ):
        return Gap.NO_SAMPLES
    stricter = indicator.for_verdict(point, state)
    if stricter != indicator and not all(
        each.decision.is_clear for each in decide_levels(attempt, stricter)
    ):
        return Gap.FAILURES_IN_RUNS
    highest = {each.shift_hz: each for each in sorted(decided, key=lambda each: each.level_dbm)}
    levels = [
        (hz, each.level_dbm, _monitor_low_db(point, each, bench)) for hz, each in highest.items()
    ]
    if point.purpose is Purpose.SCAN:
        looks, scanner = attempt.dwells(indicator.name, Role.LOOK), service_of(point).scanner
        by_level = sorted(looks, key=lambda each: -each.level_dbm)
        steps_dbm = {each.shift_hz: each.level_dbm for each in by_level}  # the lowest at each step
        if not looks or not all(
            _was_examined(point, result, hz) for hz in scanner.suspects_hz(point, looks)
        ):
            return Gap.NO_SAMPLES
        if not steps_dbm.keys() >= set(due_hz := scanner.shifts_hz(point)):
            return Gap.SCAN_INCOMPLETE
        levels += [(hz, steps_dbm[hz], 0.0) for hz in due_hz]
    return [
        (level_dbm - (point.spec.limit_dbm(point, hz) or 0.0), monitor_low_db)
        for hz, level_dbm, monitor_low_db in levels
    ] or Gap.NO_SAMPLES


def _was_examined(point: Point, result: Result, shift_hz: int) -> bool:
    """Whether whole dwells judged a response at this step of a scan."""
    fm_hz = point.carriers_hz[0] + shift_hz
    spans_hz = (each.span_hz or (each.fm_hz, each.fm_hz) for each in result.holds or ())
    return any(
        low - _EXAMINED_WITHIN_HZ <= fm_hz <= high + _EXAMINED_WITHIN_HZ for low, high in spans_hz
    )


def _monitor_low_db(point: Point, decided: LevelDecided, bench: BenchFacts) -> float:
    due_dbm = total_dbm(point.stimulus(decided.level_dbm, decided.shift_hz))
    readings_dbm = (getattr(each.reading, "monitor_dbm", None) for each in decided.dwells)
    lows_db = (due_dbm - dbm for dbm in readings_dbm if dbm is not None)
    return max(lows_db, default=0.0) if due_dbm >= bench.monitor_floor_dbm else 0.0
