"""A made-up service, which docs/development.md gives as the example of how to add one.

A "beacon" receiver takes a VOR's signal, and is judged only by how long its flag shows.
"""

from dataclasses import dataclass

from instruments.notes import Note
from instruments.quantities import Service, to_hz
from procedures.measure.indicator import Cost, Effort, Indicator
from procedures.model.dwell import Decision
from procedures.model.points import TestKind
from procedures.search.stepped_scan import SteppedScanner
from procedures.services.definition import ServiceDefinition
from procedures.services.ils_vor.service import VOR
from procedures.services.limit_checks import at_the_limit, scans
from procedures.services.own_matrix import OwnMatrix

LIMIT_DBM = -20.0
MATRIX = OwnMatrix((), (), (), (), b2_wanted_mhz=(113.0,), b2_fm_mhz=(107.9, 107.5))


@dataclass(frozen=True)
class FlagCount:
    samples: int = 0
    flagged: int = 0

    def __add__(self, later):
        return FlagCount(self.samples + later.samples, self.flagged + later.flagged)


class FlagShare(Indicator):
    """It trips if the flag shows for over half of the time."""

    name = "flag_share"
    reading_type = FlagCount

    def read(self, bench, stimulus, settle_s, effort, baseline):
        flag = bench.measure(stimulus, settle_s, 4 if effort is Effort.LOOK else 40, 0.05).flag
        return FlagCount(len(flag), int(flag.sum()))

    def judge(self, reading, baseline):
        share = reading.flagged / reading.samples
        cause = "lost" if share > 0.5 else None
        return Decision(cause, share, limit=0.5, fraction_of_limit=2 * share, failed_fraction=share)

    def baseline_fault(self, reading, first):
        return Note("beacon_lost", "the beacon is lost") if reading.flagged else None

    def cost(self, point, method):
        return Cost.of(method, 0.2, 2.0, 3.0)

    def columns(self, reading, baseline):
        return vars(reading)


class Beacon(ServiceDefinition):
    name, signal = "beacon", Service.VOR
    label = subscript = "beacon"
    band_mhz = (112.0, 117.0)
    reference_dbm, wanted_dbm = -79.0, (-79.0,)
    scanner = SteppedScanner(100_000, lambda stimulus, room_db: stimulus)
    co_channel, sidebands_db = VOR.co_channel, VOR.sidebands_db

    def has_channel(self, frequency_hz):
        return frequency_hz % 1_000_000 == 0

    def channel_hz(self, mhz):
        if not self.has_channel(to_hz(mhz)):
            raise ValueError(f"{mhz:g} MHz is not a beacon channel. Give whole megahertz")
        return to_hz(mhz)

    def combinations(self, test):
        return MATRIX.combinations(test)

    def indicators(self, point, method):
        return (FlagShare(),)

    def expected_dbm(self, point, method):
        return LIMIT_DBM

    def limit_dbm(self, point, shift_hz=0):
        return LIMIT_DBM if point.test is TestKind.B2 else None

    def limit_checks(self, wanted_dbm, preemphasis_us=50, modulate_flag_checks=False):
        b2 = at_the_limit(self, TestKind.B2, wanted_dbm, preemphasis_us)
        return [*b2, *scans(b2, 87_500_000, None)]
