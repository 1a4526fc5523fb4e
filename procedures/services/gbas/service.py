"""GBAS as a service of the sweep: its channels, our matrix, and the FM levels of 47 CFR 87.151."""

from dataclasses import replace

from instruments.quantities import Channel, NavSignal, Service, to_hz
from procedures.criteria import icao, m1841
from procedures.measure.indicator import Detector
from procedures.measure.method import Method
from procedures.measure.service import CoChannelResponse
from procedures.model.points import Mechanism, Point, Purpose, TestKind
from procedures.services import expectation, limits
from procedures.services.gbas.messages import MessageFailures
from procedures.services.limit_checks import scans, unequal
from procedures.sm1140.frequencies import Combinations, OwnMatrix
from procedures.sm1140.matrix import points_of

# The lowest channel of each B2 table that is clear of A2, and the highest of all.
MATRIX = OwnMatrix(
    a1_wanted_mhz=(108.1, 117.95),
    a2_mhz=tuple((108.05, fm) for fm in (107.9, 107.85, 107.8, 107.75)),
    b1_mhz=(
        *((108.1, f1) for f1 in (107.7, 106.5, 103.5, 98.1)),
        *((112.0, f1) for f1 in (107.9, 105.0, 100.1)),
        *((117.95, f1) for f1 in (107.9, 105.5, 103.1)),
        (108.1, 106.5, 104.5),
        (112.0, 107.9, 107.5),
        (117.95, 107.9, 107.5),
    ),
    b1_offset_mhz=((108.1, 105.5), (112.0, 107.9)),
    b2_wanted_mhz=(108.1, 112.0, 117.95),
    b2_fm_mhz=(107.9, 107.5, 107.0, 106.0, 104.0, 102.0, 95.0, 88.0),
)


def b2_dbm(wanted_hz: int, fm_hz: int) -> float:
    """87.151 (c)."""
    if fm_hz < m1841.LOWEST_FM_HZ:
        return m1841.UNDER_BAND_DBM
    if wanted_hz < m1841.UPPER_BAND_HZ:
        return icao.b2_dbm(fm_hz)
    return float(m1841.UPPER_BAND_LEVELS.held(fm_hz / 1e6))


class Gbas:
    name = Service.GBAS
    subscript = "GBAS"
    band_mhz = (108.025, 117.95)
    reference_dbm = m1841.REFERENCE_DBM
    wanted_dbm: tuple[float, ...] = (m1841.REFERENCE_DBM,)
    reference_is_a_choice = has_needle = has_ddm = has_squelch = modulates_every_carrier = False
    resolution_hz = 100_000
    sidebands_db = -0.2  # the gaps between bursts
    # D8PSK has 22.5° to spare, and a carrier this far off turns through most of a cycle a symbol.
    upset = CoChannelResponse(
        "spoil half of the messages", "the count of good messages to drop", -14.0, (4_000,), 13.0
    )

    def has_channel(self, frequency_hz: int) -> bool:
        return frequency_hz % 25_000 == 0

    def channel_hz(self, mhz: float) -> int:
        if not self.has_channel(to_hz(mhz)):
            raise ValueError(f"{mhz:g} MHz is not a GBAS channel. Channels are 25 kHz apart")
        return to_hz(mhz)

    def combinations(self, test: TestKind) -> Combinations:
        return MATRIX.combinations(test)

    def wanted(self, frequency_hz: int, level_dbm: float, ddm: float = 0.0) -> NavSignal:
        return NavSignal(Channel(self.name, frequency_hz), level_dbm)

    def detector(self, point: Point, method: Method) -> Detector:
        return MessageFailures(method.most_messages)

    def expected_dbm(self, point: Point, method: Method) -> float:
        return expectation.expected_dbm(point, method, m1841.gbas(point.wanted_hz))

    def limit_dbm(self, point: Point, shift_hz: int = 0) -> float | None:
        if point.mechanism is Mechanism.B1_TWO and min(point.carriers_hz) >= m1841.LOWEST_FM_HZ:
            return icao.b1_two_signal_dbm(point.carriers_hz[0])  # 87.151 (d) is the same formula
        if point.mechanism is Mechanism.B2 and not point.modulated:
            return b2_dbm(point.wanted_hz, point.carriers_hz[0] + shift_hz)
        return None

    def planning_limit_dbm(self, point: Point) -> float | None:
        return limits.planning_dbm(point, m1841.gbas(point.wanted_hz))


GBAS = Gbas()


def limit_checks(wanted_dbm: float, preemphasis_us: int) -> list[Point]:
    b1, b2 = (
        [
            replace(point, purpose=Purpose.LIMIT)
            for point in points_of(GBAS, test, [wanted_dbm], preemphasis_us)
            if GBAS.limit_dbm(point) is not None
        ]
        for test in (TestKind.B1, TestKind.B2)
    )
    lopsided = (
        each
        for point in b1
        for each in unequal(
            point, [b2_dbm(point.wanted_hz, hz) for hz in point.carriers_hz], preemphasis_us
        )
    )
    return [*b1, *b2, *lopsided, *scans(b2, m1841.LOWEST_FM_HZ, None)]
