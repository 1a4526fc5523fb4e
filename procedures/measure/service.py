"""All that differs from one kind of receiver to another."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from instruments.quantities import NavSignal, Samples, Service
from procedures.measure.indicator import Detector
from procedures.measure.method import CriterionName, Method
from procedures.model.points import Point, TestKind
from procedures.sm1140.deviation import DeviationSamples, LimitRule, TripRule


@dataclass(frozen=True)
class CoChannelResponse:
    """What the proofs may count on, in any receiver of a service.

    A carrier `in_channel_hz` off, and `capture_db` over the wanted signal, will `effect`.
    Modulated and 2.5 rms deviations off, it acts `width_db` later than on the channel.
    `giving_up` is what to expect as the wanted signal fades.
    """

    effect: str
    giving_up: str
    capture_db: float
    in_channel_hz: tuple[int, ...]
    width_db: float


class ServiceSpec(Protocol):
    """The sweep, the journal and the reports ask this, and never branch on `name`."""

    name: Service
    subscript: str  # of the wanted frequency, in the head of a table
    band_mhz: tuple[float, float]
    reference_dbm: float
    wanted_dbm: tuple[float, ...]
    reference_is_a_choice: bool  # no standard gives one, so a plan's own level is judged
    has_needle: bool  # and so is a `NeedleSpec`; any other has a `detector`
    has_ddm: bool
    has_squelch: bool  # so that each point is measured with no wanted signal too
    modulates_every_carrier: bool
    sidebands_db: float  # what the wanted signal's modulation adds on a power meter
    resolution_hz: int  # in which an analyser reads its level
    upset: CoChannelResponse

    def has_channel(self, frequency_hz: int) -> bool: ...

    def channel_hz(self, mhz: float) -> int:
        """That which a user means by it. Raises ValueError, with the remedy."""

    def combinations(self, test: TestKind) -> Iterator[tuple[int, tuple[int, ...]]]:
        """The matrix: each wanted frequency with its carriers, in the order of its tables."""

    def wanted(self, frequency_hz: int, level_dbm: float, ddm: float = ...) -> NavSignal: ...

    def detector(self, point: Point, method: Method) -> Detector | None:
        """What judges a point in place of a needle, or beside it on a bench with an audio meter."""

    def expected_dbm(self, point: Point, method: Method) -> float:
        """The threshold to start a search from."""

    def limit_dbm(self, point: Point, shift_hz: int = 0) -> float | None:
        """What the receiver must stand of these carriers, at the reference wanted level."""

    def planning_limit_dbm(self, point: Point) -> float | None:
        """What frequency planning takes it to stand, at this point's wanted level."""


class NeedleSpec(ServiceSpec, Protocol):
    centring_tolerance_ua: float

    def deflected(self, wanted: NavSignal, side: int) -> NavSignal:
        """The same signal, steering a known way to one side (+1) or the other (-1)."""

    def guidance_text(self, wanted: NavSignal) -> str: ...

    def due_ua(self, wanted: NavSignal) -> float:
        """What a perfect receiver reads."""

    def read(self, samples: Samples) -> DeviationSamples: ...

    def misreading(self, wanted: NavSignal, dwell: DeviationSamples) -> tuple[str, str, str] | None:
        """Of a wrong reading with no interference: what is due, seen, and to be looked at."""

    def rule(self, point: Point, criterion: CriterionName) -> TripRule: ...

    def limit_rule(self, point: Point) -> LimitRule:
        """That of a check, whatever the plan's criterion."""
