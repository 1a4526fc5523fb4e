"""What a fit gives: SM.1009's constants, each with how well it is known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from instruments.quantities import Service
from procedures.criteria.curve import Curve
from procedures.criteria.sm1009 import FrequencyTerm
from procedures.judging.observations import Observation
from procedures.model.points import Point


class Basis(StrEnum):
    FITTED = "fitted"
    BOUND = "bound"  # the receiver is at least this good
    ASSUMED = "not_determined"  # the data say nothing, and a stated value stands in
    ENVELOPE = "envelope"


class Use(StrEnum):
    """What became of a point."""

    THRESHOLD = "threshold"
    WITHSTOOD = "bound"
    DESENSITISED = "bound_by_b2"
    CHECK = "left_out_check"
    SECOND_PRODUCT = "left_out_second_product"
    SPURIOUS = "left_out_spurious"
    NO_LEVEL = "left_out_no_level"
    OTHER_CONDITIONS = "left_out_other_conditions"
    NO_CENTRE = "left_out_no_zero_offset"
    BETTER_SIDE = "left_out_better_side"
    BETTER_THRESHOLD = "left_out_better_threshold"  # of the audio's and the squelch's


@dataclass(frozen=True)
class Constant:
    """`uncertainty` is a 95 % half-width."""

    value: float
    uncertainty: float | None = None
    basis: Basis = Basis.FITTED

    def scaled(self, factor: float, digits: int = 2) -> "Constant":
        spread = self.uncertainty and round(abs(factor) * self.uncertainty, digits)
        return replace(self, value=round(factor * self.value, digits) + 0.0, uncertainty=spread)


@dataclass(frozen=True)
class Residual:
    observation: Observation
    use: Use
    fitted_dbm: float | None = None

    @property
    def db(self) -> float | None:
        """Measured less fitted. A bound contradicts the fit only where this is positive."""
        crossing_dbm = self.observation.crossing_dbm
        if crossing_dbm is None or self.fitted_dbm is None:
            return None
        return crossing_dbm - self.fitted_dbm


Nodes = dict[float, Constant]


def curve_of(nodes: Nodes) -> Curve:
    return Curve(tuple(sorted((at, node.value) for at, node in nodes.items())), bounds_of(nodes))


def bounds_of(nodes: Mapping[Any, Constant]) -> tuple[Any, ...]:
    return tuple(sorted(at for at, node in nodes.items() if node.basis is Basis.BOUND))


@dataclass(frozen=True)
class B1Constants:
    """Those of `sm1009.Intermodulation`. `k_db` is by the number of signals."""

    k_db: dict[int, Constant]
    slope_db: Constant
    floor_mhz: float
    edge_mhz: float | None
    reference_dbm: float
    level_slope: Constant
    form_known: bool = True

    @property
    def term(self) -> FrequencyTerm:
        return FrequencyTerm(self.slope_db.value, self.floor_mhz, self.edge_mhz)

    def threshold_dbm(self, point: Point) -> float:
        """Of equal signals, with their product on the channel."""
        carriers_hz = point.carriers_hz
        terms_db = self.term.db(point.wanted_hz, (carriers_hz[0], *carriers_hz[-2:])).sum()
        lc_db = self.level_slope.value * ((point.wanted_dbm or 0.0) - self.reference_dbm)
        return float(terms_db - self.k_db[len(carriers_hz)].value + lc_db) / 3


@dataclass(frozen=True)
class B2Constants:
    """dBm against the FM frequency in MHz, at `reference_dbm` on the worst channel.

    It is lower under `channel_hz`, if that is given, and by `fall_slope` under the reference.
    """

    limits: Nodes
    reference_dbm: float
    level_slope: Constant
    channel_hz: int | None = None
    fall_slope: float = 0.0


@dataclass(frozen=True)
class Spur:
    """A spurious response `spacing_mhz` under the channel, which trips at `limit_dbm`."""

    spacing_mhz: float
    limit_dbm: float
    reference_dbm: float
    level_slope: float
    half_width_khz: float
    may_be_lower: bool


@dataclass(frozen=True)
class ServiceFit:
    """The tables are against the size of the offset in kHz; an empty one was not measured.

    `b2_upper` is for the channels of an upper band. `wanted_dbm` is set where the limits hold at
    that one level.
    """

    service: Service
    a1: Nodes
    a2: Nodes
    b1: B1Constants | None
    b1_offset: Nodes
    b2: B2Constants | None
    residuals: tuple[Residual, ...] = ()
    notes: tuple[str, ...] = ()
    spurs: tuple[Spur, ...] = ()
    b2_upper: B2Constants | None = None
    wanted_dbm: float | None = None

    @property
    def is_empty(self) -> bool:
        return not any(
            (self.a1, self.a2, self.b1, self.b1_offset, self.b2, self.b2_upper, self.spurs)
        )
