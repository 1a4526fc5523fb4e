"""A table of a Recommendation, read as straight lines between its points."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from instruments.quantities import Floats


@dataclass(frozen=True)
class Curve:
    """At the places in `bounds`, a receiver was only shown to be at least this good."""

    points: tuple[tuple[float, float], ...]
    bounds: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not self.points or any(a[0] >= b[0] for a, b in pairwise(self.points)):
            raise ValueError("a curve needs at least one point, in rising order without repeats")

    @property
    def first(self) -> float:
        return self.points[0][0]

    @property
    def last(self) -> float:
        return self.points[-1][0]

    def at(self, x: float) -> float | None:
        """None outside the table, which is never extrapolated."""
        return float(self.held(x)) if self.first <= x <= self.last else None

    def held(self, x: ArrayLike) -> Floats:
        """Outside the table, the value at its nearer end."""
        xs, ys = zip(*self.points, strict=True)
        return np.asarray(np.interp(np.asarray(x, dtype=float), xs, ys))

    def rests_on_bound(self, x: float) -> bool:
        """Whether a bound has any part in the value at `x`."""
        xs = [at for at, _ in self.points]
        return bool(np.interp(x, xs, [at in self.bounds for at in xs]) > 1e-9)

    def completed_by(self, other: "Curve") -> "Curve":
        """This curve, and the other's points beyond its ends."""
        outside = [point for point in other.points if not self.first <= point[0] <= self.last]
        return Curve(tuple(sorted([*self.points, *outside])), self.bounds)
