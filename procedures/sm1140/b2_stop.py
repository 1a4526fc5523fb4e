"""SM.1140 §5.3.5 c."""

from instruments.rig.stimulus import Stimulus
from procedures.model.points import Point, Purpose, TestKind


class B2Stop:
    """Once B2 holds to +15 dBm, the lower FM frequencies are skipped (§5.3.5 c)."""

    def __init__(self) -> None:
        self._held_hz: dict[tuple[Stimulus, bool], int] = {}

    def note_held(self, point: Point) -> None:
        if self._applies(point):
            self._held_hz.setdefault((point.wanted_only, point.modulated), point.carriers_hz[0])

    def skips(self, point: Point) -> bool:
        held_hz = self._held_hz.get((point.wanted_only, point.modulated), 0)
        return self._applies(point) and point.carriers_hz[0] < held_hz

    @staticmethod
    def _applies(point: Point) -> bool:
        return point.test is TestKind.B2 and point.purpose is Purpose.THRESHOLD
