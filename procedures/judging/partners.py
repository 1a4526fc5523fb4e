"""Each finished point, with what follows from its partner and from what limited it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from procedures.measure.mechanism import LimitedBy, is_bound, mechanisms_of
from procedures.model.dwell import Dwell
from procedures.model.points import Point, Purpose, TestKind
from procedures.model.results import Level, Result
from procedures.sm1140.comparisons import (
    a2_mechanism,
    difference_db,
    protection_ratio_db,
    varies_significantly,
)
from procedures.sm1140.spurious import level_of_the_test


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
        """The protection ratio of an A1 or A2 threshold (§5.3.2 a, §5.3.3 a)."""
        threshold_dbm, wanted_dbm = self.result.threshold_dbm, self.point.wanted_dbm
        if self.point.test not in (TestKind.A1, TestKind.A2):
            return None
        if threshold_dbm is None or wanted_dbm is None:
            return None
        return protection_ratio_db(wanted_dbm, threshold_dbm)


def _key(point: Point, modulated: bool, zero_offset: bool = False) -> tuple[object, ...]:
    *upper_hz, lowest_hz = point.carriers_hz
    lowest_hz -= (point.offset_hz or 0) * zero_offset
    return point.wanted_only, point.test, *upper_hz, lowest_hz, modulated


def _of_a2_pair(own: Measured, pair_mechanism: str) -> Measured:
    if not own.point.modulated:
        # An unmodulated carrier has no sidebands, so this half of the pair cannot show A2.
        unmodulated = "b2" if own.result.threshold_dbm is not None else None
        return replace(own, mechanism=unmodulated if pair_mechanism == "a2" else pair_mechanism)
    at_odds = {pair_mechanism, own.limited_by} == {"a2", "b2"}
    limited_by = LimitedBy.UNKNOWN if at_odds else own.limited_by
    return replace(own, mechanism=pair_mechanism, limited_by=limited_by)


def compare_partners(
    points: Iterable[Point],
    results: Mapping[str, Result],
    significant_db: float,
    controls: Mapping[str, Sequence[Dwell[Any]]] | None = None,
) -> list[Measured]:
    """Set each result beside its partner. A result that has a doubt is not used as a partner."""
    finished = [(point, results[point.id]) for point in points if point.id in results]
    limited_by = mechanisms_of(finished, controls or {})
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
            rise_db = difference_db(result, reference.result)
            return replace(own, difference_db=rise_db, repeat_needed=repeat)
        if point.purpose is Purpose.THRESHOLD and point.test is TestKind.A2:
            on, off = plain.get(_key(point, True)), plain.get(_key(point, False))
            if on and off:
                return _of_a2_pair(own, a2_mechanism(on.result, off.result, significant_db))
        is_offset = point.purpose is Purpose.THRESHOLD and point.test is TestKind.B1_OFFSET
        if is_offset and (centre := plain.get(_key(point, point.modulated, zero_offset=True))):
            rise_db = difference_db(result, centre.result)
            return replace(own, difference_db=rise_db, centre_is_bound=centre.is_bound)
        return own

    return [each if each.result.doubt else with_partner(each) for each in alone.values()]


def shown(measured: Measured) -> Level:
    """What a point says of the mechanism under test."""
    return replace(level_of_the_test(measured.result), at_least=measured.is_bound)
