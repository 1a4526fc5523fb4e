"""What a procedure asks of a bench. Every level here is at the receiver input."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from instruments.errors import BenchFault
from instruments.notes import Note
from instruments.quantities import Audio, Carrier, Channel, Count, NavSignal, Samples
from instruments.roles import Action


@dataclass(frozen=True)
class Stimulus:
    """`carriers` go to f1, f2 and f3 in order, after `idle_ports` of those that stay off.

    The path `a1` has no notches, and f1 only. The notches are on the channel unless `notch_hz`
    says otherwise. A `probing` stimulus may go where no calibration does, such as the bottom of
    a notch, so its levels are rough, and are kept safe even if the notches are off tune.
    `squelched` has a COM receiver's squelch at normal, and not defeated.
    """

    channel: Channel
    wanted: NavSignal | None
    carriers: tuple[Carrier, ...] = ()
    path: Literal["main", "a1"] = "main"
    idle_ports: int = 0
    probing: bool = False
    notch_hz: int | None = None
    squelched: bool = False

    @property
    def notches_on_hz(self) -> int:
        return self.notch_hz or self.channel.frequency_hz


class ProofFailed(BenchFault):
    """The bench is not as its file says, so whatever was measured since the last proof is void.

    `subject` is what was being proved. `what` says what was expected, what was seen, and where
    to look. `may_be_transient` says that another try is worth making before anyone is called.
    """

    may_be_transient = True

    def __init__(self, subject: object, what: Note) -> None:
        self.subject = subject
        self.note = Note("proof_failed", "{subject}: {what}", subject=str(subject), what=what)
        self.what = what
        super().__init__(self.note)


class Bench(Protocol):
    longest_hot_s: float  # that a strong signal may be on without a rest

    def now_s(self) -> float: ...

    def hand_work(self, stimulus: Stimulus) -> tuple[Action, ...]:
        """What a person must have done for this stimulus. Touches nothing."""

    def arrange(self, actions: Sequence[Action]) -> None:
        """Have the operator do, in one call, whichever of these are not yet done."""

    def level_range_dbm(self, stimulus: Stimulus) -> tuple[float, float]:
        """The first carrier's, with the others keeping their distance. Touches nothing."""

    def input_room_dbm(self, stimulus: Stimulus) -> float:
        """The top of that range by the receiver's input limit alone. Touches nothing."""

    def reads_back(self, stimulus: Stimulus) -> bool:
        """Whether a carrier that dropped out during a dwell would be noticed."""

    def measure(
        self, stimulus: Stimulus, settle_s: float, count: int, interval_s: float
    ) -> Samples:
        """`settle_s` runs from the last change of a generator."""

    def count(self, stimulus: Stimulus, settle_s: float, bursts: int) -> Count: ...

    @property
    def has_audio(self) -> bool: ...

    def listen(
        self, stimulus: Stimulus, settle_s: float, readings: int, weighted: bool, sinad: bool
    ) -> Audio: ...

    def rest(self, seconds: float) -> None:
        """Wait with the FM carriers off."""
