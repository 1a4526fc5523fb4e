"""How a point ended, and what that says of its threshold."""

from dataclasses import dataclass
from enum import StrEnum


class Outcome(StrEnum):
    THRESHOLD = "threshold"
    ABOVE_MAX = "above_max"
    RIG_LIMIT = "rig_limit"
    PLAN_LIMIT = "plan_limit"
    SKIPPED = "skipped"
    SPURIOUS = "spurious"
    NO_BASELINE = "no_baseline"
    BELOW_MIN = "below_min"
    UNSTABLE = "unstable"
    # Only a limit check or a scan ends in one of these.
    CLEAR = "clear"
    TRIPPED = "tripped"
    MARGINAL = "marginal"
    INPUT_LIMIT = "input_limit"


# The receiver withstood the highest level that was tried.
WITHSTOOD = frozenset({Outcome.ABOVE_MAX, Outcome.RIG_LIMIT, Outcome.PLAN_LIMIT})


@dataclass(frozen=True)
class Level:
    """A threshold in dBm, or a margin in dB: "x", "above x", "at most x", or unknown.

    `word` says why, and is usually an outcome. `interval` is the 95 % interval of `value`. With
    `at_least`, another mechanism set the value, so the threshold of this test is no lower.
    """

    word: str
    value: float | None = None
    above: float | None = None
    at_most: float | None = None
    interval: tuple[float, float] | None = None
    at_least: bool = False

    @property
    def tripped_at(self) -> float | None:
        """The lowest level at which the receiver is known to trip."""
        return self.at_most if self.value is None else self.value

    @property
    def figure(self) -> float | None:
        """The level that tripped or, if none did, the level that was withstood."""
        return self.above if self.tripped_at is None else self.tripped_at

    def less(self, db: float) -> "Level":
        value, above, at_most = (
            None if each is None else each - db for each in (self.value, self.above, self.at_most)
        )
        interval = self.interval and (self.interval[0] - db, self.interval[1] - db)
        return Level(self.word, value, above, at_most, interval, self.at_least)


@dataclass(frozen=True)
class LimitResult:
    """What whole dwells showed of a limit, with the first carrier on `fm_hz`.

    `held_dbm` was withstood and `tripped_dbm` was not. Each is set only where chance cannot explain
    it. `cause` is what tripped, and the three readings in µA are a needle's at that level.
    `span_hz` is the range in which a scan saw the response.
    """

    fm_hz: int
    modulated: bool
    limit_dbm: float
    held_dbm: float | None = None
    tripped_dbm: float | None = None
    threshold_dbm: float | None = None
    cause: str | None = None
    two_sigma_ua: float | None = None
    two_sigma_limit_ua: float | None = None
    needle_error_ua: float | None = None
    span_hz: tuple[int, int] | None = None

    @property
    def level(self) -> Level:
        at_most_dbm = self.tripped_dbm if self.threshold_dbm is None else None
        return Level("", self.threshold_dbm, self.held_dbm, at_most_dbm)

    def breaks_limit(self, uncertainty_db: float) -> bool:
        """Whether it tripped at least that far under the limit, which is stored to 0.01 dB."""
        tripped_dbm = self.tripped_dbm
        return tripped_dbm is not None and tripped_dbm + uncertainty_db <= self.limit_dbm + 0.01


@dataclass(frozen=True)
class Result:
    """How a point ended, with the fields that a journal stores. `level` reads them as one value."""

    point_id: str
    outcome: Outcome
    dwells: int = 0
    threshold_dbm: float | None = None  # for the outcome `threshold` only
    cause: str | None = None
    level_dbm: float | None = None  # for other outcomes: the last level that was tried
    ci_low_dbm: float | None = None
    ci_high_dbm: float | None = None
    estimate_dbm: float | None = None  # the best estimate, between the steps of 1 dB
    scatter_db: float | None = None  # half the interval, without the calibration's share
    pair: tuple[int, int] | None = None  # the numbers of the dwells that passed and tripped
    mean_shift_ua: float | None = None  # at the threshold
    older_rule_dbm: float | None = None  # the lowest passing level that breaks §4.2.14
    mean_shift_dbm: float | None = None  # the lowest passing level that moves the mean 4.5 µA
    precision_missed: bool = False
    doubt: str | None = None  # why its conditions may not have held; it then has no verdict
    guard_db: float | None = None  # the least by which a check's levels were over the limit
    holds: tuple[LimitResult, ...] | None = None  # one for a check; one for each response of a scan
    limited_by: str | None = None  # only where a control dwell settled it at once
    audio_threshold_dbm: float | None = None  # where a VOR's audio changed by 3 dB
    audio_above_dbm: float | None = None  # or the level up to which it did not
    bounds: Level | None = None  # where samples that are judged again only bracket the threshold

    @property
    def level(self) -> Level:
        word, level_dbm = self.outcome.value, self.level_dbm
        if self.bounds:
            return self.bounds
        if self.threshold_dbm is not None:
            low_dbm, high_dbm = self.ci_low_dbm, self.ci_high_dbm
            interval = None if low_dbm is None or high_dbm is None else (low_dbm, high_dbm)
            return Level(word, self.threshold_dbm, interval=interval)
        if self.outcome in WITHSTOOD:
            return Level(word, above=level_dbm)
        if self.outcome is Outcome.SPURIOUS and level_dbm is not None:
            return Level(word, above=level_dbm - 1, at_most=level_dbm)
        return Level(word, at_most=level_dbm if self.outcome is Outcome.BELOW_MIN else None)

    @property
    def crossing_dbm(self) -> float | None:
        """The best figure for the true threshold. A whole dBm lies 0.5 dB over it on average."""
        if self.threshold_dbm is None or self.estimate_dbm is not None:
            return self.estimate_dbm
        return self.threshold_dbm - 0.5
