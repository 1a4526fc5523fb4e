"""The localizer and VOR, as SM.1140 tests them."""

import math
from dataclasses import replace

from instruments.quantities import (
    FULL_TURN_UA,
    UA_PER_DDM,
    UA_PER_DEGREE,
    Channel,
    NavSignal,
    Samples,
    Service,
    to_hz,
)
from procedures.measure.indicator import Detector
from procedures.measure.method import CriterionName, Method
from procedures.measure.service import CoChannelResponse, NeedleSpec
from procedures.model.points import STANDARD_DDM, Point, Purpose, TestKind
from procedures.services import expectation, limits
from procedures.services.ils_vor.audio_level import AudioLevelChange
from procedures.services.ils_vor.limit_rules import HiddenFlagRule, NeedleAndFlagRule
from procedures.sm1140.deviation import DeviationSamples, LimitRule, TripRule
from procedures.sm1140.frequencies import (
    LOCALIZER_FREQUENCIES,
    VOR_FREQUENCIES,
    Combinations,
    Frequencies,
)
from procedures.sm1140.thresholds import ExcursionRule, FlagMustShowRule, TwoSigmaRule

SCALE_TOLERANCE_UA = 22.5  # a quarter of the standard deflection
BEARING_TOLERANCE_UA = 5 * UA_PER_DEGREE
SWING_DEG = 5.0


def _is_odd_tenth(frequency_hz: int) -> bool:
    """Below 112 MHz, odd tenths are localizers and even tenths are VORs."""
    return frequency_hz < 112_000_000 and frequency_hz // 100_000 % 2 == 1


class _Sm1140Service:
    frequencies: Frequencies
    name: Service
    has_needle = True
    resolution_hz = 3000
    reference_is_a_choice = has_squelch = modulates_every_carrier = False
    # A carrier as strong as the wanted signal takes over any AM detector. 2.5 rms deviations out,
    # a Gaussian spectrum is 13.6 dB down, less what the IF filter gathers.
    upset = CoChannelResponse("bring the flag", "the flag to drop", 0.0, (1_000, 10_000), 11.0)

    def has_channel(self, frequency_hz: int) -> bool:
        return _is_odd_tenth(frequency_hz) == (self.name is Service.LOC)

    def channel_hz(self, mhz: float) -> int:
        if to_hz(mhz) % 50_000:
            raise ValueError(f"{mhz:g} MHz is not a channel. Channels are 50 kHz apart")
        if not self.has_channel(to_hz(mhz)):
            raise ValueError(
                f"{mhz:g} MHz is not a {self.name} channel. Below 112 MHz, odd "
                "tenths are localizers and even tenths are VORs"
            )
        return to_hz(mhz)

    def detector(self, point: Point, method: Method) -> Detector | None:
        return None

    def combinations(self, test: TestKind) -> Combinations:
        return self.frequencies.combinations(test)

    def rule(self, point: Point, criterion: CriterionName) -> TripRule:
        if point.is_check:
            return self.limit_rule(point)
        if point.purpose is Purpose.FLAG_CHECK:
            return FlagMustShowRule()
        return TwoSigmaRule() if criterion == "two-sigma" else ExcursionRule()

    def limit_rule(self, point: Point) -> LimitRule:
        return HiddenFlagRule() if point.wanted_dbm is None else NeedleAndFlagRule()

    def expected_dbm(self, point: Point, method: Method) -> float:
        return expectation.expected_dbm(point, method)

    def limit_dbm(self, point: Point, shift_hz: int = 0) -> float | None:
        return limits.icao_dbm(point, shift_hz)

    def planning_limit_dbm(self, point: Point) -> float | None:
        return limits.planning_dbm(point)


class Localizer(_Sm1140Service):
    name = Service.LOC
    subscript = "loc"
    band_mhz = (108.1, 111.95)
    reference_dbm = -86.0
    wanted_dbm: tuple[float, ...] = (-98.0, -86.0, -70.0, -55.0)
    frequencies = LOCALIZER_FREQUENCIES
    has_ddm = True
    sidebands_db = 10 * math.log10(1.04)  # 1 + the sum of m² / 2 over the tones
    centring_tolerance_ua = 15.0

    def wanted(self, frequency_hz: int, level_dbm: float, ddm: float = STANDARD_DDM) -> NavSignal:
        return NavSignal(Channel(self.name, frequency_hz), level_dbm, ddm)

    def deflected(self, wanted: NavSignal, side: int) -> NavSignal:
        return replace(wanted, ddm=side * STANDARD_DDM)

    def guidance_text(self, wanted: NavSignal) -> str:
        return f"{wanted.ddm:g} DDM"

    def due_ua(self, wanted: NavSignal) -> float:
        return wanted.ddm * UA_PER_DDM

    def read(self, samples: Samples) -> DeviationSamples:
        return DeviationSamples(samples)

    def misreading(self, wanted: NavSignal, dwell: DeviationSamples) -> tuple[str, str, str] | None:
        nominal_ua = abs(self.due_ua(wanted))
        # Near its sensitivity limit a receiver may rightly read low.
        weak = wanted.level_dbm < self.reference_dbm
        allowed_ua = max(SCALE_TOLERANCE_UA, nominal_ua / 2 if weak else 0)
        if -SCALE_TOLERANCE_UA <= nominal_ua - abs(dwell.mean_ua) <= allowed_ua:
            return None
        return f"{nominal_ua:.1f} µA", f"{dwell.mean_ua:+.1f}", "the needle's wiring and scale"


class Vor(_Sm1140Service):
    name = Service.VOR
    subscript = "VOR"
    band_mhz = (108.0, 117.95)
    reference_dbm = -79.0
    wanted_dbm: tuple[float, ...] = (-93.0, -79.0, -63.0, -48.0)
    frequencies = VOR_FREQUENCIES
    has_ddm = False
    sidebands_db = 10 * math.log10(1.09)
    centring_tolerance_ua = 3 * UA_PER_DEGREE

    def detector(self, point: Point, method: Method) -> Detector | None:
        is_due = method.audio.vor and point.purpose is Purpose.THRESHOLD
        return AudioLevelChange() if is_due else None

    def wanted(self, frequency_hz: int, level_dbm: float, ddm: float = STANDARD_DDM) -> NavSignal:
        return NavSignal(Channel(self.name, frequency_hz), level_dbm)

    def deflected(self, wanted: NavSignal, side: int) -> NavSignal:
        return replace(wanted, bearing_deg=side * SWING_DEG % 360)

    def guidance_text(self, wanted: NavSignal) -> str:
        return f"{math.remainder(wanted.bearing_deg, 360):g}°"

    def due_ua(self, wanted: NavSignal) -> float:
        return math.remainder(wanted.bearing_deg, 360) * UA_PER_DEGREE

    def read(self, samples: Samples) -> DeviationSamples:
        return DeviationSamples(samples, is_bearing=True)

    def misreading(self, wanted: NavSignal, dwell: DeviationSamples) -> tuple[str, str, str] | None:
        if abs(math.remainder(dwell.mean_ua, FULL_TURN_UA / 2)) <= BEARING_TOLERANCE_UA:
            return None
        return "the radial 000", f"{dwell.mean_ua / UA_PER_DEGREE:+.1f}°", "the course selector"

    def rule(self, point: Point, criterion: CriterionName) -> TripRule:
        """DO-196 allows 1.0° for B1; its 0.5° for B2 is the 7.5 µA rule (§5.4.1.1 note 1)."""
        is_b1 = point.test in (TestKind.B1, TestKind.B1_OFFSET) and not point.is_check
        if criterion == "do-196" and is_b1 and point.purpose is not Purpose.FLAG_CHECK:
            return ExcursionRule(1.0 * UA_PER_DEGREE)
        return super().rule(point, criterion)


LOCALIZER, VOR = Localizer(), Vor()
SPECS: dict[Service, NeedleSpec] = {Service.LOC: LOCALIZER, Service.VOR: VOR}
