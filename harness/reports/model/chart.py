"""What a plot holds, apart from how it is drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

HEIGHT = 250


@dataclass(frozen=True)
class Mark:
    """A value with its `span`, or a bound whose `arrow` (+1 or -1) points to the value.

    With both, the value lies somewhere along the span.
    """

    point_id: str
    series: int
    x: float
    y: float
    span: tuple[float, float] | None = None
    arrow: int = 0
    doubted: bool = False


@dataclass(frozen=True)
class Limit:
    """A limit line. `kind` is icao or planning."""

    kind: str
    label: str
    line: Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Chart:
    """One plot. `x_ticks` are places and their labels. The caller lays out a log axis."""

    title: str
    x_label: str
    y_label: str
    x_ticks: Sequence[tuple[float, str]]
    series: dict[int, str]
    marks: Sequence[Mark]
    limits: Sequence[Limit]
    note: str = ""
    height: int = HEIGHT


def round_ticks(low: float, high: float, most: int = 8) -> list[float]:
    """Whole steps of 1, 2 or 5 times a power of ten that enclose the range."""
    steps = (base * 10**power for power in count() for base in (1, 2, 5))
    step = next(step for step in steps if (high - low) / step <= most)
    first, last = math.floor(low / step), math.ceil(high / step)
    return [float(number * step) for number in range(first, max(last, first + 1) + 1)]
