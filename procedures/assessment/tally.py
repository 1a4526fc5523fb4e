"""Keeps, of the margins computed, every incompatibility and the worst one."""

from typing import Protocol

import numpy as np

from instruments.quantities import Floats
from procedures.assessment.geometry import Indices
from procedures.assessment.scene import Scene
from procedures.assessment.stations import Margin, Mechanism, PowerSum

Entry = tuple[float, int, float, list[int]]


class WorstMargins(Protocol):
    """Where a mechanism puts the margins that it computes."""

    @property
    def floor_db(self) -> Floats:
        """For each station: a margin of its that cannot exceed this need not be computed."""

    def add(
        self, margin_db: Floats, points: Indices, stations: Indices, height_m: Floats | None = None
    ) -> None:
        """`stations` has a row for each margin. Minus infinity means "not considered"."""


class MarginTally:
    def __init__(self, scene: Scene, mechanism: Mechanism, proposed_only: bool) -> None:
        self._scene, self._mechanism, self._proposed_only = scene, mechanism, proposed_only
        self._incompatible: list[Entry] = []
        self._worst: Entry | None = None
        self._power = np.zeros(len(scene.points))
        self._count = np.zeros(len(scene.points), dtype=np.intp)

    @property
    def floor_db(self) -> Floats:
        worst = None if self._scene.method.power_sum else self._worst
        return np.full(len(self._scene.transmitters), min(0.0, worst[0]) if worst else -np.inf)

    def add(
        self, margin_db: Floats, points: Indices, stations: Indices, height_m: Floats | None = None
    ) -> None:
        lowest_m = self._scene.points.height_m[points]
        height_m = lowest_m if height_m is None else height_m
        if self._scene.method.power_sum:
            present = (height_m == lowest_m) & np.isfinite(margin_db)
            np.add.at(self._power, points[present], 10 ** (margin_db[present] / 10))
            np.add.at(self._count, points[present], 1)
        if self._proposed_only:
            involved = self._scene.transmitters.proposed[stations].any(axis=1)
            margin_db = np.where(involved, margin_db, -np.inf)

        def entries(rows: Indices) -> list[Entry]:
            columns = (margin_db, points, height_m, stations)
            return list(zip(*(column[rows].tolist() for column in columns), strict=True))

        self._incompatible += entries(np.flatnonzero(margin_db > 0))
        if margin_db.max(initial=-np.inf) > (self._worst[0] if self._worst else -np.inf):
            self._worst = entries(np.argmax(margin_db, keepdims=True))[0]

    def margins(self) -> list[Margin]:
        """Worst first."""
        scene = self._scene
        kept = self._incompatible or ([self._worst] if self._worst else [])
        kept.sort(key=lambda entry: (-round(entry[0], 9), entry[1], entry[3]))
        names, aero_id = scene.transmitters.name.tolist(), scene.navaid.aero_id
        return [
            Margin(
                aero_id,
                self._mechanism,
                rank,
                margin_db,
                scene.points.name[point],
                height_m,
                tuple(names[station] for station in dict.fromkeys(stations)),
            )
            for rank, (margin_db, point, height_m, stations) in enumerate(kept, start=1)
        ]

    def power_sums(self) -> list[PowerSum]:
        """Each one above zero, or else the highest."""
        scene, power = self._scene, self._power
        order = np.argsort(-power, kind="stable")[: max(1, np.count_nonzero(power > 1))]
        return [
            PowerSum(
                scene.navaid.aero_id,
                self._mechanism,
                float(10 * np.log10(power[point])),
                scene.points.name[point],
                int(self._count[point]),
            )
            for point in order
            if self._count[point]
        ]
