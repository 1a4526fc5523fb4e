"""What a sitting has learned about its receiver, in a form that can be undone."""

from collections.abc import Callable, Collection, Hashable
from typing import Any, TypeVar, cast

Part = TypeVar("Part")

_FIRST_SETTLING_S = 1.5  # chosen: the wait until the first proof has measured it


class ReceiverModel:
    """The receiver's learned properties. Withdrawing a result undoes the updates that it made.

    `settling_s` is the time that a needle takes to come within 1 % of a step. `lags_s` has, by
    service, the time that any other output takes to show a change. The proofs measure both.
    """

    def __init__(self) -> None:
        self.settling_s = _FIRST_SETTLING_S
        self.lags_s: dict[str, float] = {}
        self.is_non_monotonic = False  # its response has been seen to rise and fall again
        self._parts: dict[Hashable, Any] = {}
        self._parts_of_proofs: dict[Hashable, Any] = {}
        self._updates: list[tuple[str | None, Callable[[], object]]] = []
        self._proved_updates = 0

    def part(self, kind: Callable[[], Part], key: Hashable = None) -> Part:
        """One learned property, made on first use. Change it only inside `update`."""
        if (kind, key) not in self._parts:
            self._parts[kind, key] = kind()
        return cast(Part, self._parts[kind, key])

    def part_of_proofs(self, kind: Callable[[], Part], key: Hashable = None) -> Part:
        """A property that only the proofs learn, so that no withdrawal touches it."""
        if (kind, key) not in self._parts_of_proofs:
            self._parts_of_proofs[kind, key] = kind()
        return cast(Part, self._parts_of_proofs[kind, key])

    def update(self, point_id: str | None, change: Callable[[], object]) -> None:
        """Make a change, and keep it so that `forget` can build the model again."""
        self._updates.append((point_id, change))
        change()

    def learn_non_monotonic(self) -> None:
        """Record a non-monotonic response, under no point: those that showed it are withdrawn."""
        self.update(None, lambda: setattr(self, "is_non_monotonic", True))

    def mark_proved(self) -> None:
        """Record that a proof has passed, so that a later failure keeps the updates so far."""
        self._proved_updates = len(self._updates)

    def forget(self, point_ids: Collection[str], since_last_proof: bool = False) -> None:
        """Undo what these points taught and, after a failed proof, all since the last good one."""
        proved = self._updates[: self._proved_updates]
        later = [] if since_last_proof else self._updates[self._proved_updates :]
        proved, later = (
            [each for each in own if each[0] not in point_ids] for own in (proved, later)
        )
        self._updates, self._proved_updates = proved + later, len(proved)
        self._parts, self.is_non_monotonic = {}, False
        for _, change in self._updates:
            change()
