"""What a run or another laboratory's table says about each point, for comparing and fitting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from procedures.measure.mechanism import LimitedBy, is_bound
from procedures.model.points import Point
from procedures.model.results import WITHSTOOD, Outcome, Result

Z95 = 1.96  # the half-width of 95 % of a normal distribution, in σ
STEP_BIAS_DB = 0.5  # half a step of §5.1.6: the mean of a threshold less the true crossing
STEP_SCATTER_DB = Z95 / math.sqrt(12)  # the 95 % half-width that rounding to 1 dB adds
SKIRT_HZ = 100_000  # chosen: even a narrow response moves the needle this far from its centre
ONE_DWELL_SCATTER_DB = 2.0  # chosen: for a level that a single dwell passed or tripped


@dataclass(frozen=True)
class Observation:
    """One point's result. `level_dbm` is its threshold, or else the last level that was tried.

    `scatter_db` is a 95 % half-width without the calibration, which is common to a source.
    """

    point: Point
    outcome: Outcome
    level_dbm: float | None = None
    estimate_dbm: float | None = None
    scatter_db: float = ONE_DWELL_SCATTER_DB
    limited_by: LimitedBy | None = None

    @classmethod
    def of(cls, point: Point, result: Result, limited_by: LimitedBy | None = None) -> "Observation":
        level_dbm = None if result.bounds else result.level.figure
        scatter_db = result.scatter_db or ONE_DWELL_SCATTER_DB
        return cls(point, result.outcome, level_dbm, result.estimate_dbm, scatter_db, limited_by)

    @property
    def held(self) -> bool:
        return self.outcome in WITHSTOOD

    @property
    def is_bound(self) -> bool:
        """Whether another mechanism than the test's set this threshold."""
        return self.outcome is Outcome.THRESHOLD and is_bound(self.point, self.limited_by)

    @property
    def crossing_dbm(self) -> float | None:
        """The best figure for the true threshold or, for a withstood level, its lower bound."""
        if self.estimate_dbm is not None:
            return self.estimate_dbm
        if self.level_dbm is None or self.held:
            return self.level_dbm
        return self.level_dbm - STEP_BIAS_DB


@dataclass(frozen=True)
class Response:
    """Interference from one carrier, `spacing_hz` under the channel `wanted_hz`.

    With `may_be_lower`, it tripped at `level_dbm` and no lower level was tried. One that opened a
    squelch has no `wanted_dbm`.
    """

    service: str
    wanted_hz: int
    spacing_hz: int
    wanted_dbm: float | None
    level_dbm: float
    half_width_hz: int = 0
    may_be_lower: bool = False


def responses(point: Point, result: Result) -> Iterator[Response]:
    """Each response at which a check with one carrier, such as a scan, tripped the receiver."""
    is_flag_check = point.wanted_dbm is None and not point.spec.has_squelch
    if len(point.carriers_hz) > 1 or is_flag_check or result.doubt:
        return
    for hold in result.holds or ():
        if hold.tripped_dbm is None:
            continue
        found = hold.threshold_dbm
        low_hz, high_hz = hold.span_hz or (hold.fm_hz, hold.fm_hz)
        yield Response(
            point.service,
            point.wanted_hz,
            point.wanted_hz - hold.fm_hz,
            point.wanted_dbm,
            hold.tripped_dbm if found is None else found - STEP_BIAS_DB,
            max(hold.fm_hz - low_hz - SKIRT_HZ, high_hz - hold.fm_hz - SKIRT_HZ, 0),
            found is None,
        )


@dataclass(frozen=True)
class Findings:
    """One source's observations, by point id. `calibration_db` is at 95 %.

    `responses` are those that the ICAO checks found.
    """

    observations: dict[str, Observation]
    calibration_db: float
    responses: tuple[Response, ...] = ()
