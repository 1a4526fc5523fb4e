"""What the detectors that listen to audio share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from instruments.rig.stimulus import Stimulus

SILENCE_V = 1e-7
KEEN_DB = 3.0
_USUAL_READINGS = 2  # that the usual scatter counts for, beside those in hand


def mean_db(volts: Sequence[float]) -> float:
    """Of the mean power, in dB over 1 V."""
    return 10 * math.log10(max(fmean(each**2 for each in volts), SILENCE_V**2))


def scatter_db(volts: Sequence[float], usual_db: float = 0.2) -> float:
    """The standard error of `mean_db`. A few readings can agree by chance."""
    powers = [max(each, SILENCE_V) ** 2 for each in volts]
    mean = fmean(powers)
    squares = sum((10 / math.log(10) * (power / mean - 1)) ** 2 for power in powers)
    variance = (squares + _USUAL_READINGS * usual_db**2) / (len(powers) - 1 + _USUAL_READINGS)
    return math.sqrt(variance / len(powers))


def raised(stimulus: Stimulus, room_db: float) -> Stimulus:
    (carrier,) = stimulus.carriers
    level_dbm = carrier.level_dbm + min(KEEN_DB, max(math.floor(room_db), 0))
    return replace(stimulus, carriers=(replace(carrier, level_dbm=round(level_dbm, 1)),))
