"""§4.2.2 to §4.2.4 and §5.3.2 to §5.4.5: the points of each test, and their FM modulation."""

from collections.abc import Sequence
from itertools import combinations, permutations

from instruments.quantities import FmModulation, Programme
from procedures.criteria.sm1009 import product_hz
from procedures.model.points import Point, ServiceSpec, TestKind

A1_OFFSET_MULTIPLE = 3.0  # §5.3.2 c: ±96 kHz in place of ±32 kHz, wherever Δf is not 0
NEAR_CHANNEL_HZ = 200_000  # §5.3.4.2 note 3 gives no figure. This is that of SM.1009 §4.2.3.2


def point_of(
    spec: ServiceSpec,
    wanted_hz: int,
    test: TestKind,
    wanted_dbm: float | None,
    carriers_hz: tuple[int, ...],
    preemphasis_us: int = 50,
    modulated: bool | None = None,
) -> Point:
    """A point with the modulation that its test calls for, unless `modulated` says otherwise.

    f1 has stereo noise (§4.2.2), but not for B2 (§4.2.4). f2 and f3 have mono noise for B1 offset,
    and none otherwise (§4.2.3).
    """
    offset_hz = None
    if test is TestKind.A1:
        offset_hz = carriers_hz[0] - wanted_hz
    elif test is TestKind.A2:
        offset_hz = wanted_hz - carriers_hz[0]
    elif test is TestKind.B1_OFFSET:
        offset_hz = wanted_hz - product_hz(carriers_hz)
    first = other = None
    every = spec.modulates_every_carrier
    if modulated or (modulated is None and (every or test is not TestKind.B2)):
        multiple = A1_OFFSET_MULTIPLE if test is TestKind.A1 and offset_hz else 1.0
        first = FmModulation(Programme(True, preemphasis_us), multiple)
        if every or test is TestKind.B1_OFFSET:
            other = FmModulation(Programme(False, preemphasis_us))
    modulations = (first, *[other] * (len(carriers_hz) - 1))
    return Point(spec, wanted_hz, test, wanted_dbm, carriers_hz, modulations, offset_hz)


def has_a2_pairs(spec: ServiceSpec) -> bool:
    """Whether each A2 point is measured with its modulation on and off (§5.3.3 note 1)."""
    return spec.is_in_sm1140


def points_of(
    spec: ServiceSpec, test: TestKind, levels_dbm: Sequence[float | None], preemphasis_us: int = 50
) -> list[Point]:
    """Every combination of one test, at each of these wanted levels."""
    modulation_choices = (True, False) if test is TestKind.A2 and has_a2_pairs(spec) else (None,)
    return [
        point_of(spec, wanted_hz, test, level_dbm, carriers, preemphasis_us, choice)
        for wanted_hz, carriers in spec.combinations(test)
        for choice in modulation_choices
        for level_dbm in levels_dbm
    ]


def second_product_hz(point: Point) -> int | None:
    """How far from the channel an unintended product falls, if one is near (§5.3.4.2 note 3)."""
    carriers = point.carriers_hz
    products = [2 * twice - once for twice, once in permutations(carriers, 2)]
    for pair in combinations(carriers, 2):
        products += [sum(pair) - third for third in carriers if third not in pair]
    if products:
        products.remove(product_hz(carriers))
    nearest = min((product - point.wanted_hz for product in products), key=abs, default=None)
    return nearest if nearest is not None and abs(nearest) <= NEAR_CHANNEL_HZ else None
