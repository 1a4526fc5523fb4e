"""The verdict of a run: a pass if every requirement is met, and no point contradicts it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

from procedures.judging.requirements import Gap, Requirement, combination
from procedures.judging.verdict import (
    Comparison,
    Verdict,
    badness,
    compare,
    compare_limit_check,
    compare_threshold,
    icao_limit_dbm,
)
from procedures.model.points import Mechanism, Point, Purpose
from procedures.model.results import Level, Result
from procedures.sm1140.spurious import level_of_the_test

# With one of these gaps, a check's own row is inconclusive, although the check ended clear.
_UNSUPPORTED = {Gap.NO_SAMPLES, Gap.FAILURES_IN_RUNS, Gap.LEVEL_LOW}


class Part(StrEnum):
    """What a pass needs, for each service."""

    B1_TWO = "b1_two"
    B1_UNEQUAL = "b1_unequal"
    B2 = "b2"
    SCAN = "scan"
    FLAG = "flag"
    SQUELCH = "squelch"


def part_of(point: Point) -> Part:
    """The part of the verdict to which a point with an ICAO limit belongs."""
    if point.purpose is Purpose.SCAN:
        return Part.SCAN
    if point.wanted_dbm is None:
        return Part.SQUELCH if point.spec.has_squelch else Part.FLAG
    return Part.B1_UNEQUAL if point.offsets_db else Part(point.mechanism.value)


def _worst_verdict(verdicts: Iterable[Verdict], whole: bool) -> Verdict:
    worst = min(verdicts, key=list(Verdict).index, default=Verdict.NOT_JUDGED)
    return Verdict.PARTIAL if worst is Verdict.PASS and not whole else worst


@dataclass(frozen=True)
class GroupVerdict:
    """Some points against one set of limits. A limit check decides for those in `settled`."""

    checks: tuple[Comparison, ...]
    whole: bool
    settled: frozenset[str] = frozenset()

    @property
    def counts(self) -> Counter[Verdict]:
        return Counter(each.verdict for each in self.checks)

    @property
    def verdict(self) -> Verdict:
        own = (each.verdict for each in self.checks if each.point.id not in self.settled)
        return _worst_verdict(own, self.whole)

    @property
    def worst(self) -> Comparison | None:
        """The least margin of a point that tripped. A withstood level gives only a lower bound."""
        tripped = (each for each in self.checks if each.margin.tripped_at is not None)
        return min(tripped, key=lambda each: each.margin.tripped_at or 0.0, default=None)

    @property
    def least_bound(self) -> Comparison | None:
        """The least margin of a point that never tripped, if it could be under that of `worst`."""
        not_tripped = [c for c in self.checks if c.margin.tripped_at is None]
        bounds = [c for c in not_tripped if c.margin.above is not None]
        least = min(bounds, key=lambda each: each.margin.above or 0.0, default=None)
        worst = self.worst
        if least and worst and (least.margin.above or 0.0) >= (worst.margin.tripped_at or 0.0):
            return None
        return least


@dataclass(frozen=True)
class RunVerdict:
    """A run's comparisons by point id: `limits` for limit checks, the rest for SM.1140's points.

    `other_rules` are points whose samples trip under the limit by a rule that is not their own.
    `services` are those that the plan asked for, and `complete` says that all of it was measured.
    """

    icao: dict[str, Comparison]
    planning: dict[str, Comparison]
    flags: dict[str, Comparison]
    limits: dict[str, Comparison]
    other_rules: dict[str, Comparison]
    services: tuple[str, ...]
    complete: bool
    requirements: Sequence[Requirement]

    @cached_property
    def parts(self) -> list[Part]:
        needed = {part_of(each.point) for each in self.requirements}
        return [part for part in Part if part in needed]

    @cached_property
    def missing(self) -> list[Point]:
        return [each.point for each in self.requirements if Gap.NOT_MEASURED in each.gaps]

    @cached_property
    def whole(self) -> bool:
        return self.complete and all(each.is_whole for each in self.requirements)

    @cached_property
    def settled(self) -> frozenset[str]:
        """The ids of inconclusive searches whose limit check passed, and so decides for them."""
        met = {combination(c.point) for c in self.limits.values() if c.verdict is Verdict.PASS}
        return frozenset(
            each.point.id
            for each in (*self.icao.values(), *self.flags.values())
            if _is_only_unsure(each) and combination(each.point) in met
        )

    @cached_property
    def judged(self) -> list[Comparison]:
        """All the comparisons that enter the verdict, the worst first."""
        every = (*self.limits.values(), *self.icao.values(), *self.flags.values())
        counted = (each for each in every if each.point.id not in self.settled)
        judged = (*counted, *self.other_rules.values())
        return sorted((c for c in judged if c.verdict is not Verdict.NOT_JUDGED), key=badness)

    @cached_property
    def verdict(self) -> Verdict:
        return _verdict(self.requirements, self.judged, self.complete)

    def requirements_of(self, part: Part, service: str | None = None) -> list[Requirement]:
        return [each for each in self.requirements if _is_of(each.point, part, service)]

    def part(self, part: Part, service: str | None = None) -> tuple[Verdict, list[Comparison]]:
        own = [each for each in self.judged if _is_of(each.point, part, service)]
        return _verdict(self.requirements_of(part, service), own, True), own

    def of_point(self, point_id: str) -> Verdict:
        """The verdict of one of SM.1140's points, by every rule."""
        own = (each.get(point_id) for each in (self.icao, self.flags, self.other_rules))
        return _worst_verdict((each.verdict for each in own if each), True)

    def against_icao(self, mechanism: Mechanism) -> GroupVerdict:
        return GroupVerdict(_of(self.icao, mechanism), self.whole, self.settled)

    def against_planning(self, mechanism: Mechanism) -> GroupVerdict:
        return GroupVerdict(_of(self.planning, mechanism), self.whole)

    def of_mechanism(self, mechanism: Mechanism) -> Verdict:
        """The verdict of one mechanism, by its thresholds and its limit checks together."""
        own = [each for each in self.judged if each.point.mechanism is mechanism]
        return _verdict(
            [r for r in self.requirements if r.point.mechanism is mechanism], own, self.whole
        )

    def of_combination(self, points: Sequence[Point]) -> Verdict | None:
        """The verdict of one combination, by its thresholds at each wanted level and its checks."""
        own = [self.icao[point.id] for point in points if point.id in self.icao]
        if not own:
            return None
        shared = [self._by_combination.get(combination(each.point)) for each in own]
        shared += [self.other_rules.get(each.point.id) for each in own]
        counted = [each for each in (*own, *shared) if each and each.point.id not in self.settled]
        return _worst_verdict((each.verdict for each in counted), True)

    @cached_property
    def _by_combination(self) -> dict[object, Comparison]:
        return {combination(each.point): each for each in self.limits.values()}


def _is_of(point: Point, part: Part, service: str | None) -> bool:
    return part_of(point) is part and service in (None, point.service)


def _verdict(
    required: Sequence[Requirement], judged: Sequence[Comparison], complete: bool
) -> Verdict:
    """A pass needs every requirement met. The later lines only name a result that is no pass."""
    worst = _worst_verdict((each.verdict for each in judged), True)
    if required and all(each.is_met for each in required) and complete and worst is Verdict.PASS:
        return Verdict.PASS
    if worst is not Verdict.PASS:
        return worst
    is_whole = complete and all(each.is_whole for each in required)
    return Verdict.INCONCLUSIVE if is_whole else Verdict.PARTIAL


def _of(checks: dict[str, Comparison], mechanism: Mechanism) -> tuple[Comparison, ...]:
    return tuple(each for each in checks.values() if each.point.mechanism is mechanism)


def _is_only_unsure(each: Comparison) -> bool:
    """Whether a result is inconclusive although nothing tripped or moved at or under the limit."""
    margin, tripped_db = each.margin, each.margin.tripped_at
    if each.verdict is not Verdict.INCONCLUSIVE or margin.word == "needle_moved":
        return False
    if tripped_db is None:
        return margin.above is not None or margin.word in ("not_measured", "not_reached")
    return tripped_db > 0


def judge(
    finished: Sequence[tuple[Point, Result]],
    complete: bool,
    uncertainty_db: float,
    services: Sequence[str],
    requirements: Sequence[Requirement],
) -> RunVerdict:
    ruling = RunVerdict({}, {}, {}, {}, {}, tuple(services), complete, requirements)
    lacking = {r.point.id: gap for r in requirements for gap in r.gaps if gap in _UNSUPPORTED}
    for point, result in finished:
        if point.is_check:
            checked = compare_limit_check(point, result, uncertainty_db)
            if gap := lacking.get(point.id):
                checked = replace(checked, verdict=Verdict.INCONCLUSIVE, margin=Level(gap.value))
            ruling.limits[point.id] = checked
            continue
        is_flag = point.purpose is Purpose.FLAG_CHECK
        limit_dbm = point.spec.limit_dbm(point) if is_flag else icao_limit_dbm(point)
        if limit_dbm is not None:
            own = ruling.flags if is_flag else ruling.icao
            own[point.id] = compare_threshold(point, result, limit_dbm, uncertainty_db)
        if (limit_dbm := point.spec.planning_limit_dbm(point)) is not None:
            found = Level("doubted") if result.doubt else level_of_the_test(result)
            ruling.planning[point.id] = compare(point, found, limit_dbm, uncertainty_db)
    return ruling
