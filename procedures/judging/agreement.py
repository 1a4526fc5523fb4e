"""Whether two sets of thresholds agree (SM.1140 §1.1 and §4.3.8).

One point in twenty lies outside its 95 % interval by chance. So the scatter is widened for the
number of comparisons before a point is said to differ. The calibration's uncertainty is not
widened, since its error is the same for all the points of a source.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from statistics import NormalDist

from procedures.judging.observations import STEP_SCATTER_DB, Z95, Findings, Observation
from procedures.model.points import Point, Purpose, TestKind
from procedures.model.results import Outcome

FALSE_ALARM_RATE = 0.01  # chosen: the chance that scatter alone shows any difference
LEAST_COMMON_DB = 0.5  # chosen: the error that shared baselines give, with a perfect calibration
FEWEST_IN_GROUP = 3  # chosen: part of a test is compared only if it has this many points


class Status(StrEnum):
    AGREES = "agrees"
    BEYOND = "beyond_intervals"
    DIFFERS = "differs"
    BOUNDED = "consistent_bounds"
    NOT_COMPARED = "not_compared"


@dataclass(frozen=True)
class PointPair:
    """One point in both sources. `difference_db` is the other's level less the reference's.

    With `at_least`, one of the two is a bound. `interval_db` is the two 95 % intervals in
    quadrature. The point differs if its difference is over `allowed_db`.
    """

    point: Point
    status: Status
    difference_db: float | None = None
    at_least: bool = False
    scatter_db: float = 0.0
    interval_db: float | None = None
    allowed_db: float | None = None
    both_thresholds: bool = False


@dataclass(frozen=True)
class Group:
    """A test, or the part of it at one wanted level or one size of offset."""

    service: str
    test: TestKind
    part: str = ""

    def __str__(self) -> str:
        return f"{self.service.upper()} {self.test.upper().replace('-OFFSET', ' offset')}" + (
            f" at {self.part}" if self.part else ""
        )


@dataclass(frozen=True)
class Shift:
    """The weighted mean difference of a group's thresholds."""

    group: Group
    points: int
    shift_db: float
    allowed_db: float

    @property
    def differs(self) -> bool:
        return abs(self.shift_db) > self.allowed_db


@dataclass(frozen=True)
class Agreement:
    """Two sources compared. `shifts` has each test, and any differing part of one that agrees."""

    pairs: dict[str, PointPair]
    shifts: tuple[Shift, ...]
    only_in_reference: int
    only_in_other: int

    def count(self, *statuses: Status) -> int:
        return sum(pair.status in statuses for pair in self.pairs.values())

    @property
    def compared(self) -> int:
        return len(self.pairs) - self.count(Status.NOT_COMPARED)

    @property
    def differs(self) -> bool:
        return self.count(Status.DIFFERS) > 0 or any(shift.differs for shift in self.shifts)


def agree(reference: Findings, other: Findings, comparisons: int = 1) -> Agreement:
    """Compare two sources. `comparisons` such calls share the risk of a false alarm."""
    ours, theirs = reference.observations, other.observations
    pairs = {key: _pair(each, theirs[key]) for key, each in ours.items() if key in theirs}
    common_db = math.hypot(*(max(s.calibration_db, LEAST_COMMON_DB) for s in (reference, other)))
    risk = FALSE_ALARM_RATE / 2 / comparisons  # half for the points, half for the groups
    widening = _widening(risk, sum(pair.difference_db is not None for pair in pairs.values()))
    return Agreement(
        {key: _judged(pair, common_db, widening) for key, pair in pairs.items()},
        _shifts([pair for pair in pairs.values() if pair.both_thresholds], common_db, risk),
        len(ours) - len(pairs),
        len(theirs) - len(pairs),
    )


def _widening(risk: float, tests: int) -> float:
    """Bonferroni's factor on a 95 % half-width."""
    return NormalDist().inv_cdf(1 - risk / 2 / max(tests, 1)) / Z95


def _pair(reference: Observation, other: Observation) -> PointPair:
    point, both = reference.point, (reference, other)
    if any(each.outcome is Outcome.NO_BASELINE for each in both):
        works_in_one = any(each.level_dbm is not None for each in both)
        return PointPair(point, Status.DIFFERS if works_in_one else Status.NOT_COMPARED)
    # A table has only whole-dB thresholds, so against one the run's estimates are not used.
    by_estimate = all(each.estimate_dbm is not None for each in both)
    ours, theirs = (each.estimate_dbm if by_estimate else each.level_dbm for each in both)
    if ours is None or theirs is None:
        return PointPair(point, Status.NOT_COMPARED)
    steps = 0 if by_estimate else sum(each.estimate_dbm is not None for each in both)
    scatter_db = math.hypot(reference.scatter_db, other.scatter_db, *[STEP_SCATTER_DB] * steps)
    difference_db, bounded = theirs - ours, any(map(_open_side, both))
    if bounded:
        rising = math.copysign(1, difference_db)
        if not difference_db or rising in (_open_side(reference), -_open_side(other)):
            return PointPair(point, Status.BOUNDED)
    both_thresholds = reference.outcome is other.outcome is Outcome.THRESHOLD
    return PointPair(
        point, Status.AGREES, difference_db, bounded, scatter_db, both_thresholds=both_thresholds
    )


def _open_side(observation: Observation) -> int:
    """+1 if the true threshold may be any amount higher, -1 if any amount lower, or else 0."""
    return observation.held - (observation.outcome is Outcome.BELOW_MIN)


def _judged(pair: PointPair, common_db: float, widening: float) -> PointPair:
    if pair.difference_db is None:
        return pair
    interval_db = math.hypot(common_db, pair.scatter_db)
    allowed_db = math.hypot(common_db, widening * pair.scatter_db)
    status = Status.BOUNDED if pair.at_least else Status.AGREES
    if abs(pair.difference_db) > interval_db:
        status = Status.DIFFERS if abs(pair.difference_db) > allowed_db else Status.BEYOND
    return replace(pair, status=status, interval_db=interval_db, allowed_db=allowed_db)


def _groups(point: Point) -> Iterator[Group]:
    if point.purpose is Purpose.THRESHOLD:
        yield Group(point.service, point.test)
        level = "no wanted signal" if point.wanted_dbm is None else f"{point.wanted_dbm:g} dBm"
        yield Group(point.service, point.test, level)
        if point.offset_hz is not None and point.modulated:
            yield Group(point.service, point.test, f"{abs(point.offset_hz) / 1e3:g} kHz")


def _shifts(pairs: Sequence[PointPair], common_db: float, risk: float) -> tuple[Shift, ...]:
    members: dict[Group, list[PointPair]] = defaultdict(list)
    for pair in pairs:
        for group in _groups(pair.point):
            members[group].append(pair)
    members = {g: own for g, own in members.items() if not g.part or len(own) >= FEWEST_IN_GROUP}
    widening = _widening(risk, len(members))
    shifts = {group: _shift(group, own, common_db, widening) for group, own in members.items()}
    return tuple(
        shift
        for group, shift in shifts.items()
        if not group.part or (shift.differs and not shifts[replace(group, part="")].differs)
    )


def _shift(group: Group, pairs: Sequence[PointPair], common_db: float, widening: float) -> Shift:
    weight = sum(pair.scatter_db**-2 for pair in pairs)
    mean_db = sum((pair.difference_db or 0.0) * pair.scatter_db**-2 for pair in pairs) / weight
    return Shift(group, len(pairs), mean_db, math.hypot(common_db, widening / math.sqrt(weight)))
