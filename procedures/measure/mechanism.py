"""Tells what set each threshold: the mechanism under test, or another that tripped first.

The other is usually overload (B2). The level at which a point's carriers would overload the
receiver comes from the B2 results, from control dwells, and from the same carriers at other
offsets. A threshold well under that level belongs to the test. See docs/mechanism.md.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from statistics import fmean, median
from typing import Any

from procedures.model.dwell import Dwell
from procedures.model.points import Point, Purpose, TestKind
from procedures.model.results import WITHSTOOD, Outcome, Result

# The first six are chosen, and tested by benchmarks/mechanism.py.
OVERLOAD_SLOPE = 2.0  # dB for each dB of FM level. A lower slope widens the next two distances
OWN_BEYOND_DB = 1.9  # a threshold this far under the overload level belongs to the test
OVERLOAD_WITHIN_DB = 1.2  # a threshold this near the overload level is B2
SCATTER_DB = 1.0  # the highest of several thresholds may be this much too high by chance
SHORT_DWELL_SHARE = 0.8  # 2.5 s of a 1 Hz needle typically show this share of its variance
DIP_DB = 8.0  # a B2 threshold this far under one nearer the channel is a spurious response
IN_CHANNEL_HZ = 100_000  # chosen: a carrier this near interferes even with no modulation
SIDEBANDS_HZ = 300_000  # SM.1009 disregards A2 further off
FRONT_END_DB_PER_DECADE = 28.0  # SM.1009 eq. 7; used only for a carrier's share of the overload
# Chosen: with no notches, the noise of Fig. 1's generator (-136 dBc/Hz) interferes from about here.
GENERATOR_NOISE_OVER_WANTED_DB = 75.0


class LimitedBy(StrEnum):
    A1 = "a1"
    A2 = "a2"
    B1 = "b1"
    B2 = "b2"
    SPURIOUS = "spurious"
    UNKNOWN = "unknown"


def own_limit(point: Point) -> LimitedBy:
    return LimitedBy(point.mechanism.value[:2])


def is_bound(point: Point, limited_by: LimitedBy | None) -> bool:
    """Whether another mechanism tripped first, so that the test's own threshold lies higher."""
    return limited_by not in (None, LimitedBy.UNKNOWN, own_limit(point))


def control_point(point: Point) -> Point:
    """The point with most of its overload kept, but no product or sidebands in the channel."""
    kept = replace(point, carriers_hz=point.carriers_hz[:-1] or point.carriers_hz)
    first_hz, last_hz = kept.carriers_hz[0], kept.carriers_hz[-1]
    products_hz = (2 * first_hz - last_hz, 2 * last_hz - first_hz)
    if any(abs(each_hz - point.wanted_hz) <= SIDEBANDS_HZ for each_hz in products_hz):
        kept = replace(kept, carriers_hz=(first_hz,))
    count = len(kept.carriers_hz)
    is_cw = len(point.carriers_hz) == 1 or _gap_hz(point) <= SIDEBANDS_HZ
    return replace(kept, modulations=(None,) * count if is_cw else point.modulations[:count])


def lost_db(point: Point) -> float:
    """How much less the control's carriers load the receiver than the point's."""

    def load(carriers_hz: Sequence[int]) -> float:
        gaps_hz = (max(abs(point.wanted_hz - each_hz), 400_000) for each_hz in carriers_hz)
        return sum(math.pow(gap_hz, -FRONT_END_DB_PER_DECADE / 10) for gap_hz in gaps_hz)

    return 10 * math.log10(load(point.carriers_hz) / load(control_point(point).carriers_hz))


def conditions(point: Point) -> tuple[object, ...]:
    """A key that is equal for points whose overload levels can be compared."""
    return point.channel, point.wanted_dbm


def family(point: Point) -> tuple[object, ...]:
    """A key that is equal for points that differ only in offset, and so overload alike."""
    if point.test is TestKind.A1:
        return (point.test,)
    *upper_hz, lowest_hz = point.carriers_hz
    return *upper_hz, lowest_hz - (point.offset_hz or 0) * (point.test is TestKind.B1_OFFSET)


def overload_slope(finished: Iterable[tuple[Point, Result]]) -> float:
    """The dB by which overload grows for each dB of FM level, from B2 at two wanted levels.

    If a B2 threshold rises 1 dB for each 2 dB of wanted level, the slope is 2.
    """
    alike = defaultdict(list)
    for point, result in finished:
        level_dbm = result.crossing_dbm
        is_sound = result.cause != "flag" and not result.doubt and point.test is TestKind.B2
        if is_sound and level_dbm is not None and point.wanted_dbm is not None:
            alike[point.channel, point.carriers_hz].append((point.wanted_dbm, level_dbm))
    ends = ((min(levels), max(levels)) for levels in alike.values())
    rises = [
        (high[1] - low[1]) / (high[0] - low[0]) for low, high in ends if high[0] >= low[0] + 10
    ]
    return 1 / min(max(median(rises or [0.0]), 1 / OVERLOAD_SLOPE), 1.5)


def _gap_hz(point: Point) -> int:
    return min(abs(point.wanted_hz - each_hz) for each_hz in point.carriers_hz)


@dataclass(frozen=True)
class _Span:
    """The bounds of an overload level, in dBm."""

    low: float = -math.inf
    high: float = math.inf


def _together_dbm(levels_dbm: Iterable[float]) -> float:
    """The level of each of several carriers at which they add up to an overload."""
    load = sum(math.pow(10, -level_dbm / 10) for level_dbm in levels_dbm)
    return -10 * math.log10(load) if load else math.inf


class _B2Curve:
    """The overload level against FM frequency, from the thresholds of unmodulated carriers.

    It is assumed to be concave, and to rise with the distance from the channel.
    """

    def __init__(self, singles: Sequence[tuple[Point, Result]], by_flag: bool) -> None:
        self._wanted_hz = singles[0][0].wanted_hz if singles else 0
        spans = {}
        for point, result in singles:
            if (level_dbm := result.crossing_dbm) is not None:
                # If overload raised the flag first, the needle would trip at a higher level.
                is_later = result.cause == "flag" and not by_flag
                spans[point.carriers_hz[0]] = _Span(level_dbm, math.inf if is_later else level_dbm)
            elif result.outcome in WITHSTOOD and result.level_dbm is not None:
                spans[point.carriers_hz[0]] = _Span(result.level_dbm)
        self._nodes_hz = sorted(spans)
        self._spans = [spans[each_hz] for each_hz in self._nodes_hz]

    def overload(self, carriers_hz: Sequence[int]) -> _Span:
        spans = [self._at(each_hz) for each_hz in carriers_hz]
        return _Span(_together_dbm(s.low for s in spans), _together_dbm(s.high for s in spans))

    def _at(self, carrier_hz: int) -> _Span:
        nodes_hz, above = self._nodes_hz, bisect_left(self._nodes_hz, carrier_hz)
        if not nodes_hz or carrier_hz >= self._wanted_hz:
            return _Span()
        if above == len(nodes_hz):
            return _Span(high=self._spans[-1].high)
        near = self._spans[above]
        if nodes_hz[above] == carrier_hz:
            return near
        if above == 0:  # under the lowest frequency: half the slope of a single tuned circuit
            further = (self._wanted_hz - carrier_hz) / (self._wanted_hz - nodes_hz[0])
            return _Span(near.low + 10 * math.log10(further))
        far, between_hz = self._spans[above - 1], nodes_hz[above] - nodes_hz[above - 1]
        low_dbm = near.low + (far.low - near.low) * (nodes_hz[above] - carrier_hz) / between_hz
        is_close = between_hz <= 1_000_000 and far.high < math.inf
        return _Span(low_dbm, low_dbm if is_close else max(far.high, near.high))


def _dips(singles: Sequence[tuple[Point, Result]]) -> set[str]:
    """The ids of spurious responses that were too wide to vanish when their carrier moved."""
    dips, withstood_dbm = set(), -math.inf
    for point, result in sorted(singles, key=lambda each: -each[0].carriers_hz[0]):
        if (level_dbm := result.crossing_dbm) is not None and level_dbm < withstood_dbm - DIP_DB:
            dips.add(point.id)
        withstood_dbm = max(withstood_dbm, _withstood_dbm(result))
    return dips


def _withstood_dbm(result: Result) -> float:
    level_dbm = result.level_dbm if result.outcome in WITHSTOOD else result.crossing_dbm
    return -math.inf if level_dbm is None else level_dbm


def _by_control(point: Point, control: Dwell[Any], by_flag: bool, slope: float) -> _Span:
    """The overload level of the point's carriers, as one control dwell shows it."""
    level_dbm, decision = control.level_dbm - lost_db(point), control.decision
    if decision.value is None:
        return _Span(high=level_dbm + (-0.5 if by_flag else 1.0))
    if by_flag and not decision.tripped:  # a hidden flag gives only a lower bound
        return _Span(level_dbm + 1.0)
    share = (decision.value**2 - decision.baseline_value**2) / (
        decision.limit**2 - decision.baseline_value**2
    )
    share /= SHORT_DWELL_SHARE
    overload_dbm = level_dbm - 10 * math.log10(min(max(share, 0.25), 4.0)) / slope
    return _Span(
        overload_dbm if share < 4 else -math.inf, overload_dbm if share > 0.25 else math.inf
    )


def _pooled(spans: Sequence[_Span], withstood_dbm: float, by_flag: bool) -> _Span:
    """Combine estimates of the overload level. Bounds count only if no level was measured."""
    if levels_dbm := [(s.low + s.high) / 2 for s in spans if s.high - s.low <= 1]:
        level_dbm = max(fmean(levels_dbm), withstood_dbm)
        return _Span(level_dbm, level_dbm)
    low_dbm, high_dbm = max(withstood_dbm, *(s.low for s in spans)), min(s.high for s in spans)
    if by_flag and 0 <= high_dbm - low_dbm <= 3:  # a flag gives only bounds: take their middle
        low_dbm = high_dbm = (low_dbm + high_dbm) / 2
    return _Span(low_dbm, high_dbm)


class Inquiry:
    """Finds what set each threshold of one channel and wanted level. `controls` are by point id."""

    def __init__(
        self,
        finished: Iterable[tuple[Point, Result]],
        controls: Mapping[str, Sequence[Dwell[Any]]],
        slope: float,
    ) -> None:
        self._slope = slope
        self._controls = controls
        self._families: dict[object, list[tuple[Point, Result]]] = defaultdict(list)
        self._singles: list[tuple[Point, Result]] = []
        for point, result in finished:
            if not result.doubt:
                self._families[family(point)].append((point, result))
                if point.test in (TestKind.A2, TestKind.B2) and point.purpose is Purpose.THRESHOLD:
                    self._singles.append((point, result))
        unmodulated = [(point, result) for point, result in self._singles if not point.modulated]
        self._dips = _dips(unmodulated)
        b2 = [(point, result) for point, result in unmodulated if point.id not in self._dips]
        self._curves = {by_flag: _B2Curve(b2, by_flag) for by_flag in (False, True)}

    def limited_by(self, point: Point, result: Result, spare_db: float = 0.0) -> LimitedBy | None:
        """The mechanism that set the threshold. None if nothing tripped, and for a flag check.

        To belong to the test, a threshold must lie `spare_db` further under the overload level.
        """
        if result.outcome is Outcome.SPURIOUS or point.id in self._dips:
            return LimitedBy.SPURIOUS
        if result.limited_by and not result.doubt:
            return LimitedBy(result.limited_by)
        level_dbm = result.crossing_dbm
        if level_dbm is None or point.wanted_dbm is None:
            return None
        if result.doubt:
            return LimitedBy.UNKNOWN
        own, gap_hz = own_limit(point), _gap_hz(point)
        if own is LimitedBy.B2 and (not point.modulated or gap_hz > SIDEBANDS_HZ):
            return own
        if own is LimitedBy.A1 and gap_hz <= IN_CHANNEL_HZ:
            return own
        if other := next(self._single_carrier_causes(point, level_dbm), None):
            return other
        return self._against_overload(point, level_dbm, result.cause == "flag", spare_db)

    def controls_taken(self, point: Point, cause: str | None) -> int:
        """The number of control dwells for the points of this family that tripped by `cause`."""
        members = self._families[family(point)]
        return sum(len(self._controls.get(p.id, ())) for p, r in members if r.cause == cause)

    def flag_is_near(self, point: Point) -> bool:
        """Whether a point of this family, or one of their controls, has raised the flag."""
        members = self._families[family(point)]
        causes = [result.cause for _, result in members]
        causes += [c.decision.cause for p, _ in members for c in self._controls.get(p.id, ())]
        return "flag" in causes

    def _against_overload(
        self, point: Point, level_dbm: float, by_flag: bool, spare_db: float
    ) -> LimitedBy:
        members = self._families[family(point)]
        spans = [self._curves[by_flag].overload(point.carriers_hz)]
        spans += [
            _by_control(p, c, by_flag, self._slope)
            for p, _ in members
            for c in self._controls.get(p.id, ())
        ]
        withstood_dbm = max(_withstood_dbm(result) for _, result in members) - SCATTER_DB
        overload = _pooled(spans, withstood_dbm, by_flag)
        level_dbm += 0.0 if by_flag else 3 / self._slope - 3 / OVERLOAD_SLOPE
        is_own = overload.low - level_dbm >= OWN_BEYOND_DB + spare_db
        # A product or a sideband seldom raises the flag before it has moved the needle.
        is_overload = overload.high - level_dbm < (OWN_BEYOND_DB if by_flag else OVERLOAD_WITHIN_DB)
        if is_own == is_overload:
            return LimitedBy.UNKNOWN
        if is_own:
            return LimitedBy.A2 if own_limit(point) is LimitedBy.B2 else own_limit(point)
        over_wanted_db = overload.high - (point.wanted_dbm or 0.0)
        noisy = point.wanted_only.path == "a1" and over_wanted_db > GENERATOR_NOISE_OVER_WANTED_DB
        return LimitedBy.UNKNOWN if noisy else LimitedBy.B2

    def _single_carrier_causes(self, point: Point, level_dbm: float) -> Iterator[LimitedBy]:
        """Each A2 or spurious response that one carrier alone causes, near this level or lower."""
        for single, result in self._singles:
            if single.carriers_hz[0] not in point.carriers_hz:
                continue
            found_dbm = result.level.figure
            if found_dbm is None or found_dbm - 0.5 - level_dbm > OWN_BEYOND_DB:
                continue
            if result.outcome is Outcome.SPURIOUS or single.id in self._dips:
                yield LimitedBy.SPURIOUS
            elif len(point.carriers_hz) > 1 and self.limited_by(single, result) is LimitedBy.A2:
                yield LimitedBy.A2


def mechanisms_of(
    finished: Sequence[tuple[Point, Result]], controls: Mapping[str, Sequence[Dwell[Any]]]
) -> dict[str, LimitedBy | None]:
    """The mechanism that set each threshold, by point id."""
    groups = defaultdict(list)
    for point, result in finished:
        groups[conditions(point)].append((point, result))
    slope = overload_slope(finished)
    inquiries = {key: Inquiry(group, controls, slope) for key, group in groups.items()}
    return {p.id: inquiries[conditions(p)].limited_by(p, result) for p, result in finished}
