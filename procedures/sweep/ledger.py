"""The results so far, and which of them still await their closing proof."""

from collections.abc import Iterable, Mapping

from procedures.model.events import CampaignLog
from procedures.model.points import Point, Result


class Ledger:
    def __init__(
        self, results: Mapping[str, Result], unproved: Iterable[str], log: CampaignLog
    ) -> None:
        self.results = dict(results)
        self.unproved = list(unproved)
        self._baseline_of: dict[str, int] = {}
        self._log = log

    def add(self, point: Point, result: Result, baseline_number: int) -> None:
        self.results[point.id] = result
        self.unproved.append(point.id)
        self._baseline_of[point.id] = baseline_number
        self._log.result(point, result)

    def vouch(self, point_ids: Iterable[str]) -> None:
        if closed := dict.fromkeys(point_ids):
            self._log.proved(list(closed))
        self.unproved = [each for each in self.unproved if each not in closed]

    def resting_on(self, baseline_number: int) -> list[str]:
        return [each for each, number in self._baseline_of.items() if number == baseline_number]

    def withdraw(self, point_ids: Iterable[str], reason: str) -> None:
        if gone := dict.fromkeys(point_ids):
            self._log.withdraw(list(gone), reason)
        for point_id in gone:
            del self.results[point_id]
            self._baseline_of.pop(point_id, None)
        self.unproved = [each for each in self.unproved if each not in gone]
