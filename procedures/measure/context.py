"""What every part of a campaign works with, and how it reports what happens."""

from collections.abc import Callable
from typing import Any

from instruments.rig.stimulus import Bench
from procedures.measure.method import Method
from procedures.model.dwell import Dwell
from procedures.model.events import DwellsTaken, Event
from procedures.model.points import Point
from procedures.model.receiver_model import ReceiverModel
from procedures.model.state import RunState

_LOOKS_A_RECORD = 50  # chosen: one line of the journal, and under a minute of a scan


class Context:
    """The bench, the method, and what is known so far.

    `journal` must store each event and apply it to `state`. `calibration_db` is the uncertainty
    of a level, at 95 %.
    """

    def __init__(
        self,
        bench: Bench,
        method: Method,
        state: RunState,
        journal: Callable[[Event], None],
        calibration_db: float = 0.0,
    ) -> None:
        self.bench = bench
        self.method = method
        self.state = state
        self.calibration_db = calibration_db
        self.model = ReceiverModel()
        self._journal = journal
        self._looks: list[tuple[Point, Dwell[Any]]] = []

    @classmethod
    def without_journal(cls, bench: Bench, method: Method) -> "Context":
        """For work that is no part of a run, such as a forecast."""
        state = RunState(())
        return cls(bench, method, state, state.apply)

    @property
    def next_number(self) -> int:
        """The number for the next baseline or whole dwell."""
        return self.state.last_number + 1

    def emit(self, event: Event) -> None:
        self._emit_looks()
        self._journal(event)

    def emit_look(self, point: Point, look: Dwell[Any]) -> None:
        """Looks are many and short, so they are journalled together, before the next event."""
        if self._looks and self._looks[-1][1].indicator != look.indicator:
            self._emit_looks()
        self._looks.append((point, look))
        if len(self._looks) == _LOOKS_A_RECORD:
            self._emit_looks()

    def _emit_looks(self) -> None:
        looks, self._looks = self._looks, []
        if looks:
            self._journal(DwellsTaken(looks[0][0], [look for _, look in looks]))
