"""The flag checks (§5.3.1.2, §5.4.1.2) and the spot checks that go with the threshold points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from instruments.quantities import Service
from procedures.model.points import STANDARD_DDM, Point, Purpose, TestKind
from procedures.sm1140.matrix import point_of


def flag_checks(points: Sequence[Point], modulated: bool, preemphasis_us: int) -> list[Point]:
    """Each B1 coincident and B2 combination with no wanted signal (§5.3.1.2, §5.4.1.2)."""
    checks = (
        point_of(
            point.spec,
            point.wanted_hz,
            point.test,
            None,
            point.carriers_hz,
            preemphasis_us,
            modulated and point.test is TestKind.B1,
        )
        for point in points
        if point.test in (TestKind.B1, TestKind.B2)
    )
    return list(dict.fromkeys(replace(check, purpose=Purpose.FLAG_CHECK) for check in checks))


def _with_75_us(point: Point, _: int) -> Point | None:
    first = point.modulations[0]
    if first is None or first.programme.preemphasis_us == 75:
        return None
    again = point_of(
        point.spec, point.wanted_hz, point.test, point.wanted_dbm, point.carriers_hz, 75, True
    )
    return replace(point, modulations=again.modulations)


def _on_course(point: Point, _: int) -> Point | None:
    applies = point.spec.has_ddm and point.ddm == STANDARD_DDM
    return replace(point, ddm=0.0) if applies else None


def _modulated(point: Point, preemphasis_us: int) -> Point | None:
    if point.modulated:
        return None
    return point_of(
        point.spec,
        point.wanted_hz,
        point.test,
        point.wanted_dbm,
        point.carriers_hz,
        preemphasis_us,
        True,
    )


@dataclass(frozen=True)
class _Spot:
    """One spot check. The text does not say which point to repeat; the one nearest `f1_hz` is."""

    clause: str
    change: Callable[[Point, int], Point | None]
    test: TestKind
    offset_hz: int | None = None
    f1_hz: int = 107_900_000
    signals: tuple[Service, ...] = (Service.LOC, Service.VOR)


_SPOTS = (
    _Spot("5.1.4", _with_75_us, TestKind.A2),
    _Spot("5.1.4", _with_75_us, TestKind.B1, f1_hz=106_500_000),
    _Spot("5.1.4", _with_75_us, TestKind.B1_OFFSET, 100_000, f1_hz=105_500_000),
    _Spot("5.3.1.3 a", _on_course, TestKind.A1, 0),
    _Spot("5.3.1.3 a", _on_course, TestKind.B1, f1_hz=106_500_000),
    _Spot("5.3.1.3 a", _on_course, TestKind.B2),
    _Spot("5.3.2 c", _with_75_us, TestKind.A1, 0),
    _Spot("5.3.2 c", _with_75_us, TestKind.A1, -200_000),
    _Spot("5.3.2 c", _with_75_us, TestKind.A1, 200_000),
    _Spot("5.4.5 note 1", _modulated, TestKind.B2, f1_hz=107_500_000, signals=(Service.VOR,)),
    _Spot("5.4.5 note 1", _modulated, TestKind.B2, f1_hz=106_000_000, signals=(Service.VOR,)),
)


def spot_checks(points: Sequence[Point], preemphasis_us: int) -> list[Point]:
    """Each is made on the lowest channel, at the plan's wanted level nearest the reference."""
    checks = (
        _spot_check(
            spot, [point for point in points if point.spec.signal is signal], preemphasis_us
        )
        for signal in (Service.LOC, Service.VOR)
        for spot in _SPOTS
        if signal in spot.signals
    )
    return list(dict.fromkeys(check for check in checks if check))


def _spot_check(spot: _Spot, points: Sequence[Point], preemphasis_us: int) -> Point | None:
    def remoteness(point: Point) -> tuple[float, int, int]:
        off_reference_db = abs((point.wanted_dbm or 0.0) - point.spec.reference_dbm)
        return off_reference_db, point.wanted_hz, abs(point.carriers_hz[0] - spot.f1_hz)

    candidates = (
        point
        for point in points
        if point.test is spot.test and spot.offset_hz in (None, point.offset_hz)
    )
    for point in sorted(candidates, key=remoteness):
        if changed := spot.change(point, preemphasis_us):
            return replace(
                changed, purpose=Purpose.SPOT_CHECK, clause=spot.clause, reference_id=point.id
            )
    return None
