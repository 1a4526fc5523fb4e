"""GBAS VDB receivers: their channels, our matrix, and the FM levels of 47 CFR 87.151."""

from dataclasses import replace
from typing import Any

from instruments.notes import Note
from instruments.quantities import Service, to_hz
from instruments.rig.stimulus import Stimulus
from procedures.criteria import icao, m1841
from procedures.measure.indicator import Indicator
from procedures.measure.method import Method
from procedures.model.points import Combinations, Mechanism, Point, TestKind
from procedures.proofs.probes import CoChannelResponse
from procedures.proofs.reading import ReadingProbes
from procedures.search.stepped_scan import SteppedScanner
from procedures.services.definition import ServiceDefinition
from procedures.services.expectation import expected_by_criteria_dbm, planning_dbm
from procedures.services.gbas.messages import MessageFailures
from procedures.services.limit_checks import at_the_limit, scans, unequal
from procedures.services.own_matrix import OwnMatrix

_SCAN_STEP_HZ = 5_000  # chosen: a response 8 kHz wide, as at half the IF, loses at most 1.2 dB
_OVERTEST_DB = 4.0  # chosen: a look of 8 messages shows only gross interference

# Chosen. The channels are the lowest of each B2 table that is clear of A2, and the highest of all.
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
    """The desensitisation level of 47 CFR 87.151 (c)."""
    if fm_hz < m1841.LOWEST_FM_HZ:
        return m1841.UNDER_BAND_DBM
    if wanted_hz < m1841.UPPER_BAND_HZ:
        return icao.b2_dbm(fm_hz)
    return float(m1841.UPPER_BAND_LEVELS.held(fm_hz / 1e6))


def _with_weaker_wanted(stimulus: Stimulus, room_db: float) -> Stimulus:
    """A scan's carrier may be at +15 dBm already, so the wanted signal is lowered instead."""
    assert stimulus.wanted
    weaker = replace(stimulus.wanted, level_dbm=stimulus.wanted.level_dbm - _OVERTEST_DB)
    return replace(stimulus, wanted=weaker)


class _MessageProbes(ReadingProbes):
    looks_per_flag_s = 1.1  # chosen: a look has 8 messages


class Gbas(ServiceDefinition):
    name, signal = "gbas", Service.GBAS
    label = subscript = "GBAS"
    band_mhz = (108.025, 117.95)
    reference_dbm, wanted_dbm = m1841.REFERENCE_DBM, (m1841.REFERENCE_DBM,)
    scanner = SteppedScanner(_SCAN_STEP_HZ, _with_weaker_wanted)
    probes = _MessageProbes
    plan_keys = frozenset({"most_messages"})
    resolution_hz = 100_000  # chosen: far wider than a burst's 16.8 kHz
    sidebands_db = -0.2  # the gaps between bursts lower the mean power
    # D8PSK has 22.5° to spare. A carrier 4 kHz off turns through much of a cycle in each symbol.
    co_channel = CoChannelResponse(
        effect=Note("spoils_messages", "spoil half of the messages"),
        fading=Note("messages_drop", "the count of good messages to drop"),
        capture_db=-14.0,
        offsets_hz=(4_000,),
        width_db=13.0,
    )

    def has_channel(self, frequency_hz: int) -> bool:
        return frequency_hz % 25_000 == 0

    def channel_hz(self, mhz: float) -> int:
        if not self.has_channel(to_hz(mhz)):
            raise ValueError(f"{mhz:g} MHz is not a GBAS channel. Channels are 25 kHz apart")
        return to_hz(mhz)

    def combinations(self, test: TestKind) -> Combinations:
        return MATRIX.combinations(test)

    def indicators(self, point: Point, method: Method) -> tuple[Indicator[Any], ...]:
        return (MessageFailures(method.most_messages),)

    def expected_dbm(self, point: Point, method: Method) -> float:
        return expected_by_criteria_dbm(point, method, m1841.gbas(point.wanted_hz))

    def limit_dbm(self, point: Point, shift_hz: int = 0) -> float | None:
        if point.mechanism is Mechanism.B1_TWO and min(point.carriers_hz) >= m1841.LOWEST_FM_HZ:
            return icao.b1_two_signal_dbm(point.carriers_hz[0])  # 87.151 (d) is the same formula
        if point.mechanism is Mechanism.B2 and not point.modulated:
            return b2_dbm(point.wanted_hz, point.carriers_hz[0] + shift_hz)
        return None

    def planning_limit_dbm(self, point: Point) -> float | None:
        return planning_dbm(point, m1841.gbas(point.wanted_hz))

    def limit_checks(
        self, wanted_dbm: float, preemphasis_us: int = 50, modulate_flag_checks: bool = False
    ) -> list[Point]:
        b1, b2 = (
            at_the_limit(self, t, wanted_dbm, preemphasis_us) for t in (TestKind.B1, TestKind.B2)
        )
        unequal_levels = (
            each
            for p in b1
            for each in unequal(
                p, [b2_dbm(p.wanted_hz, hz) for hz in p.carriers_hz], preemphasis_us
            )
        )
        return [*b1, *b2, *unequal_levels, *scans(b2, m1841.LOWEST_FM_HZ, None)]


GBAS = Gbas()
