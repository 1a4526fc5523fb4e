"""Readings of a receiver at one setting of the bench, and what a criterion makes of them.

`R` is the type of a reading: samples of a needle, a count of messages, or audio levels.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from instruments.rig.stimulus import Stimulus

R = TypeVar("R")
Judged = TypeVar("Judged", contravariant=True)


@dataclass(frozen=True)
class Decision:
    """Whether a reading shows interference. `cause` names what tripped, or is None.

    `value` is the criterion's statistic, `baseline_value` is the same with no FM signal, and
    `limit` is where it trips. `value` is None where only the warning flag was judged.
    """

    cause: str | None
    value: float | None = None
    baseline_value: float = 0.0
    limit: float = 0.0
    fraction_of_limit: float = 0.0  # 0 at the baseline, and 1 at the limit
    failed_fraction: float = 0.0  # of the time with a wrong flag, or of the messages
    like_a_dropout: bool = False  # a receiver that lost its supply would trip in the same way
    certain: bool = True  # chance cannot have given this answer
    figures: Mapping[str, float] = field(default_factory=dict)  # to store with a limit check

    @property
    def tripped(self) -> bool:
        return self.cause is not None

    @property
    def is_clear(self) -> bool:
        return self.certain and not self.tripped

    def shows_effect(self, fraction_of_limit: float = 1.0) -> bool:
        """Whether a look, which is too short to trip, is over that fraction or has a failure."""
        return self.fraction_of_limit > fraction_of_limit or self.failed_fraction > 0


class Criterion(Protocol[Judged]):
    def judge(self, reading: Judged, baseline: Judged) -> Decision: ...


class BaselineRole(StrEnum):
    REFERENCE = "reference"  # later dwells are judged against it
    RECHECK = "check"  # it shows that the receiver still works
    REJECTED = "rejected"  # the receiver was not at rest, or had not recovered


@dataclass(frozen=True, eq=False)
class Baseline(Generic[R]):
    """A reading with no FM signal (SM.1140 §4.2.12, "caso básico").

    `number` counts the baselines and whole dwells of a run. `line` is that of the journal.
    """

    indicator: str
    role: BaselineRole
    wanted_only: Stimulus
    reading: R
    number: int = 0
    line: int = 0


class Role(StrEnum):
    LOOK = "look"  # it only steers a search or a scan
    DWELL = "dwell"  # a result can rest on it
    CONTROL = "control"  # with other carriers than the point's, or with none


@dataclass(frozen=True, eq=False)
class Dwell(Generic[R]):
    """A reading with the FM carriers at `level_dbm`, and moved by `shift_hz`.

    Its `decision` always comes from the reading. `recorded` has what a journal says of it, for
    the audit. A control with no FM signal has the level minus infinity.
    """

    indicator: str
    criterion: Criterion[R]
    role: Role
    level_dbm: float
    reading: R
    baseline: Baseline[R]
    shift_hz: int = 0
    deviation_khz: float = 0  # of the first carrier
    number: int = 0
    line: int = 0
    recorded: Mapping[str, object] = field(default_factory=dict)

    @cached_property
    def decision(self) -> Decision:
        return self.criterion.judge(self.reading, self.baseline.reading)

    @property
    def tripped(self) -> bool:
        return self.decision.tripped
