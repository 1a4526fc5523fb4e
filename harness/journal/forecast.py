"""Time left, and time to the next call for the operator."""

from collections.abc import Sequence

from harness.journal.file import Record

_TRUST_S = 300.0  # chosen: the plan's estimate weighs as much as this time of measuring


class Forecast:
    """Scales the plan's estimates by how long the finished points took, against their estimates."""

    def __init__(self, schedule: Sequence[Record], operator_step_s: float) -> None:
        self._operator_step_s = operator_step_s
        self._actions: list[list[str]] = [stage["new_actions"] for stage in schedule]
        self._left_s: list[float] = [sum(stage["seconds"]) for stage in schedule]
        self._points = {
            point_id: (number, seconds)
            for number, stage in enumerate(schedule)
            for point_id, seconds in zip(stage["point_ids"], stage["seconds"], strict=True)
        }
        self._unfinished = [len(stage["point_ids"]) for stage in schedule]
        self._stage = 0
        self._estimated_s = self._measuring_s = _TRUST_S

    def finish(self, point_id: str, measuring_s: float) -> None:
        """Count a point as done. `measuring_s` is the bench time so far, less the operator's."""
        number, seconds = self._points[point_id]
        self._left_s[number] -= seconds
        self._unfinished[number] -= 1
        self._estimated_s += seconds
        self._measuring_s = measuring_s + _TRUST_S
        self._stage = number + (self._unfinished[number] == 0)

    def reopen(self, point_id: str) -> None:
        number, seconds = self._points[point_id]
        self._left_s[number] += seconds
        self._unfinished[number] += 1
        self._stage = number

    @property
    def left_s(self) -> float:
        calls = sum(map(bool, self._actions[self._stage + 1 :]))
        return self._scaled_s(self._left_s[self._stage :]) + calls * self._operator_step_s

    @property
    def next_call(self) -> tuple[float, list[str]] | None:
        """Seconds until the call that ends this stage, and what it will ask for."""
        for number in range(self._stage + 1, len(self._actions)):
            if new := self._actions[number]:
                return self._scaled_s(self._left_s[self._stage : number]), new
        return None

    def _scaled_s(self, estimates_s: list[float]) -> float:
        return max(0.0, sum(estimates_s)) * self._measuring_s / self._estimated_s


def duration_text(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes < 2:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02d} min"
