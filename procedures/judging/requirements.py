"""A pass is a list of requirements. Each is met only by the evidence that a journal holds for it.

There is one requirement for each limit check of each service that the plan asked for. It needs:

1. readings that clear the limit when they are judged again;
2. a proof of the bench before them and another after them, with no break between;
3. a level at or over the limit, once what the meter read is allowed for;
4. the reference conditions.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache

from instruments.quantities import Service
from instruments.rig.levels import paths
from procedures.judging import samples
from procedures.judging.evidence import Attempt
from procedures.judging.verdict import Verdict
from procedures.measure.check_levels import GuardBand
from procedures.measure.indicator import Detector, Tally, pooled_dwells
from procedures.measure.method import AudioSettings, Method
from procedures.model.points import Outcome, Point, Purpose, Result
from procedures.proofs.findings import meter_errors_db
from procedures.proofs.rig_budget import MAX_NOISE_BIAS_DB, Finding, noise_bias_db
from procedures.services import limit_checks

_RESTLESS_UA = 2.5  # chosen: under this 2σ, an analyser's own noise could be all that it read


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


# With these alone, nothing speaks against the receiver or the bench: the test is only not whole.
_PARTIAL = {Gap.NOT_MEASURED, Gap.EASIER_CONDITIONS, Gap.SCAN_INCOMPLETE}


@dataclass(frozen=True)
class Requirement:
    """`point` is the check as it was measured, or as it is due. Lines are those of the journal.

    `over_limit_db` is the least by which its levels were over the limit, after the meter's
    reading. `unproved` names the assumptions that it needs and the proofs did not bear out.
    """

    point: Point
    gaps: tuple[Gap, ...]
    sample_lines: tuple[int, int] | None = None
    proof_before_line: int | None = None
    proof_after_line: int | None = None
    over_limit_db: float | None = None
    unproved: tuple[str, ...] = ()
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

    `idle_noise_dbm_per_hz` is the main path's noise by the bench file, and `assumptions` is the
    weakest evidence that any proof gave for each. A monitor reads nothing under its floor.
    """

    uncertainty_db: float
    uncalibrated: Sequence[str]
    extrapolated: Sequence[str]
    calibration_is_old: bool
    idle_noise_dbm_per_hz: float | None
    monitor_floor_dbm: float
    assumptions: Sequence[Finding]

    def noise_dbm_per_hz(self, two_sigma_ua: float) -> float | None:
        """The rig's share of a baseline with this 2σ is worked out from this density."""
        if self.idle_noise_dbm_per_hz is None or two_sigma_ua <= _RESTLESS_UA:
            return self.idle_noise_dbm_per_hz
        measured = (each for each in self.assumptions if each.clause == "4.3.1 main")
        return max([self.idle_noise_dbm_per_hz, *(e.values["found"] for e in measured if e.values)])


@dataclass(frozen=True)
class RunFacts:
    """`checks` are the finished limit checks. `tallies` has each point's whole dwells."""

    method: Method
    bench: BenchFacts
    checks: Sequence[tuple[Point, Result]]
    attempts: Mapping[str, Attempt]
    tallies: Mapping[Point, Sequence[Tally]] = field(default_factory=dict)


def combination(point: Point) -> tuple[object, ...]:
    """The signals of a point, which a threshold shares with its limit check."""
    signals = (point.carriers_hz, point.offsets_db, point.wanted_dbm is None)
    return point.channel, *signals, point.purpose is Purpose.SCAN


@cache
def _due_checks(service: Service) -> tuple[Point, ...]:
    return tuple(limit_checks(service))


def requirements(services: Sequence[Service], facts: RunFacts) -> list[Requirement]:
    """The list depends on the services alone, so nothing that happens in a run can shorten it."""
    made = {combination(point): (point, result) for point, result in facts.checks}
    return [
        _examine(*made[combination(due)], facts)
        if combination(due) in made
        else Requirement(due, (Gap.NOT_MEASURED, *_calibration_gaps(due, facts.bench)))
        for service in services
        for due in _due_checks(service)
    ]


def easier_or_harder(point: Point, audio: AudioSettings) -> list[tuple[str, float, float, bool]]:
    """Each condition that is not the reference one: name, value, reference, and if it is easier."""
    if point.wanted_dbm is None:
        return []
    conditions = [("wanted", point.wanted_dbm, point.spec.reference_dbm, 1)]
    if point.spec.has_squelch:  # its audio is what is measured
        usual = AudioSettings()
        conditions += [
            ("weighting", audio.weighting != usual.weighting, False, 1),
            ("depth", 100 * audio.am_depth, 100 * usual.am_depth, 1),
            ("threshold", audio.threshold_db, usual.threshold_db, -1),
        ]
    return [
        (name, found, due, (found - due) * sign_that_helps > 0)
        for name, found, due, sign_that_helps in conditions
        if found != due
    ]


def _examine(point: Point, result: Result, facts: RunFacts) -> Requirement:
    attempt = facts.attempts.get(point.id) or Attempt(None, None)
    before, after = attempt.before, attempt.after
    gaps, over_db = list(_calibration_gaps(point, facts.bench)), None
    if any(is_easier for *_, is_easier in easier_or_harder(point, facts.method.audio)):
        gaps.append(Gap.EASIER_CONDITIONS)
    unproved = _unproved(point, before.findings, facts.bench) if before else ()
    gaps += [Gap.NO_PROOF] * (not (before and after)) + [Gap.BENCH_NOT_PROVED] * bool(unproved)
    errors_db = [meter_errors_db(each.findings.values()) for each in (before, after) if each]
    if before and not errors_db[0].keys() >= _paths(point):
        gaps.append(Gap.NOT_METERED)
    if _is_flattered_by_noise(point, attempt, facts.bench):
        gaps.append(Gap.RIG_NOISE)
    if result.outcome is not Outcome.CLEAR or result.doubt:
        gaps.append(Gap.NOT_CLEAR)
    elif isinstance(cleared := _cleared(point, result, attempt, facts), Gap):
        gaps.append(cleared)
    else:
        low_db = max((GuardBand.of(point, 0.0, each).low_db for each in errors_db), default=0.0)
        over_db = min(set_db - max(low_db, monitor_db) for set_db, monitor_db in cleared)
        over_db = round(over_db, 2) + 0.0
        gaps += [Gap.LEVEL_LOW] * (over_db < 0)
    return Requirement(
        point,
        tuple(gaps),
        attempt.lines,
        before.line if before else None,
        after.line if after else None,
        over_db,
        unproved,
        failed=result.outcome is Outcome.TRIPPED and not result.doubt,
    )


def _paths(point: Point) -> set[str]:
    fm_paths: set[str] = {path for _, path in paths(point.stimulus(0))}
    return fm_paths if point.wanted_dbm is None else fm_paths | {"nav"}


def _calibration_gaps(point: Point, bench: BenchFacts) -> Iterator[Gap]:
    used = _paths(point) | {"all"}
    if not used.isdisjoint(bench.uncalibrated):
        yield Gap.UNCALIBRATED
    if not used.isdisjoint(bench.extrapolated):
        yield Gap.EXTRAPOLATED
    if bench.calibration_is_old:
        yield Gap.OLD_CALIBRATION


def _unproved(point: Point, findings: Mapping[str, Finding], bench: BenchFacts) -> tuple[str, ...]:
    """Each FM path and the receiver's output must be seen to work. Noise must not be seen high."""
    output = f"{point.service} {'scale' if point.spec.has_needle else 'reading'}"
    needed = [output, *(f"path {path}" for _, path in paths(point.stimulus(0)))]
    lacking = [each for each in needed if each not in findings or not findings[each].passed]
    disproved = (each.clause for each in bench.assumptions if each.passed is False)
    return (*lacking, *(each for each in disproved if each == "4.3.1 main"))


def _is_flattered_by_noise(point: Point, attempt: Attempt, bench: BenchFacts) -> bool:
    """Rig noise raises a needle's baseline, and with it the 2σ limit (SM.1140 §4.3.1)."""
    baselines = filter(None, (attempt.baseline, *(each.baseline for each in attempt.dwells)))
    two_sigma_ua = max((each.two_sigma_ua for each in baselines), default=None)
    if point.wanted_dbm is None or two_sigma_ua is None:
        return False
    noise = bench.noise_dbm_per_hz(two_sigma_ua)
    return (
        noise is not None
        and noise_bias_db(noise, point.wanted_dbm, two_sigma_ua) > MAX_NOISE_BIAS_DB
    )


def detector_of(point: Point, method: Method) -> Detector | None:
    """What judges a limit check, or None where the needle does."""
    return None if point.spec.has_needle else point.spec.detector(point, method)


def _cleared(
    point: Point, result: Result, attempt: Attempt, facts: RunFacts
) -> list[tuple[float, float]] | Gap:
    """For each frequency that its readings clear: dB over the limit, and dB low on the monitor."""
    detector = detector_of(point, facts.method)
    decided = samples.decisions(point, attempt, detector)
    if not all(each.clear for each in decided) or any(samples.hold_faults(point, result, decided)):
        return Gap.NO_SAMPLES
    if detector:
        own = pooled_dwells([taken for _, taken in attempt.taken])
        others = [
            tally
            for other, tallies in facts.tallies.items()
            if other.service is point.service and other.id != point.id
            for tally in tallies
        ]
        stricter = detector.allowing_for_runs(own, others, measuring=False)
        if not all(each.clear for each in samples.decisions(point, attempt, stricter)):
            return Gap.FAILURES_IN_RUNS
    floor_dbm = facts.bench.monitor_floor_dbm
    highest = {each.shift_hz: each for each in sorted(decided, key=lambda each: each.level_dbm)}
    levels = [
        (hz, each.level_dbm, each.monitor_low_db if each.level_dbm >= floor_dbm else 0.0)
        for hz, each in highest.items()
    ]
    if point.purpose is Purpose.SCAN:
        steps_dbm = samples.scanned_levels_dbm(point, attempt, detector)
        if steps_dbm is None:
            return Gap.SCAN_INCOMPLETE if attempt.lines else Gap.NO_SAMPLES
        if samples.has_unexamined_response(point, result, attempt, detector):
            return Gap.NO_SAMPLES
        levels += [(hz, level_dbm, 0.0) for hz, level_dbm in steps_dbm.items()]
    return [
        (level_dbm - (point.spec.limit_dbm(point, hz) or 0.0), monitor_low_db)
        for hz, level_dbm, monitor_low_db in levels
    ] or Gap.NO_SAMPLES
