"""The points of a service's matrix, each with its modulation (SM.1140 §5.3 and §5.4)."""

from collections.abc import Sequence

from instruments.quantities import Channel, FmModulation, Programme, Service
from procedures.criteria.sm1009 import product_hz
from procedures.measure.service import ServiceSpec
from procedures.model.points import Point, TestKind
from procedures.services.ils_vor.service import SPECS


def point_of(
    spec: ServiceSpec,
    wanted_hz: int,
    test: TestKind,
    wanted_dbm: float | None,
    carriers_hz: tuple[int, ...],
    preemphasis_us: int = 50,
    modulated: bool | None = None,
) -> Point:
    """A point with the modulation that its test calls for (§4.2.2 to §4.2.4, §5.3.2 c)."""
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
        multiple = 3.0 if test is TestKind.A1 and offset_hz else 1.0
        first = FmModulation(Programme(True, preemphasis_us), multiple)
        if every or test is TestKind.B1_OFFSET:
            other = FmModulation(Programme(False, preemphasis_us))
    modulations = (first, *[other] * (len(carriers_hz) - 1))
    return Point(spec, wanted_hz, test, wanted_dbm, carriers_hz, modulations, offset_hz)


def points_of(
    spec: ServiceSpec, test: TestKind, levels_dbm: Sequence[float | None], preemphasis_us: int = 50
) -> list[Point]:
    """Without a needle, a control dwell takes the place of A2's unmodulated half."""
    modulation_choices = (True, False) if test is TestKind.A2 and spec.has_needle else (None,)
    return [
        point_of(spec, wanted_hz, test, level_dbm, carriers, preemphasis_us, choice)
        for wanted_hz, carriers in spec.combinations(test)
        for choice in modulation_choices
        for level_dbm in levels_dbm
    ]


def make_point(
    channel: Channel,
    test: TestKind,
    wanted_dbm: float | None,
    carriers_hz: tuple[int, ...],
    preemphasis_us: int = 50,
    modulated: bool | None = None,
) -> Point:
    """Of a localizer or VOR."""
    spec, wanted_hz = SPECS[channel.service], channel.frequency_hz
    return point_of(spec, wanted_hz, test, wanted_dbm, carriers_hz, preemphasis_us, modulated)


def standard_points(
    service: Service, test: TestKind, levels_dbm: Sequence[float | None], preemphasis_us: int = 50
) -> list[Point]:
    """Of a localizer or VOR."""
    return points_of(SPECS[service], test, levels_dbm, preemphasis_us)
