"""How sharply a receiver's flag comes on, learned from the run itself."""

from collections.abc import Sequence

import numpy as np

from instruments.quantities import Floats
from procedures.uncertainty.likelihood import OUTLIER, logistic

SCATTERS_DB = np.array([0.15, 0.4, 0.8, 1.4, 2.2, 3.3, 5.0])  # chosen
_PRIOR = np.array([0.45, 0.3, 0.1, 0.05, 0.04, 0.04, 0.02])  # chosen: most flags are sharp
_INDEPENDENT_PER_S = 2.0  # chosen: independent states of a flickering flag


class FlagScatter:
    """The probability (`chances`) that the flag's trip level varies by each rms `SCATTERS_DB`."""

    def __init__(self) -> None:
        self.chances = _PRIOR.copy()
        self.trials = 0  # looks that were taken to see whether it flickers

    @property
    def typical_db(self) -> float:
        return float(self.chances @ SCATTERS_DB)

    def likelihood(self, share: float, seconds: float, above_db: Floats) -> Floats:
        """The likelihood of a flag for `share` of a dwell, at `above_db` over its trip level.

        There is a row for each scatter. Under 1 dB of scatter, a dwell counts as one observation.
        """
        draws = 1 + _INDEPENDENT_PER_S * seconds * (SCATTERS_DB[:, None] > 1)
        shows = logistic(1.7 * above_db / SCATTERS_DB[:, None])
        likelihood: Floats = (shows**share * (1 - shows) ** (1 - share)) ** draws
        if 0 < share < 1:  # give every row the same peak, so that the scatters can be compared
            likelihood *= 0.5 / (share**share * (1 - share) ** (1 - share)) ** draws
        return likelihood + 10 * OUTLIER

    @property
    def chances_in_a_search(self) -> Floats:
        """`chances`, moved to less scatter, as interference may grow faster than the FM level."""
        sharper = np.cumsum((self.chances / np.arange(1, len(_PRIOR) + 1))[::-1])[::-1]
        chances: Floats = 0.5 * self.chances + 0.5 * sharper
        return chances

    def learn_from_levels(self, levels_db: Sequence[float]) -> None:
        """Learn from readings that each give their distance in dB from the trip level."""
        if len(levels_db) > 1:
            squares = len(levels_db) * float(np.var(levels_db))
            freedom = len(levels_db) - 1
            self.learn(np.exp(-squares / (2 * SCATTERS_DB**2)) / SCATTERS_DB**freedom + OUTLIER)

    def learn(self, evidence: Floats) -> None:
        chances = self.chances * evidence
        # No scatter is ruled out for good, since a receiver can differ from channel to channel.
        self.chances = 0.999 * chances / chances.sum() + 0.001 * _PRIOR
