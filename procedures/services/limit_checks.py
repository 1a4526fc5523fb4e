"""The kinds of limit check that several services share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from instruments.quantities import FmModulation, Programme
from procedures.criteria import icao
from procedures.model.points import Point, Purpose, ServiceSpec, TestKind
from procedures.sm1140.matrix import points_of

_A2_REACH_HZ = 300_000  # SM.1009 Annex 1 Table 3


def at_the_limit(
    spec: ServiceSpec, test: TestKind, wanted_dbm: float | None, preemphasis_us: int
) -> list[Point]:
    """A limit check for each combination of this test that has a limit."""
    points = points_of(spec, test, [wanted_dbm], preemphasis_us)
    return [replace(p, purpose=Purpose.LIMIT) for p in points if spec.limit_dbm(p) is not None]


def scans(b2: Iterable[Point], from_hz: int, modulation: FmModulation | None) -> Iterator[Point]:
    """One scan of the FM band for each channel of these points."""
    for point in {point.wanted_hz: point for point in b2}.values():
        yield replace(
            point, purpose=Purpose.SCAN, carriers_hz=(from_hz,), modulations=(modulation,)
        )


def unequal(point: Point, b2_dbm: Sequence[float], preemphasis_us: int) -> Iterator[Point]:
    """Both ends of the line 2 N1 + N2 = constant (SM.1140 §1.2): each carrier at its B2 limit."""
    f1_hz = point.carriers_hz[0]
    equal_dbm = icao.b1_two_signal_dbm(f1_hz)
    f1_up_db, f2_up_db = (round(dbm - equal_dbm, 2) for dbm in b2_dbm)
    yield replace(point, offsets_db=(-f2_up_db / 2, f2_up_db))
    strong_f1 = replace(point, offsets_db=(f1_up_db, -2 * f1_up_db))
    if point.wanted_hz - f1_hz > _A2_REACH_HZ:
        yield strong_f1
    else:
        # The sidebands of so strong an f1 would make this an A2 test. So f1 is unmodulated, and
        # f2 has twice the deviation, which gives the same product.
        noise = FmModulation(Programme(False, preemphasis_us), 2.0)
        yield replace(strong_f1, modulations=(None, noise))
