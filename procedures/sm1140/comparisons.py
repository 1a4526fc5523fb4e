"""Results that SM.1140 defines by setting one point beside another."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from procedures.measure.mechanism import Control, LimitedBy, crossing_dbm, is_bound, limits
from procedures.model.points import HELD, Point, Purpose, Result, TestKind


@dataclass(frozen=True)
class Measured:
    """A finished point, with what follows from its partner, if that is finished too.

    `mechanism` is `a2`, `b2` or `undecided` for an A2 pair (§5.3.3 note 1). `difference_db` is
    this threshold less that at Δf = 0 (§5.3.4.2 a), or less that of a spot check's reference.
    """

    point: Point
    result: Result
    mechanism: str | None = None
    difference_db: float | None = None
    repeat_needed: bool | None = None
    limited_by: LimitedBy | None = None
    centre_is_bound: bool = False

    @property
    def is_bound(self) -> bool:
        """Whether its threshold is only a lower bound on that of the mechanism under test."""
        return self.result.threshold_dbm is not None and is_bound(self.point, self.limited_by)

    @property
    def protection_ratio_db(self) -> float | None:
        """§5.3.2 a and §5.3.3 a."""
        threshold_dbm, wanted_dbm = self.result.threshold_dbm, self.point.wanted_dbm
        if self.point.test not in (TestKind.A1, TestKind.A2):
            return None
        return None if threshold_dbm is None or wanted_dbm is None else wanted_dbm - threshold_dbm


def _at_least_db(higher: Result, lower: Result) -> float | None:
    """The least by which one threshold lies over another; a level that was held is a bound."""
    floor_dbm = (
        higher.level_dbm + 1 if higher.outcome in HELD and higher.level_dbm is not None else None
    )
    higher_dbm = floor_dbm if higher.threshold_dbm is None else higher.threshold_dbm
    if higher_dbm is None or lower.threshold_dbm is None:
        return None
    return higher_dbm - lower.threshold_dbm


def _difference_db(result: Result, reference: Result) -> float | None:
    if result.threshold_dbm is None or reference.threshold_dbm is None:
        return None
    return result.threshold_dbm - reference.threshold_dbm


def a2_mechanism(modulated: Result, unmodulated: Result, significant_db: float) -> str:
    if (_at_least_db(unmodulated, modulated) or 0) > significant_db:
        return "a2"
    return "undecided" if _difference_db(modulated, unmodulated) is None else "b2"


def varies_significantly(spot: Result, reference: Result, significant_db: float) -> bool:
    """By more than `significant_db`, and by more than the two points' scatter explains."""
    spot_dbm, reference_dbm = (crossing_dbm(each) for each in (spot, reference))
    scatter_db = math.hypot(spot.scatter_db or 0.0, reference.scatter_db or 0.0)
    if spot_dbm is not None and reference_dbm is not None:
        if abs(spot_dbm - reference_dbm) <= scatter_db:
            return False
    else:
        significant_db = max(significant_db, scatter_db)
    gaps_db = (_at_least_db(spot, reference), _at_least_db(reference, spot))
    return any(gap_db is not None and gap_db > significant_db for gap_db in gaps_db)


def _key(point: Point, modulated: bool, zero_offset: bool = False) -> tuple[object, ...]:
    *upper_hz, lowest_hz = point.carriers_hz
    lowest_hz -= (point.offset_hz or 0) * zero_offset
    return point.wanted_only, point.test, *upper_hz, lowest_hz, modulated


def _of_a2_pair(own: Measured, pair_mechanism: str) -> Measured:
    if not own.point.modulated:
        # It has no sidebands, so whatever the pair shows, this half shows no A2.
        unmodulated = "b2" if own.result.threshold_dbm is not None else None
        return replace(own, mechanism=unmodulated if pair_mechanism == "a2" else pair_mechanism)
    at_odds = {pair_mechanism, own.limited_by} == {"a2", "b2"}
    limited_by = LimitedBy.UNKNOWN if at_odds else own.limited_by
    return replace(own, mechanism=pair_mechanism, limited_by=limited_by)


def compare_partners(
    points: Iterable[Point],
    results: Mapping[str, Result],
    significant_db: float,
    controls: Mapping[str, Sequence[Control]] | None = None,
) -> list[Measured]:
    """A result in doubt is nobody's partner."""
    finished = [(point, results[point.id]) for point in points if point.id in results]
    limited_by = limits(finished, controls or {})
    alone = {p.id: Measured(p, result, limited_by=limited_by[p.id]) for p, result in finished}
    sound = {point_id: each for point_id, each in alone.items() if not each.result.doubt}
    plain = {
        _key(each.point, each.point.modulated): each
        for each in sound.values()
        if each.point.purpose is Purpose.THRESHOLD
    }

    def with_partner(own: Measured) -> Measured:
        point, result = own.point, own.result
        if reference := sound.get(point.reference_id or ""):
            repeat = varies_significantly(result, reference.result, significant_db)
            difference_db = _difference_db(result, reference.result)
            return replace(own, difference_db=difference_db, repeat_needed=repeat)
        if point.purpose is Purpose.THRESHOLD and point.test is TestKind.A2:
            on, off = plain.get(_key(point, True)), plain.get(_key(point, False))
            if on and off:
                return _of_a2_pair(own, a2_mechanism(on.result, off.result, significant_db))
        is_offset = point.purpose is Purpose.THRESHOLD and point.test is TestKind.B1_OFFSET
        if is_offset and (centre := plain.get(_key(point, point.modulated, zero_offset=True))):
            difference_db = _difference_db(result, centre.result)
            return replace(own, difference_db=difference_db, centre_is_bound=centre.is_bound)
        return own

    return [each if each.result.doubt else with_partner(each) for each in alone.values()]
