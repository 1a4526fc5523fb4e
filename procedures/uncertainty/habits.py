"""Learns, for each test, how fast the needle's noise grows and how often the flag trips first."""

from instruments.quantities import Floats
from procedures.model.points import TestKind
from procedures.uncertainty.interval import Crossing
from procedures.uncertainty.likelihood import slope_prior

_MEMORY = 0.03  # chosen: the weight of the newest point in the slopes
_FLAG_MEMORY = 0.2  # chosen: the same for the flag
_PRIOR_SHARE = 0.15  # chosen: the next point may fail in another way than those before it


class Habits:
    def __init__(self) -> None:
        self._slopes = {test: slope_prior(test) for test in TestKind}
        self._flag_first = dict.fromkeys(TestKind, 0.1)

    def slopes(self, test: TestKind) -> Floats:
        """The probability of each of `SLOPES`."""
        return (1 - _PRIOR_SHARE) * self._slopes[test] + _PRIOR_SHARE * slope_prior(test)

    def chance_of_flag_first(self, test: TestKind) -> float:
        """The chance that the flag shows before the statistic trips."""
        return min(max(self._flag_first[test], 0.01), 0.97)

    def learn(self, test: TestKind, crossing: Crossing) -> None:
        by_flag = crossing.slope_probability is None
        self._flag_first[test] += _FLAG_MEMORY * (by_flag - self._flag_first[test])
        if crossing.slope_probability is not None:
            self._slopes[test] += _MEMORY * (crossing.slope_probability - self._slopes[test])
