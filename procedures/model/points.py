"""One measurement's conditions, and what a service says about them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Literal

from instruments.quantities import Carrier, Channel, FmModulation, NavSignal, Service
from instruments.rig.stimulus import Stimulus

STANDARD_DDM = 0.093  # SM.1140 §5.3.1.3 a

Combinations = Iterator[tuple[int, tuple[int, ...]]]  # each wanted frequency with its FM carriers


class TestKind(StrEnum):
    __test__ = False  # it is not a test class for pytest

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


# The verdict rests on these two purposes. They are navbench's own, and not part of SM.1140.
CHECKS = frozenset({Purpose.LIMIT, Purpose.SCAN})


class Mechanism(StrEnum):
    B1_TWO = "b1_two"
    B2 = "b2"
    B1_THREE = "b1_three"
    B1_OFFSET = "b1_offset"
    A1 = "a1"
    A2 = "a2"


def mhz_text(frequency_hz: int) -> str:
    """The frequency in MHz, with at least one decimal and no needless zeros."""
    text = f"{frequency_hz / 1e6:.6f}".rstrip("0")
    return f"{text}0" if text.endswith(".") else text


class ServiceSpec(ABC):
    """A kind of receiver: its channels, its wanted signal, its test matrix and its limits.

    Code outside a service's folder asks this object, and never branches on `name`.
    """

    name: str  # in plans, journals and results
    label: str  # in an English sentence
    subscript: str  # of the wanted frequency, in the head of a table
    signal: Service  # the kind of wanted signal that the bench makes for it
    band_mhz: tuple[float, float]
    reference_dbm: float  # the wanted level at which the limits are checked
    wanted_dbm: tuple[float, ...]  # the wanted levels of its matrix
    procedure: str | None = None  # "SM.1140", or None if the procedure is navbench's own
    criteria: tuple[str, ...] = ()  # those by which its stored samples can be judged again
    reference_is_a_choice = False  # no standard gives one, so a plan's own level is checked
    has_ddm = False
    has_squelch = False  # so that each point is also measured with no wanted signal
    modulates_every_carrier = False

    @property
    def is_in_sm1140(self) -> bool:
        return self.procedure == "SM.1140"

    @abstractmethod
    def has_channel(self, frequency_hz: int) -> bool: ...

    @abstractmethod
    def channel_hz(self, mhz: float) -> int:
        """The channel that a user means by this number. Raises ValueError, with the remedy."""

    @abstractmethod
    def combinations(self, test: TestKind) -> Combinations:
        """The frequencies of one test, in the order of its tables."""

    def wanted(self, frequency_hz: int, level_dbm: float, ddm: float = STANDARD_DDM) -> NavSignal:
        return NavSignal(
            Channel(self.signal, frequency_hz), level_dbm, ddm if self.has_ddm else 0.0
        )

    @abstractmethod
    def limit_dbm(self, point: "Point", shift_hz: int = 0) -> float | None:
        """The level of these carriers that the receiver must withstand, or None if there is none.

        `shift_hz` moves the carrier, for the steps of a scan.
        """

    def planning_limit_dbm(self, point: "Point") -> float | None:
        """The level that frequency planning assumes it withstands, at this point's wanted level."""
        return None


@dataclass(frozen=True)
class Point:
    """The conditions of one measurement.

    `offset_hz` is Δf for A1 and B1 offset; for A2 it is the wanted less the FM frequency. A flag
    check has no `wanted_dbm`. A spot check repeats the point `reference_id` with the one change
    that `clause` asks for. `offsets_db` raise or lower each carrier from the point's level.
    """

    spec: ServiceSpec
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
    def is_check(self) -> bool:
        """Whether it is a limit check or a scan."""
        return self.purpose in CHECKS

    @property
    def service(self) -> str:
        return self.spec.name

    @cached_property
    def channel(self) -> Channel:
        return Channel(self.spec.signal, self.wanted_hz)

    @property
    def kind(self) -> tuple[object, ...]:
        """A key that is equal for points that use the same paths and modulations."""
        return self.test, self.modulations, self.wanted_dbm is None

    @property
    def modulated(self) -> bool:
        return self.modulations[0] is not None

    @cached_property
    def mechanism(self) -> Mechanism:
        """What the point sets out to measure. With its modulation off, A2 is B2 (§5.3.3 note 1)."""
        if self.test is TestKind.B1:
            return Mechanism.B1_TWO if len(self.carriers_hz) == 2 else Mechanism.B1_THREE
        if self.test is TestKind.A2 and not self.modulated:
            return Mechanism.B2
        return Mechanism(self.test.value.replace("-", "_"))

    @cached_property
    def id(self) -> str:
        """A name built from the conditions alone, so that it is the same in every run."""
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
        """Δf³ in MHz³ (§5.3.4.1 a). With two carriers, f1 counts twice."""
        if len(self.carriers_hz) < 2:
            return None
        three_hz = (self.carriers_hz[0], *self.carriers_hz[-2:])
        return math.prod(self.wanted_hz - each_hz for each_hz in three_hz) / 1e18

    @cached_property
    def wanted_only(self) -> Stimulus:
        """The conditions of this point's baseline: the same, with no FM signal."""
        level_dbm = self.wanted_dbm
        wanted = (
            None if level_dbm is None else self.spec.wanted(self.wanted_hz, level_dbm, self.ddm)
        )
        path: Literal["main", "a1"] = "a1" if self.test is TestKind.A1 else "main"
        squelched = wanted is None and self.spec.has_squelch
        return Stimulus(self.channel, wanted, (), path, squelched=squelched)

    def stimulus(self, level_dbm: float, shift_hz: int = 0) -> Stimulus:
        """All the signals, with the FM carriers at this level and moved by `shift_hz`."""
        offsets_db = self.offsets_db or (0,) * len(self.carriers_hz)
        carriers = tuple(
            Carrier(frequency_hz + shift_hz, level_dbm + offset_db, modulation)
            for frequency_hz, offset_db, modulation in zip(
                self.carriers_hz, offsets_db, self.modulations, strict=True
            )
        )
        alone = self.wanted_only
        return Stimulus(self.channel, alone.wanted, carriers, alone.path, squelched=alone.squelched)
