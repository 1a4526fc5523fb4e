"""VHF COM receivers: their channels, our matrix, and the limit of -5 dBm."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from instruments.notes import Note
from instruments.quantities import COM_STEP_HZ, Channel, NavSignal, Service, to_hz
from procedures.criteria import sm1009
from procedures.measure.indicator import Indicator
from procedures.measure.method import AudioSettings, Method
from procedures.model.dwell import Decision
from procedures.model.points import Combinations, Mechanism, Point, TestKind
from procedures.proofs.probes import CoChannelResponse
from procedures.proofs.reading import ReadingProbes
from procedures.search.stepped_scan import SCAN_BAND_HZ, SteppedScanner
from procedures.services.audio_readings import with_stronger_carrier
from procedures.services.com.audio import AudioQuality
from procedures.services.com.squelch import SquelchOpening
from procedures.services.definition import ServiceDefinition
from procedures.services.limit_checks import at_the_limit, scans
from procedures.services.own_matrix import OwnMatrix

REFERENCE_DBM = -87.0  # UNVERIFIED: SM.1009 gives no wanted signal
_NARROW_HZ = (8_333, 16_667)  # a third and two thirds of 25 kHz: the two 8.33 kHz channels
_NAMES_HZ = (10_000, 15_000)  # the same two offsets, as the names on the dial give them
_SCAN_STEP_HZ = 25_000  # chosen: twice the rms deviation of the programme
_EFFECT_FRACTION = 0.7  # chosen: of the limit, for a step of a scan to be examined
_SWAMPED = 30.0  # chosen: at this many times the noise that trips, SINAD no longer follows it

# Chosen: channels of each width. No product of the FM band reaches above 128.3 MHz.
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


class _AudioProbes(ReadingProbes):
    def distances_db(self, looks: Sequence[Decision]) -> list[float]:
        """SINAD says how far a look was from the limit, unless the noise has swamped the tone."""
        fractions = (each.fraction_of_limit for each in looks)
        return [10 * math.log10(each) for each in fractions if each < _SWAMPED]


class Com(ServiceDefinition):
    name, signal = "com", Service.COM
    label = subscript = "COM"
    band_mhz = (118.0, 136.99)
    reference_dbm, wanted_dbm = REFERENCE_DBM, (REFERENCE_DBM,)
    reference_is_a_choice = has_squelch = modulates_every_carrier = True
    scanner = SteppedScanner(_SCAN_STEP_HZ, with_stronger_carrier, _EFFECT_FRACTION)
    probes = _AudioProbes
    plan_keys = frozenset({"audio"})
    sidebands_db = 10 * math.log10(1 + AudioSettings().am_depth ** 2 / 2)
    # A carrier 15 dB under the wanted one makes a beat with a third of the tone's power. At
    # 1.7 kHz, that beat is clear of the meter's notch.
    co_channel = CoChannelResponse(
        effect=Note("lowers_sinad", "bring SINAD to 6 dB"),
        fading=Note("sinad_drops", "SINAD to drop to 6 dB"),
        capture_db=-15.0,
        offsets_hz=(1_700,),
        width_db=13.0,
    )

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
        channel = Channel(self.signal, frequency_hz)
        return NavSignal(channel, level_dbm, am_depth=AudioSettings().am_depth)

    def indicators(self, point: Point, method: Method) -> tuple[Indicator[Any], ...]:
        if point.wanted_dbm is None:
            return (SquelchOpening(NavSignal(point.channel, REFERENCE_DBM)),)
        return (AudioQuality(method.audio),)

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
        """ICAO's limit, as SM.1009 Annex 1 §4.4.1 quotes it."""
        has_limit = point.mechanism in (Mechanism.B1_TWO, Mechanism.B2)
        return sm1009.COM_LIMIT_DBM if has_limit else None

    def limit_checks(
        self, wanted_dbm: float, preemphasis_us: int = 50, modulate_flag_checks: bool = False
    ) -> list[Point]:
        """Each limit check is made with the audio, and again with the squelch and no signal."""
        checks: list[Point] = []
        for level_dbm in (wanted_dbm, None):
            b1, b2 = (
                at_the_limit(self, t, level_dbm, preemphasis_us) for t in (TestKind.B1, TestKind.B2)
            )
            checks += [*b1, *b2, *scans(b2, SCAN_BAND_HZ[0], b2[0].modulations[0])]
        return checks

    def cautions(self, method: Method, causes: Counter[str | None]) -> dict[str, int]:
        return {
            "may_mute": method.audio.may_mute,
            "muted": causes["muted"],
            "gated": causes["sinad"] * (method.audio.measure == "sn"),
        }

    def thresholds_depend_on(self, method: Method) -> str:
        audio = method.audio
        measure = {"sn": "(S+N)/N", "sinad": "SINAD"}[audio.measure]
        weighting = "unweighted" if audio.weighting == "none" else audio.weighting
        return (
            f"{measure} of {audio.threshold_db:g} dB ({weighting}, {100 * audio.am_depth:g} % AM)"
        )


COM = Com()
