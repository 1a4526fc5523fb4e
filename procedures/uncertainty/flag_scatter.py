"""How sharply a receiver's flag comes on, learned from the run itself."""

from collections.abc import Sequence

import numpy as np

from instruments.quantities import Floats
from procedures.uncertainty.likelihood import OUTLIER, logistic

SCATTERS_DB = np.array([0.15, 0.4, 0.8, 1.4, 2.2, 3.3, 5.0])
_PRIOR = np.array([0.45, 0.3, 0.1, 0.05, 0.04, 0.04, 0.02])
_INDEPENDENT_PER_S = 2.0


class FlagScatter:
    """The flag's trip point wanders by one of `SCATTERS_DB`, rms, with these `chances`."""

    def __init__(self) -> None:
        self.chances = _PRIOR.copy()
        self.trials = 0  # looks that were taken to see whether it flickers

    @property
    def typical_db(self) -> float:
        return float(self.chances @ SCATTERS_DB)

    def likelihood(self, share: float, seconds: float, above_db: Floats) -> Floats:
        """Of a flag for that share of a dwell, that far above its level: a row for each scatter.

        A flag that hardly wanders is drawn only once in a dwell.
        """
        draws = 1 + _INDEPENDENT_PER_S * seconds * (SCATTERS_DB[:, None] > 1)
        shows = logistic(1.7 * above_db / SCATTERS_DB[:, None])
        likelihood: Floats = (shows**share * (1 - shows) ** (1 - share)) ** draws
        if 0 < share < 1:  # as likely at its best whatever the draws, so that scatters compare
            likelihood *= 0.5 / (share**share * (1 - share) ** (1 - share)) ** draws
        return likelihood + 10 * OUTLIER

    @property
    def chances_in_a_search(self) -> Floats:
        """Interference may rise faster than the FM level does, and its flag is then sharper."""
        sharper = np.cumsum((self.chances / np.arange(1, len(_PRIOR) + 1))[::-1])[::-1]
        chances: Floats = 0.5 * self.chances + 0.5 * sharper
        return chances

    def learn_from_levels(self, levels_db: Sequence[float]) -> None:
        """Readings that say how far off the trip point was, and not only on which side."""
        if len(levels_db) > 1:
            squares = len(levels_db) * float(np.var(levels_db))
            freedom = len(levels_db) - 1
            self.learn(np.exp(-squares / (2 * SCATTERS_DB**2)) / SCATTERS_DB**freedom + OUTLIER)

    def learn(self, evidence: Floats) -> None:
        chances = self.chances * evidence
        # No scatter is ruled out for good, since a receiver can differ from channel to channel.
        self.chances = 0.999 * chances / chances.sum() + 0.001 * _PRIOR
