"""How a service tells harm from none, by counting messages or by listening."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, Literal

import numpy as np

from instruments.rig.stimulus import Bench, Stimulus
from procedures.uncertainty.likelihood import Floats


@dataclass(frozen=True)
class Tally:
    """All that was counted or heard under one stimulus.

    `failed` of `sent` messages, in so many `runs`; or audio in rms volts: `tone_v` with its
    `sinad_db`, and `rest_v`, with no tone, with its `rest_sinad_db`.
    """

    sent: int = 0
    failed: int = 0
    tone_v: tuple[float, ...] = ()
    sinad_db: tuple[float, ...] = ()
    rest_v: tuple[float, ...] = ()
    rest_sinad_db: tuple[float, ...] = ()
    runs: int = 0
    monitor_dbm: float | None = None

    def __add__(self, later: "Tally") -> "Tally":
        return Tally(
            self.sent + later.sent,
            self.failed + later.failed,
            self.tone_v + later.tone_v,
            self.sinad_db + later.sinad_db,
            self.rest_v + later.rest_v,
            self.rest_sinad_db + later.rest_sinad_db,
            self.runs + later.runs,
            self.monitor_dbm if later.monitor_dbm is None else later.monitor_dbm,
        )


@dataclass(frozen=True)
class Decision:
    """`cause` is set if it tripped, and `sure` if chance cannot have given that answer.

    `harm` is 1 at the limit. `figure` is what the limit is stated in: a rate, or decibels.
    """

    cause: str | None
    sure: bool
    harm: float
    figure: float


Role = Literal["baseline", "look", "dwell", "control"]


@dataclass(frozen=True)
class Taken:
    """A tally as a journal keeps it. A baseline has no level."""

    role: Role
    tally: Tally
    level_dbm: float | None = None
    shift_hz: int = 0
    cause: str | None = None

    @property
    def tripped(self) -> bool:
        return self.cause is not None


def pooled_dwells(taken: Sequence[Taken]) -> list[Tally]:
    """The whole dwells of one point, added up for each level and frequency."""
    pooled: dict[object, Tally] = {}
    for each in (each for each in taken if each.role == "dwell"):
        place = each.level_dbm, each.shift_hz
        pooled[place] = pooled.get(place, Tally()) + each.tally
    return list(pooled.values())


class Effort(Enum):
    """What a whole dwell is for."""

    STAIRCASE = "a fixed length"
    SEARCH = "until it is decided, or too near the threshold to matter"
    LIMIT = "until it is decided, with far more patience"


@dataclass(frozen=True)
class Cost:
    """Seconds, for a receiver that passes, without settling."""

    look_s: float
    dwell_s: float
    dwells_a_threshold: float


class Detector(ABC):
    name: ClassVar[str]
    cost: ClassVar[Cost]
    slopes: ClassVar[Floats]  # how fast `log_likelihood`'s `over` may grow, for each dB of FM level
    scan_step_hz: ClassVar[int]
    looks_per_flag_s: ClassVar[float] = 4.0  # that tell a gauge as much as a second of a flag
    stirring_harm: ClassVar[float] = 1.0
    silence_passes: ClassVar[bool] = False  # so a pass must lie between two sound baselines
    harm_is_seldom_seen: ClassVar[bool] = False  # so a baseline is too short to rule it out

    def baseline(self, bench: Bench, quiet: Stimulus, settle_s: float) -> Tally:
        return self.look(bench, quiet, settle_s) + self.look(bench, quiet, 0.0)

    def trouble(self, baseline: Tally, first: Tally | None = None) -> str | None:
        """What is wrong with a receiver that reads so with no interference, and once `first`."""
        return None

    @abstractmethod
    def look(self, bench: Bench, stimulus: Stimulus, settle_s: float) -> Tally:
        """The shortest reading that shows gross harm."""

    @abstractmethod
    def dwell(
        self, bench: Bench, stimulus: Stimulus, settle_s: float, baseline: Tally, effort: Effort
    ) -> Tally: ...

    @abstractmethod
    def judge(self, tally: Tally, baseline: Tally) -> Decision: ...

    def failed_fraction(self, look: Tally) -> float:
        """From 0 to 1, for the proofs, which use the receiver as a meter."""
        return float(self.judge(look, Tally()).cause is not None)

    def graded_db(self, looks: Sequence[Tally]) -> list[float]:
        """How far over the limit each look was, if looks can say."""
        return []

    def prove(self, bench: Bench, quiet: Stimulus, settle_s: float) -> None:  # noqa: B027
        """Raise `ProofFailed` unless the receiver is set up as it needs. `quiet` has a signal."""

    def log_likelihood(self, tally: Tally, baseline: Tally, over: Floats, cause: str) -> Floats:
        """Of this tally, that far over a threshold which `cause` set. By default it is a step."""
        return log_normal_cdf(8 * over if self.judge(tally, baseline).cause else -8 * over)

    def worth(self, tally: Tally, near: Tally) -> float:
        """The share of its likelihood to believe, given the run's dwells `near` a threshold."""
        return 1.0

    def is_near(self, dwell: Tally) -> bool:
        return False

    def allowing_for_runs(
        self, own: Sequence[Tally], others: Sequence[Tally], measuring: bool
    ) -> "Detector":
        """This detector for a limit check, given the dwells of that check and of other points.

        While `measuring` it asks for more than the verdict will, which may have seen more dwells.
        """
        return self

    def keen(self, stimulus: Stimulus, room_db: float) -> Stimulus:
        """For a step of a scan: harsher by what a look, off a response's middle, can miss."""
        return stimulus


def log_normal_cdf(z: Floats) -> Floats:
    from scipy.special import log_ndtr

    return np.asarray(log_ndtr(z))
