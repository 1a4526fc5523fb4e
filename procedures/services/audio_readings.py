"""What the indicators that listen to audio share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from instruments.rig.stimulus import Stimulus

SILENCE_V = 1e-7  # chosen: stands for no signal, so that a logarithm can be taken
_OVERTEST_DB = 3.0  # chosen: what a look can miss between two steps of a scan
_USUAL_READINGS = 2  # chosen: the usual scatter counts as this many readings


@dataclass(frozen=True)
class AudioReadings:
    """Readings in rms volts: `tone_v` with the test tone on, and `rest_v` with it off.

    Each may have its SINAD. `monitor_dbm` is the level that a monitor read.
    """

    tone_v: tuple[float, ...] = ()
    sinad_db: tuple[float, ...] = ()
    rest_v: tuple[float, ...] = ()
    rest_sinad_db: tuple[float, ...] = ()
    monitor_dbm: float | None = None

    def __add__(self, later: "AudioReadings") -> "AudioReadings":
        return AudioReadings(
            self.tone_v + later.tone_v,
            self.sinad_db + later.sinad_db,
            self.rest_v + later.rest_v,
            self.rest_sinad_db + later.rest_sinad_db,
            self.monitor_dbm if later.monitor_dbm is None else later.monitor_dbm,
        )


def mean_db(volts: Sequence[float]) -> float:
    """The mean power of these readings, in dB over 1 V."""
    return 10 * math.log10(max(fmean(each**2 for each in volts), SILENCE_V**2))


def scatter_db(volts: Sequence[float], usual_db: float = 0.2) -> float:
    """The standard error of `mean_db`. `usual_db` is included, as readings can agree by chance."""
    powers = [max(each, SILENCE_V) ** 2 for each in volts]
    mean = fmean(powers)
    squares = sum((10 / math.log(10) * (power / mean - 1)) ** 2 for power in powers)
    variance = (squares + _USUAL_READINGS * usual_db**2) / (len(powers) - 1 + _USUAL_READINGS)
    return math.sqrt(variance / len(powers))


def with_stronger_carrier(stimulus: Stimulus, room_db: float) -> Stimulus:
    """Raise the carrier by up to 3 dB, so that a scan still sees a response between two steps."""
    (carrier,) = stimulus.carriers
    level_dbm = carrier.level_dbm + min(_OVERTEST_DB, max(math.floor(room_db), 0))
    return replace(stimulus, carriers=(replace(carrier, level_dbm=round(level_dbm, 1)),))
