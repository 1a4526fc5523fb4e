"""§5.3.5 c and §5.4.5 c: the B2 test stops once the threshold is over +15 dBm."""

from instruments.rig.stimulus import Stimulus
from procedures.model.points import Point, Purpose, TestKind
from procedures.model.results import Outcome
from procedures.sm1140.rig import MAX_LEVEL_DBM


def withstood_outcome(highest_dbm: float, plan_max_dbm: int) -> Outcome:
    """The outcome if the receiver withstands the highest level. Only +15 dBm stops the test."""
    if highest_dbm >= MAX_LEVEL_DBM:
        return Outcome.ABOVE_MAX
    return Outcome.PLAN_LIMIT if highest_dbm == plan_max_dbm else Outcome.RIG_LIMIT


class B2Stop:
    """Skips the FM frequencies under one at which the receiver withstood +15 dBm.

    The points are measured downward in frequency. Each channel and wanted level stops by itself.
    """

    def __init__(self) -> None:
        self._stops_hz: dict[tuple[Stimulus, bool], int] = {}

    def note_above_max(self, point: Point) -> None:
        if self._applies(point):
            self._stops_hz.setdefault((point.wanted_only, point.modulated), point.carriers_hz[0])

    def skips(self, point: Point) -> bool:
        stop_hz = self._stops_hz.get((point.wanted_only, point.modulated), 0)
        return self._applies(point) and point.carriers_hz[0] < stop_hz

    @staticmethod
    def _applies(point: Point) -> bool:
        return point.test is TestKind.B2 and point.purpose is Purpose.THRESHOLD
