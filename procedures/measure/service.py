"""What the engine needs of a service: its indicators, its search, and its way to scan the band."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from instruments.quantities import FmModulation
from procedures.measure.baselines import Baselines
from procedures.measure.context import Context
from procedures.measure.indicator import Cost, Indicator
from procedures.measure.method import Method
from procedures.measure.point_run import PointRun
from procedures.model.dwell import Dwell
from procedures.model.points import Point, ServiceSpec
from procedures.model.receiver_model import ReceiverModel
from procedures.model.results import LimitResult, Result
from procedures.sm1140.approach import Approach, LevelRange

ASSUMED_MARGIN_DB = 6  # chosen: a forecast takes the receiver to be this much better than expected


@dataclass(frozen=True)
class Forecast:
    """The work of one point, for a receiver that passes."""

    dwells: float
    seconds: float
    reaches_the_top: bool = False  # it is expected to withstand +15 dBm


class Search(ABC):
    """Chooses the levels for each threshold. One search serves a whole campaign."""

    def __init__(self, method: Method, model: ReceiverModel) -> None:
        self.method = method
        self.model = model

    @abstractmethod
    def approach(self, run: PointRun[Any], expected_dbm: float) -> Approach:
        """Plan the levels for one point. It measures nothing until it is asked for a level."""

    @abstractmethod
    def approach_from_trip(
        self, run: PointRun[Any], tripped_dbm: float, shift_hz: int, levels: LevelRange
    ) -> Approach | None:
        """Plan the levels under one at which a limit check tripped. None if none is wanted."""

    @abstractmethod
    def forecast(
        self, point: Point, cost: Cost, room_db: float, top_dbm: int, controls: float
    ) -> Forecast:
        """The work of one search, with `controls` control dwells expected after it.

        `room_db` is the distance from the first level of §5.1.6 to `top_dbm`, the highest.
        """

    def follow_up(self, run: PointRun[Any], approach: Approach, result: Result) -> Result:
        """Take any more dwells that a result calls for, while its conditions still hold."""
        return result

    def learn(self, point: Point, expected_dbm: float, result: Result) -> None:  # noqa: B027
        """Use a result to predict later ones."""


class Place(NamedTuple):
    """Where to dwell in a response: the shift from the scan's own carrier, and the modulation."""

    shift_hz: int
    modulation: FmModulation | None


# Checks the limit at these places, of a response that spans these frequencies.
Examine = Callable[[Iterable[Place], tuple[int, int]], LimitResult]


class Scanner(ABC):
    """Uses short looks to find where whole dwells are needed: in level, and across the FM band."""

    @abstractmethod
    def prescan_levels_dbm(self, point: Point, limit_dbm: float) -> list[int]:
        """The levels to look at on the way up to a limit, the lowest first."""

    @abstractmethod
    def prescan(self, run: PointRun[Any], levels_dbm: Iterable[int]) -> Iterator[int]:
        """Look at each level in turn, and yield those that show an effect."""

    @abstractmethod
    def shifts_hz(self, point: Point) -> list[int]:
        """The steps of a band scan, as distances from the point's own carrier."""

    @abstractmethod
    def locate(
        self, run: PointRun[Any], level_dbm_at: Callable[[int], float], examine: Examine
    ) -> Iterator[LimitResult]:
        """Look at each step of the band, and yield what `examine` makes of each response."""

    @abstractmethod
    def suspects_hz(self, point: Point, looks: Sequence[Dwell[Any]]) -> list[int]:
        """For the verdict: the shifts at which stored looks plainly call for whole dwells."""

    @abstractmethod
    def forecast(self, point: Point, cost: Cost) -> Forecast:
        """The work of one limit check or scan."""


class MeasuredService(ServiceSpec):
    scanner: Scanner

    @abstractmethod
    def indicators(self, point: Point, method: Method) -> tuple[Indicator[Any], ...]:
        """The outputs to read. The first decides the result; the others need an audio meter."""

    @staticmethod
    @abstractmethod
    def search(method: Method, model: ReceiverModel) -> Search:
        """Make the search. Services that share this function also share what it learns."""

    @abstractmethod
    def expected_dbm(self, point: Point, method: Method) -> float:
        """The threshold that a search starts from (SM.1140 §5.1.6)."""

    @abstractmethod
    def limit_checks(
        self, wanted_dbm: float, preemphasis_us: int = 50, modulate_flag_checks: bool = False
    ) -> list[Point]:
        """What must be measured before a receiver can be said to meet this service's limits."""

    def baselines(self, indicator: Indicator[Any], context: Context) -> Baselines[Any]:
        """Make what keeps this indicator's baselines. It is called once for each indicator."""
        return Baselines(context)

    def measure_beside(self, first: PointRun[Any], other: PointRun[Any], result: Result) -> Result:
        """Add what one of the other indicators shows to the result of the first."""
        return result


def service_of(point: Point) -> MeasuredService:
    assert isinstance(point.spec, MeasuredService)
    return point.spec


def indicator_of(point: Point, method: Method) -> Indicator[Any]:
    """The indicator that decides this point's result."""
    return service_of(point).indicators(point, method)[0]
