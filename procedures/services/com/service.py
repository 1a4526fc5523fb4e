"""COM as a service of the sweep: its channels, our matrix, and Annex 10's -5 dBm."""

import math
from dataclasses import replace

from instruments.quantities import COM_STEP_HZ, Channel, NavSignal, Service, to_hz
from procedures.criteria import sm1009
from procedures.measure.indicator import Detector
from procedures.measure.method import AudioSettings, Method
from procedures.measure.service import CoChannelResponse
from procedures.model.points import Mechanism, Point, Purpose, TestKind
from procedures.services.com.audio import AudioQuality
from procedures.services.com.squelch import SquelchOpening
from procedures.services.ils_vor.scan import LOWEST_HZ
from procedures.services.limit_checks import scans
from procedures.sm1140.frequencies import Combinations, OwnMatrix
from procedures.sm1140.matrix import points_of

REFERENCE_DBM = -87.0  # UNVERIFIED: SM.1009 gives no wanted signal
_NARROW_HZ = (8_333, 16_667)  # over a 25 kHz step
_NAMES_HZ = (10_000, 15_000)

# Two channels of each width. No product of the FM band reaches above 128.3 MHz.
MATRIX = OwnMatrix(
    a1_wanted_mhz=(118.0, 123.008333),
    a2_mhz=(),
    b1_mhz=(
        *((118.0, f1) for f1 in (107.9, 105.0, 102.9)),
        *((123.008333, f1) for f1 in (107.9, 105.5)),
        (128.0, 107.9),
        (118.0, 107.9, 107.5),
        (123.008333, 107.9, 107.5),
    ),
    b1_offset_mhz=((118.0, 107.9),),
    b2_wanted_mhz=(118.0, 123.008333, 136.966667),
    b2_fm_mhz=(107.9, 106.0, 104.0, 98.0, 87.5),
)


class Com:
    name = Service.COM
    subscript = "COM"
    band_mhz = (118.0, 136.99)
    reference_dbm = REFERENCE_DBM
    wanted_dbm: tuple[float, ...] = (REFERENCE_DBM,)
    resolution_hz = 3000
    has_needle = has_ddm = False
    reference_is_a_choice = has_squelch = modulates_every_carrier = True
    sidebands_db = 10 * math.log10(1 + AudioSettings().am_depth ** 2 / 2)
    # Its beat, clear of the tone's notch, has a third of the tone's power.
    upset = CoChannelResponse("bring SINAD to 6 dB", "SINAD to drop to 6 dB", -15.0, (1_700,), 13.0)

    def has_channel(self, frequency_hz: int) -> bool:
        return frequency_hz % COM_STEP_HZ in (0, *_NARROW_HZ)

    def channel_hz(self, mhz: float) -> int:
        """An 8.33 kHz channel may be given by its name, or by its frequency to the kilohertz."""
        step, rest_hz = divmod(to_hz(mhz), COM_STEP_HZ)
        for narrow_hz, name_hz in zip(_NARROW_HZ, _NAMES_HZ, strict=True):
            if rest_hz == name_hz or abs(rest_hz - narrow_hz) < 700:
                return step * COM_STEP_HZ + narrow_hz
        if rest_hz:
            wide, narrow = (f"{(step * COM_STEP_HZ + hz) / 1e6:.3f}" for hz in (0, _NAMES_HZ[0]))
            raise ValueError(
                f"{mhz:g} MHz is not a COM channel that can be measured. Use {wide} for 25 kHz, "
                f"or {narrow} for 8.33 kHz"
            )
        return to_hz(mhz)

    def combinations(self, test: TestKind) -> Combinations:
        return MATRIX.combinations(test)

    def wanted(self, frequency_hz: int, level_dbm: float, ddm: float = 0.0) -> NavSignal:
        channel = Channel(self.name, frequency_hz)
        return NavSignal(channel, level_dbm, am_depth=AudioSettings().am_depth)

    def detector(self, point: Point, method: Method) -> Detector:
        if point.wanted_dbm is None:
            return SquelchOpening(NavSignal(point.channel, REFERENCE_DBM))
        return AudioQuality(method.audio)

    def expected_dbm(self, point: Point, method: Method) -> float:
        """No Recommendation has A1 ratios for COM, so the localizer's stand in."""
        if point.expected_dbm is not None:
            return point.expected_dbm
        level_dbm = sm1009.COM_LIMIT_DBM
        if point.test is TestKind.A1:
            ratio_db = sm1009.A1_RATIOS.held(abs(point.offset_hz or 0) / 1e3)
            level_dbm = (point.wanted_dbm or REFERENCE_DBM) - float(ratio_db)
        return level_dbm + method.expect_offset_db

    def limit_dbm(self, point: Point, shift_hz: int = 0) -> float | None:
        """SM.1009 Annex 1 §4.4.1."""
        has_limit = point.mechanism in (Mechanism.B1_TWO, Mechanism.B2)
        return sm1009.COM_LIMIT_DBM if has_limit else None

    def planning_limit_dbm(self, point: Point) -> float | None:
        return None


COM = Com()


def limit_checks(wanted_dbm: float, preemphasis_us: int) -> list[Point]:
    checks: list[Point] = []
    for level_dbm in (wanted_dbm, None):
        b1, b2 = (
            [
                replace(point, purpose=Purpose.LIMIT)
                for point in points_of(COM, test, [level_dbm], preemphasis_us)
                if COM.limit_dbm(point) is not None
            ]
            for test in (TestKind.B1, TestKind.B2)
        )
        checks += [*b1, *b2, *scans(b2, LOWEST_HZ, b2[0].modulations[0])]
    return checks
