"""What a campaign tells the outside as it goes."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

from instruments.quantities import Carrier, Samples
from instruments.rig.stimulus import ProofFailed, Stimulus
from procedures.measure.indicator import Taken
from procedures.model.points import Point, Result
from procedures.sm1140.deviation import DeviationSamples, Judgement

BaselineRole = Literal["reference", "check", "rejected"]


class Look(NamedTuple):
    carrier: Carrier
    samples: Samples


class CampaignLog(Protocol):
    def baseline(self, quiet: Stimulus, dwell: DeviationSamples, role: BaselineRole) -> int:
        """Keep a dwell with no interference, and return its number."""

    def begin(self, point: Point, expected_dbm: float) -> None: ...

    def dwell(
        self,
        point: Point,
        level_dbm: float,
        shift_hz: int,
        dwell: DeviationSamples,
        judgement: Judgement,
        baseline_number: int,
        mean_shift_ua: float,
        excursion_ua: float,
    ) -> int:
        """Keep a dwell, and return its number. `shift_hz` moves a carrier to test for a spur."""

    def control(
        self, point: Point, level_dbm: int, dwell: DeviationSamples, baseline_number: int
    ) -> None:
        """Keep a dwell that asks what limited this point's threshold."""

    def looks(self, point: Point, looks: Sequence[Look]) -> None:
        """Keep short looks, each with its first carrier."""

    def tallies(self, point: Point, detector: str, taken: Sequence[Taken]) -> None: ...

    def result(self, point: Point, result: Result) -> None: ...

    def proved(self, point_ids: list[str]) -> None: ...

    def withdraw(self, point_ids: list[str], reason: str) -> None: ...

    def failed(self, failure: ProofFailed) -> None: ...

    def waiting(self, reason: str, seconds: float) -> None: ...

    def irregular(self) -> None:
        """The receiver has proved so, and the search is a staircase from here on."""
