"""The localizer and the VOR, as SM.1140 tests them and as ICAO limits them."""

import math
from dataclasses import replace
from functools import cache
from typing import Any

from instruments.notes import Note
from instruments.quantities import (
    FULL_TURN_UA,
    UA_PER_DDM,
    UA_PER_DEGREE,
    FmModulation,
    NavSignal,
    Programme,
    Service,
    to_hz,
)
from procedures.criteria import icao, sm1009
from procedures.measure.baselines import Baselines
from procedures.measure.context import Context
from procedures.measure.indicator import Indicator
from procedures.measure.method import CriterionName, DwellSettings, Method
from procedures.measure.point_run import PointRun
from procedures.measure.service import Search
from procedures.model.dwell import Criterion
from procedures.model.points import STANDARD_DDM, Combinations, Mechanism, Point, Purpose, TestKind
from procedures.model.receiver_model import ReceiverModel
from procedures.model.results import Result
from procedures.proofs.probes import CoChannelResponse
from procedures.search.adaptive import AdaptiveSearch
from procedures.search.staircase import StaircaseSearch
from procedures.services.definition import ServiceDefinition
from procedures.services.expectation import expected_by_criteria_dbm, planning_dbm
from procedures.services.ils_vor.audio_level import AudioLevelChange, measure_audio_threshold
from procedures.services.ils_vor.course_deviation import CourseDeviation
from procedures.services.ils_vor.limit_rules import limit_rule
from procedures.services.ils_vor.needle_proof import Guidance, NeedleProbes, require_right_reading
from procedures.services.ils_vor.scan import LOWEST_HZ, WIDE, NeedleScanner
from procedures.services.ils_vor.shared_baselines import SharedBaselines
from procedures.services.limit_checks import at_the_limit, scans, unequal
from procedures.sm1140.conditions import (
    LOCALIZER_LEVELS_DBM,
    LOCALIZER_REFERENCE_DBM,
    VOR_LEVELS_DBM,
    VOR_REFERENCE_DBM,
)
from procedures.sm1140.deviation import DeviationSamples
from procedures.sm1140.frequencies import LOCALIZER_FREQUENCIES, VOR_FREQUENCIES, Frequencies
from procedures.sm1140.thresholds import DO_196_B1_UA, ExcursionRule, FlagMustShowRule, TwoSigmaRule

_SCALE_TOLERANCE_UA = 22.5  # chosen: a quarter of the standard deflection
_BEARING_TOLERANCE_UA = 5 * UA_PER_DEGREE  # chosen
_SWING_DEG = 5.0  # chosen: half of full scale

_PLAN_KEYS = frozenset(
    {"criterion", "expect", "precision_db", "significant_db"}
    | {"flag_checks", "spot_checks", "flag_step_db", "modulate_flag_checks"}
    | {f"dwell.{key}" for key in DwellSettings.model_fields if key != "settle_s"}
)

_montreal, _icao_1998 = cache(sm1009.montreal), cache(sm1009.icao_1998)


class _Sm1140Service(ServiceDefinition, Guidance):
    frequencies: Frequencies
    procedure = "SM.1140"
    criteria = ("two-sigma", "7.5ua", "do-196")
    plan_keys = _PLAN_KEYS
    scanner = NeedleScanner()
    probes = NeedleProbes
    # A carrier as strong as the wanted signal captures any AM detector. At 2.5 rms deviations, a
    # Gaussian spectrum is 13.6 dB down, and the IF filter gathers some of that back.
    co_channel = CoChannelResponse(
        effect=Note("brings_flag", "bring the flag"),
        fading=Note("flag_drops", "the flag to drop"),
        capture_db=0.0,
        offsets_hz=(1_000, 10_000),
        width_db=11.0,
    )

    def has_channel(self, frequency_hz: int) -> bool:
        """Below 112 MHz, odd tenths are localizers and even tenths are VORs."""
        is_odd_tenth = frequency_hz < 112_000_000 and frequency_hz // 100_000 % 2 == 1
        return is_odd_tenth == (self.signal is Service.LOC)

    def channel_hz(self, mhz: float) -> int:
        if to_hz(mhz) % 50_000:
            raise ValueError(f"{mhz:g} MHz is not a channel. Channels are 50 kHz apart")
        if not self.has_channel(to_hz(mhz)):
            raise ValueError(
                f"{mhz:g} MHz is not a {self.name} channel. Below 112 MHz, odd "
                "tenths are localizers and even tenths are VORs"
            )
        return to_hz(mhz)

    def combinations(self, test: TestKind) -> Combinations:
        return self.frequencies.combinations(test)

    def limit_dbm(self, point: Point, shift_hz: int = 0) -> float | None:
        """ICAO's limits are for two-signal B1, and for B2 with an unmodulated carrier (§4.2.4)."""
        if point.mechanism is Mechanism.B1_TWO:
            return icao.b1_two_signal_dbm(point.carriers_hz[0])
        if point.mechanism is Mechanism.B2 and (
            point.purpose is Purpose.SCAN or not point.modulated
        ):
            return icao.b2_dbm(point.carriers_hz[0] + shift_hz)
        return None

    def planning_limit_dbm(self, point: Point) -> float | None:
        return planning_dbm(point, _icao_1998(self.name))

    def expected_dbm(self, point: Point, method: Method) -> float:
        receiver = _montreal if method.expect == "montreal" else _icao_1998
        return expected_by_criteria_dbm(point, method, receiver(self.name))

    def limit_checks(
        self, wanted_dbm: float, preemphasis_us: int = 50, modulate_flag_checks: bool = False
    ) -> list[Point]:
        b1, b2, a2 = (
            at_the_limit(self, test, wanted_dbm, preemphasis_us)
            for test in (TestKind.B1, TestKind.B2, TestKind.A2)
        )
        # With its modulation off, A2 is B2 (§5.3.3 note 1). That adds one channel to B2's own.
        more_b2 = [replace(point, test=TestKind.B2, offset_hz=None) for point in a2]
        # A response just under the channel lies in the FM band only if the channel is very low.
        lowest = min(*b2, *more_b2, key=lambda point: point.wanted_hz)
        # Each channel that is scanned has its flag checked too.
        added = [] if lowest in b2 else [p for p in more_b2 if p.wanted_hz == lowest.wanted_hz]
        wide = FmModulation(Programme(True, preemphasis_us), WIDE.multiple)
        return [
            *dict.fromkeys([*b1, *b2, *more_b2]),
            *(
                e
                for p in b1
                for e in unequal(p, list(map(icao.b2_dbm, p.carriers_hz)), preemphasis_us)
            ),
            *(_flag_check(p, modulate_flag_checks) for p in (*b1, *b2, *added)),
            *scans([lowest, *b2], LOWEST_HZ, wide),
        ]

    def indicators(self, point: Point, method: Method) -> tuple[Indicator[Any], ...]:
        rule = self.rule(point, method.criterion)
        return (CourseDeviation(point, rule, method.dwell.count(point)),)

    def rule(self, point: Point, criterion: CriterionName) -> Criterion[DeviationSamples]:
        if point.is_check:
            return limit_rule(point)
        if point.purpose is Purpose.FLAG_CHECK:
            return FlagMustShowRule()
        return TwoSigmaRule() if criterion == "two-sigma" else ExcursionRule()

    @staticmethod
    def search(method: Method, model: ReceiverModel) -> Search:
        return (AdaptiveSearch if method.search == "adaptive" else StaircaseSearch)(method, model)

    def baselines(self, indicator: Indicator[Any], context: Context) -> Baselines[Any]:
        if isinstance(indicator, CourseDeviation):
            return SharedBaselines(context, require_right_reading)
        return Baselines(context)

    @property
    def words_file(self) -> None:
        """The report's main catalogue is written for these two services."""

    def thresholds_depend_on(self, method: Method) -> str:
        return method.criterion


def _flag_check(point: Point, modulated: bool) -> Point:
    """The point with no wanted signal (§5.3.1.2, §5.4.1.2), unmodulated unless asked (§4.3.10)."""
    modulations = point.modulations if modulated else (None,) * len(point.carriers_hz)
    return replace(point, wanted_dbm=None, modulations=modulations)


class Localizer(_Sm1140Service):
    name, signal = "loc", Service.LOC
    label, subscript = "localizer", "loc"
    band_mhz = (108.1, 111.95)
    reference_dbm, wanted_dbm = LOCALIZER_REFERENCE_DBM, LOCALIZER_LEVELS_DBM
    frequencies = LOCALIZER_FREQUENCIES
    has_ddm = True
    sidebands_db = 10 * math.log10(1.04)  # 1 + the sum of m² / 2, for two tones of 20 %
    centring_tolerance_ua = 15.0  # chosen: a tenth of full scale

    def deflected(self, wanted: NavSignal, side: int) -> NavSignal:
        return replace(wanted, ddm=side * STANDARD_DDM)

    def guidance_text(self, wanted: NavSignal) -> str:
        return f"{wanted.ddm:g} DDM"

    def due_ua(self, wanted: NavSignal) -> float:
        return wanted.ddm * UA_PER_DDM

    def misreading(self, wanted: NavSignal, reading: DeviationSamples) -> Note | None:
        due_ua = abs(self.due_ua(wanted))
        # Near its sensitivity limit, a receiver may rightly read low.
        is_weak = wanted.level_dbm < self.reference_dbm
        allowed_ua = max(_SCALE_TOLERANCE_UA, due_ua / 2 if is_weak else 0)
        if -_SCALE_TOLERANCE_UA <= due_ua - abs(reading.mean_ua) <= allowed_ua:
            return None
        text = "expected {due:.1f} µA, and saw {found:+.1f}. Look at the needle's wiring and scale."
        return Note("wrong_deflection", text, due=due_ua, found=reading.mean_ua)


class Vor(_Sm1140Service):
    name, signal = "vor", Service.VOR
    label = subscript = "VOR"
    band_mhz = (108.0, 117.95)
    reference_dbm, wanted_dbm = VOR_REFERENCE_DBM, VOR_LEVELS_DBM
    frequencies = VOR_FREQUENCIES
    plan_keys = _PLAN_KEYS | {"audio"}
    sidebands_db = 10 * math.log10(1.09)  # 1 + the sum of m² / 2, for two tones of 30 %
    centring_tolerance_ua = 3 * UA_PER_DEGREE  # chosen

    def indicators(self, point: Point, method: Method) -> tuple[Indicator[Any], ...]:
        has_audio = method.audio.vor and point.purpose is Purpose.THRESHOLD
        return *super().indicators(point, method), *[AudioLevelChange()] * has_audio

    def measure_beside(self, first: PointRun[Any], other: PointRun[Any], result: Result) -> Result:
        if result.level.figure is not None:
            result = measure_audio_threshold(other, result)
            first.recheck_baseline()  # that search may have gone far past the needle's threshold
        return result

    def rule(self, point: Point, criterion: CriterionName) -> Criterion[DeviationSamples]:
        is_b1 = point.test in (TestKind.B1, TestKind.B1_OFFSET) and not point.is_check
        if criterion == "do-196" and is_b1 and point.purpose is not Purpose.FLAG_CHECK:
            return ExcursionRule(DO_196_B1_UA)
        return super().rule(point, criterion)

    def deflected(self, wanted: NavSignal, side: int) -> NavSignal:
        return replace(wanted, bearing_deg=side * _SWING_DEG % 360)

    def guidance_text(self, wanted: NavSignal) -> str:
        return f"{math.remainder(wanted.bearing_deg, 360):g}°"

    def due_ua(self, wanted: NavSignal) -> float:
        return math.remainder(wanted.bearing_deg, 360) * UA_PER_DEGREE

    def misreading(self, wanted: NavSignal, reading: DeviationSamples) -> Note | None:
        if abs(math.remainder(reading.mean_ua, FULL_TURN_UA / 2)) <= _BEARING_TOLERANCE_UA:
            return None
        text = "expected the radial 000, and saw {found:+.1f}°. Look at the course selector."
        return Note("wrong_radial", text, found=reading.mean_ua / UA_PER_DEGREE)


LOCALIZER, VOR = Localizer(), Vor()
