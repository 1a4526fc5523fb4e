"""What must be measured before a localizer or VOR receiver can be said to meet ICAO's limits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from instruments.quantities import FmModulation, Programme, Service
from procedures.criteria import icao
from procedures.model.points import Point, Purpose, TestKind
from procedures.services.ils_vor.scan import LOWEST_HZ, WIDE
from procedures.services.ils_vor.service import SPECS
from procedures.sm1140.matrix import standard_points

A2_REACH_HZ = 300_000  # SM.1009 Annex 1 Table 3


def limit_checks(
    service: Service, preemphasis_us: int = 50, modulate_flag_checks: bool = False
) -> list[Point]:
    """Every combination of the matrix that has a limit, at the reference wanted level."""
    spec = SPECS[service]
    b1, b2, a2 = (
        [
            replace(point, purpose=Purpose.LIMIT)
            for point in standard_points(service, test, [spec.reference_dbm], preemphasis_us)
            if spec.limit_dbm(point) is not None
        ]
        for test in (TestKind.B1, TestKind.B2, TestKind.A2)
    )
    # With its modulation off A2 is B2 (§5.3.3 note 1), and adds one channel to B2's own.
    more_b2 = [replace(point, test=TestKind.B2, offset_hz=None) for point in a2]
    # A response just under the channel lies in the FM band only for the lowest channel.
    lowest = min(*b2, *more_b2, key=lambda point: point.wanted_hz)
    wide = FmModulation(Programme(True, preemphasis_us), WIDE.multiple)
    return [
        *dict.fromkeys([*b1, *b2, *more_b2]),
        *(
            each
            for point in b1
            for each in unequal(point, list(map(icao.b2_dbm, point.carriers_hz)), preemphasis_us)
        ),
        *(_flag_check(point, modulate_flag_checks) for point in (*b1, *b2)),
        *scans([lowest, *b2], LOWEST_HZ, wide),
    ]


def scans(b2: Iterable[Point], from_hz: int, modulation: FmModulation | None) -> Iterator[Point]:
    """One on each channel of these points."""
    for point in {point.wanted_hz: point for point in b2}.values():
        yield replace(
            point, purpose=Purpose.SCAN, carriers_hz=(from_hz,), modulations=(modulation,)
        )


def unequal(point: Point, b2_dbm: Sequence[float], preemphasis_us: int) -> Iterator[Point]:
    """Both ends of the line 2 N1 + N2 = constant (§1.2): each carrier in turn at its B2 limit."""
    f1_hz = point.carriers_hz[0]
    equal_dbm = icao.b1_two_signal_dbm(f1_hz)
    f1_up_db, f2_up_db = (round(dbm - equal_dbm, 2) for dbm in b2_dbm)
    yield replace(point, offsets_db=(-f2_up_db / 2, f2_up_db))
    strong_f1 = replace(point, offsets_db=(f1_up_db, -2 * f1_up_db))
    if point.wanted_hz - f1_hz > A2_REACH_HZ:
        yield strong_f1
    else:
        # So strong an f1 would be an A2 test. Twice the deviation on f2 makes the same product.
        noise = FmModulation(Programme(False, preemphasis_us), 2.0)
        yield replace(strong_f1, modulations=(None, noise))


def _flag_check(point: Point, modulated: bool) -> Point:
    """§5.3.1.2 and §5.4.1.2, unmodulated unless the plan says otherwise (§4.3.10)."""
    unmodulated = (None,) * len(point.carriers_hz)
    return replace(
        point, wanted_dbm=None, modulations=point.modulations if modulated else unmodulated
    )
