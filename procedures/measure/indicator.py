"""How a receiver shows interference: a needle, a flag, lost messages, audio or a squelch.

The engine is the same for all of them. Whatever differs is behind `Indicator`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, ClassVar, Generic, NamedTuple, Self

import numpy as np

from instruments.notes import Note
from instruments.quantities import Floats
from instruments.rig.stimulus import Bench, Stimulus
from procedures.measure.context import Context
from procedures.measure.method import Method
from procedures.model.dwell import Decision, Dwell, R
from procedures.model.points import Point
from procedures.model.receiver_model import ReceiverModel
from procedures.model.results import Result
from procedures.model.state import RunState
from procedures.uncertainty.interval import Crossing, crossing_of_readings
from procedures.uncertainty.likelihood import log_normal_cdf

LEAST_SETTLE_S = 0.5  # chosen: also the lag that is assumed until a proof has measured it
_LOOKS_A_THRESHOLD = 16  # the mean in benchmarks/detectors.py, with the baselines
_MOST_DWELLS_AT_A_LIMIT = 4  # chosen: room for one trip, and for two dwells that bear it out


class Effort(Enum):
    """What a reading is for, which sets how long it is."""

    BASELINE = "with no FM signal"
    LOOK = "the shortest that shows gross interference"
    CONTROL = "with other carriers, to tell which mechanism set a threshold"
    STAIRCASE = "of a fixed length"
    SEARCH = "until the level is decided, or is too near the threshold to matter"
    LIMIT = "until the level is decided, with far more patience"


@dataclass(frozen=True)
class Cost:
    """For a forecast: seconds with the settling, for a receiver that passes."""

    look_s: float
    dwell_s: float
    baseline_s: float = 0.0  # each time that the channel or the wanted level changes
    dwells_a_threshold: float = 3.0

    @property
    def search_s(self) -> float:
        """The time for one threshold by the search from above."""
        return _LOOKS_A_THRESHOLD * self.look_s + self.dwells_a_threshold * self.dwell_s

    @classmethod
    def of(cls, method: Method, look_s: float, dwell_s: float, dwells_a_threshold: float) -> "Cost":
        """From the times of the readings alone."""
        settle_s = max(method.dwell.settle_s, LEAST_SETTLE_S)
        return cls(look_s + settle_s, dwell_s + settle_s, 0.0, dwells_a_threshold)


class Condition(NamedTuple):
    """A test condition that differs from its reference value."""

    name: str
    found: float
    usual: float
    is_easier: bool


@dataclass(frozen=True)
class Indicator(ABC, Generic[R]):
    """Reads one output of a receiver, and judges the readings.

    A new one needs `name`, `reading_type`, `read`, `judge` and `cost`. The rest have defaults.
    The proofs read a receiver by the `failed_fraction` of its looks, with an empty baseline.
    """

    name: ClassVar[str]  # in the journal
    reading_type: ClassVar[type]  # a dataclass that a journal stores by its fields, and `+` pools
    # A dead receiver would pass, so the receiver must be seen to work before and after a pass.
    silence_passes: ClassVar[bool] = False
    # A baseline is too short to show rare failures, so whole dwells are also taken with no FM.
    failures_are_rare: ClassVar[bool] = False
    # The generators are set only once for a dwell, so one that drops out could fake a pass.
    needs_a_sign_of_the_carrier: ClassVar[bool] = False
    slopes: ClassVar[Floats] = np.ones(1)  # how fast `log_likelihood`'s `over` may grow for each dB
    plot_decades: ClassVar[tuple[int, ...] | None] = None  # the ticks, if `plotted` is a logarithm

    settle_s: float = field(default=2 * LEAST_SETTLE_S, kw_only=True)
    # The rest with no FM signal before a lower level, which releases any hysteresis.
    lag_s: float | None = field(default=LEAST_SETTLE_S, kw_only=True)

    @abstractmethod
    def read(
        self, bench: Bench, stimulus: Stimulus, settle_s: float, effort: Effort, baseline: R | None
    ) -> R: ...

    @abstractmethod
    def judge(self, reading: R, baseline: R) -> Decision:
        """Whether this one reading shows interference."""

    @abstractmethod
    def cost(self, point: Point, method: Method) -> Cost: ...

    def prepared(self, point: Point, context: Context) -> Self:
        """This indicator, fitted to what the run has learned of the receiver so far."""
        lag_s = context.model.lags_s.get(point.service, LEAST_SETTLE_S)
        settle_s = max(context.method.dwell.settle_s, LEAST_SETTLE_S, 2 * lag_s)
        return replace(self, settle_s=settle_s, lag_s=lag_s)

    def with_model(self, model: ReceiverModel) -> Self:
        """This indicator, working out its intervals from what that model has learned."""
        return self

    def for_verdict(self, point: Point, state: RunState) -> Self:
        """This indicator, made stricter for a limit check if the whole run shows the need."""
        return self

    def at_a_limit(self) -> Self:
        """This indicator, judging by every rule that can fail a receiver in a limit check."""
        return self

    def settling_s(self, effort: Effort, is_small_step: bool) -> float:
        """The wait before a reading. `is_small_step`: a little over a level that passed."""
        return self.settle_s

    def lengthened(self, factor: float) -> Self | None:
        """This indicator with longer dwells, for a narrower interval. None if it has none."""
        return None

    def decide(self, readings: Sequence[R], baseline: R) -> Decision | None:
        """What the readings at one level show beyond chance, or None if it takes another.

        A first reading that passes clears the level; later, two in a row must. A trip takes two.
        """
        decisions = [self.judge(each, baseline) for each in readings]
        last = decisions[-1]
        is_clear = not any(each.tripped for each in decisions[-2:])
        if last.certain and (is_clear or sum(each.tripped for each in decisions) == 2):
            return last
        if last.certain and len(decisions) < _MOST_DWELLS_AT_A_LIMIT:
            return None
        return Decision(None, certain=False)

    def baseline_fault(self, reading: R, first: R | None) -> Note | None:
        """What is wrong with this baseline reading, if anything. `first` is the earliest one."""
        return None

    def was_contaminated(self, old: R, new: R) -> bool:
        """Whether a new baseline shows that the results which rest on the old one are unsafe."""
        return False

    def is_disturbed(self, first_dwell: Dwell[R]) -> bool:
        """Whether a reading far under the threshold differs enough to put the baseline in doubt."""
        return False

    def is_whole(self, reading: R) -> bool:
        """Whether a reading is long enough for a result to rest on it."""
        return True

    def require_set_up(self, bench: Bench, wanted_only: Stimulus) -> None:
        """Raise `ProofFailed` unless the receiver's controls are set as this indicator needs."""

    def crossing(
        self, dwells: Sequence[Dwell[R]], looks: Sequence[Dwell[R]], tripping: Dwell[R]
    ) -> Crossing:
        """The probability of each true threshold near the level of `tripping`."""
        cause, baseline = tripping.decision.cause, tripping.baseline.reading
        return crossing_of_readings(
            [*looks, *dwells],
            tripping.level_dbm,
            self.slopes,
            lambda reading, over: self.log_likelihood(reading, baseline, over, cause),
        )

    def log_likelihood(self, reading: R, baseline: R, over: Floats, cause: str | None) -> Floats:
        """The log-likelihood of a reading `over` the threshold of `cause`; by default, a step."""
        return log_normal_cdf(8 * over if self.judge(reading, baseline).tripped else -8 * over)

    def learn(self, dwells: Sequence[Dwell[R]], point: Point, model: ReceiverModel) -> None:
        """Learn of the receiver from dwells near a threshold."""

    def completed(
        self, result: Result, dwells: Sequence[Dwell[R]], crossing: Crossing | None
    ) -> Result:
        """Add this indicator's own figures to a search's result, and learn from its `crossing`."""
        return result

    def columns(self, reading: R, baseline: R) -> dict[str, Any]:
        """What a reading shows, by the name of its column in the outputs."""
        return {}

    def wording(self) -> dict[str, Any]:
        """The values for the sentence that states this criterion in a report."""
        return {}

    def changed_conditions(self) -> list[Condition]:
        """Its settings that are not the reference ones."""
        return []

    def plotted(self, decision: Decision) -> tuple[float, float | None]:
        """The height of a reading in a report's plot, and that of the limit."""
        return decision.value or 0.0, decision.limit
