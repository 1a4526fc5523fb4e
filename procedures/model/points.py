"""One measurement: its conditions, its name, and how it ended."""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from itertools import combinations, permutations
from typing import TYPE_CHECKING, Literal, cast

from instruments.quantities import Carrier, Channel, FmModulation, Service
from instruments.rig.stimulus import Stimulus
from procedures.criteria.sm1009 import product_hz

if TYPE_CHECKING:
    from procedures.measure.service import NeedleSpec, ServiceSpec

STANDARD_DDM = 0.093
MAX_LEVEL_DBM = 15
NEAR_CHANNEL_HZ = 200_000  # SM.1009 §4.2.3.2 disregards products further off


class TestKind(StrEnum):
    __test__ = False

    A1 = "a1"
    A2 = "a2"
    B1 = "b1"
    B1_OFFSET = "b1-offset"
    B2 = "b2"


class Purpose(StrEnum):
    THRESHOLD = "threshold"
    FLAG_CHECK = "flag_check"
    SPOT_CHECK = "spot_check"
    LIMIT = "limit"
    SCAN = "scan"


CHECKS = frozenset({Purpose.LIMIT, Purpose.SCAN})  # they earn the verdict, and are not SM.1140's


class Mechanism(StrEnum):
    B1_TWO = "b1_two"
    B2 = "b2"
    B1_THREE = "b1_three"
    B1_OFFSET = "b1_offset"
    A1 = "a1"
    A2 = "a2"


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
    # Of a check alone.
    CLEAR = "clear"
    TRIPPED = "tripped"
    MARGINAL = "marginal"
    INPUT_LIMIT = "input_limit"


HELD = frozenset({Outcome.ABOVE_MAX, Outcome.RIG_LIMIT, Outcome.PLAN_LIMIT})


def mhz_text(frequency_hz: int) -> str:
    """At least one decimal, and no more than it takes."""
    text = f"{frequency_hz / 1e6:.6f}".rstrip("0")
    return f"{text}0" if text.endswith(".") else text


@dataclass(frozen=True)
class Point:
    """`offset_hz` is Δf for A1 and B1 offset, and wanted less FM frequency for A2.

    A flag check has no `wanted_dbm`. A spot check repeats the point `reference_id` with the one
    change that `clause` asks for. `offsets_db` raise or lower each carrier from the point's level.
    """

    spec: "ServiceSpec"
    wanted_hz: int
    test: TestKind
    wanted_dbm: float | None
    carriers_hz: tuple[int, ...]
    modulations: tuple[FmModulation | None, ...]
    offset_hz: int | None = None
    ddm: float = STANDARD_DDM
    purpose: Purpose = Purpose.THRESHOLD
    clause: str | None = None
    reference_id: str | None = None
    expected_dbm: float | None = None
    offsets_db: tuple[float, ...] = ()

    @property
    def needle(self) -> "NeedleSpec":
        assert self.spec.has_needle
        return cast("NeedleSpec", self.spec)

    @property
    def is_check(self) -> bool:
        return self.purpose in CHECKS

    @property
    def service(self) -> Service:
        return self.spec.name

    @cached_property
    def channel(self) -> Channel:
        return Channel(self.service, self.wanted_hz)

    @property
    def kind(self) -> tuple[object, ...]:
        """Points of one kind use the same paths and modulations."""
        return self.test, self.modulations, self.wanted_dbm is None

    @property
    def modulated(self) -> bool:
        return self.modulations[0] is not None

    @cached_property
    def mechanism(self) -> Mechanism:
        """What it sets out to measure. With its modulation off, A2 is B2 (§5.3.3 note 1)."""
        if self.test is TestKind.B1:
            return Mechanism.B1_TWO if len(self.carriers_hz) == 2 else Mechanism.B1_THREE
        if self.test is TestKind.A2 and not self.modulated:
            return Mechanism.B2
        return Mechanism(self.test.value.replace("-", "_"))

    @cached_property
    def id(self) -> str:
        """Built from the conditions alone, so that it is the same in every run."""
        level = "none" if self.wanted_dbm is None else f"{self.wanted_dbm:g}dBm"
        first = self.modulations[0]
        parts = [self.service, self.test, mhz_text(self.wanted_hz), level]
        if self.purpose is Purpose.SCAN:
            return "_".join([*parts, self.purpose])
        parts += map(mhz_text, self.carriers_hz)
        parts.append(f"{first.programme.preemphasis_us}us" if first else "cw")
        if self.ddm != STANDARD_DDM:
            parts.append(f"ddm{self.ddm:g}")
        if self.purpose is Purpose.SPOT_CHECK:
            parts.append("spot")
        if self.offsets_db:
            parts.append("f1-strong" if self.offsets_db[0] > 0 else "f2-strong")
        return "_".join([*parts, self.purpose] if self.is_check else parts)

    @property
    def delta_f3(self) -> float | None:
        """MHz³ (§5.3.4.1 a), of the carriers as they really are."""
        if len(self.carriers_hz) < 2:
            return None
        three_hz = (self.carriers_hz[0], *self.carriers_hz[-2:])
        return math.prod(self.wanted_hz - each_hz for each_hz in three_hz) / 1e18

    @cached_property
    def second_product_hz(self) -> int | None:
        """Offset from the channel of the nearest unintended product, if near (§5.3.4.2 note 3)."""
        carriers = self.carriers_hz
        products = [2 * twice - once for twice, once in permutations(carriers, 2)]
        for pair in combinations(carriers, 2):
            products += [sum(pair) - third for third in carriers if third not in pair]
        if products:
            products.remove(product_hz(carriers))
        nearest = min((product - self.wanted_hz for product in products), key=abs, default=None)
        return nearest if nearest is not None and abs(nearest) <= NEAR_CHANNEL_HZ else None

    @cached_property
    def wanted_only(self) -> Stimulus:
        """The conditions of this point's baseline."""
        level_dbm = self.wanted_dbm
        wanted = (
            None if level_dbm is None else self.spec.wanted(self.wanted_hz, level_dbm, self.ddm)
        )
        path: Literal["main", "a1"] = "a1" if self.test is TestKind.A1 else "main"
        squelched = wanted is None and self.spec.has_squelch
        return Stimulus(self.channel, wanted, (), path, squelched=squelched)

    def stimulus(self, level_dbm: float, shift_hz: int = 0) -> Stimulus:
        offsets_db = self.offsets_db or (0,) * len(self.carriers_hz)
        carriers = tuple(
            Carrier(frequency_hz + shift_hz, level_dbm + offset_db, modulation)
            for frequency_hz, offset_db, modulation in zip(
                self.carriers_hz, offsets_db, self.modulations, strict=True
            )
        )
        quiet = self.wanted_only
        return Stimulus(self.channel, quiet.wanted, carriers, quiet.path, squelched=quiet.squelched)


@dataclass(frozen=True)
class LimitResult:
    """What whole dwells showed of a limit, with the first carrier on `fm_hz`.

    `held_dbm` and `tripped_dbm` are set only where they are beyond chance, and the readings are
    those at that level. `cause` is what tripped first. `span_hz` is where a scan found the needle
    stirred.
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

    def breaks_limit(self, uncertainty_db: float) -> bool:
        tripped_dbm = math.inf if self.tripped_dbm is None else self.tripped_dbm
        return tripped_dbm + uncertainty_db <= self.limit_dbm + 0.01  # as the limit is rounded


@dataclass(frozen=True)
class Result:
    """How a point ended. `threshold_dbm` and the interval are set for a threshold only.

    `level_dbm` is, for other outcomes, the level that was held, or at which a spurious response
    or the lowest level tripped. `pair` numbers the dwell that passed and the one that tripped.
    `estimate_dbm` is where the dwells put the crossing between the 1 dB steps, and
    `scatter_db` is half the interval's width without the calibration's share. `doubt` says
    what suggests that the point's conditions did not hold; it then neither passes nor fails.

    A check has `holds` (a scan, one for each response), and `guard_db` is the least by which its
    levels were over the limit. `limited_by` is set only where control dwells settled it at once.
    A VOR's audio changed by 3 dB at `audio_threshold_dbm`, or had not at `audio_above_dbm`.
    """

    point_id: str
    outcome: Outcome
    dwells: int = 0
    threshold_dbm: float | None = None
    cause: str | None = None
    level_dbm: float | None = None
    ci_low_dbm: float | None = None
    ci_high_dbm: float | None = None
    estimate_dbm: float | None = None
    scatter_db: float | None = None
    pair: tuple[int, int] | None = None
    mean_shift_ua: float | None = None
    older_rule_dbm: float | None = None
    mean_shift_dbm: float | None = None
    precision_missed: bool = False
    doubt: str | None = None
    guard_db: float | None = None
    holds: tuple[LimitResult, ...] | None = None
    limited_by: str | None = None
    audio_threshold_dbm: float | None = None
    audio_above_dbm: float | None = None
