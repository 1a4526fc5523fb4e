"""A measured receiver's spurious response (SM.1140 §4.3.9), as one more limit on a carrier."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from instruments.quantities import Floats
from procedures.criteria.sm1009 import A1_RATIOS, Desensitisation, FrequencyTerm

OUT_OF_REACH_DB = 200.0


@dataclass(frozen=True)
class Skirt(FrequencyTerm):
    """A response is a second channel, so a station beside it is let off as Table 2 lets off A1.

    It keeps its distance under the channel, as the local oscillator does.
    """

    spacing_mhz: float = 0.0
    half_width_khz: float = 0.0

    def db(self, wanted_hz: int, fm_hz: ArrayLike) -> Floats:
        off_khz = np.abs(wanted_hz - round(self.spacing_mhz * 1e6) - np.asarray(fm_hz)) / 1e3
        beyond_khz = np.maximum(off_khz - self.half_width_khz, 0.0)
        relief_db = A1_RATIOS.held(0) - A1_RATIOS.held(beyond_khz)
        return np.asarray(np.where(beyond_khz <= A1_RATIOS.last, relief_db, OUT_OF_REACH_DB))

    def __str__(self) -> str:
        return f"(Table 2 about fA - {self.spacing_mhz:g})"


@dataclass(frozen=True)
class SpuriousResponse(Desensitisation):
    """Unlike overload it is linear, so under `reference_dbm` it falls dB for dB."""

    def level_correction_db(self, wanted_dbm: float) -> float:
        above_db = wanted_dbm - self.reference_dbm
        return min(above_db, self.level_slope * above_db)

    def reaches(self, wanted_hz: int, fm_hz: ArrayLike) -> bool:
        skirt = self.frequency_term
        return skirt is not None and bool(np.any(skirt.db(wanted_hz, fm_hz) < OUT_OF_REACH_DB))
