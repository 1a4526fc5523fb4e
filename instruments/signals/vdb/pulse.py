"""The shape of a symbol, and the filter that receives it. Time is in symbols."""

from dataclasses import dataclass

import numpy as np

from instruments.quantities import Floats

SYMBOL_RATE_HZ = 10_500
ROLL_OFF_RANGE = (0.3, 1.0)
REACH_SYMBOLS = 12  # a pulse is taken as nothing beyond this


@dataclass(frozen=True)
class Pulse:
    """UNVERIFIED for GBAS: the defaults are those of VDL Mode 2, whose modulation it shares."""

    roll_off: float = 0.6
    root: bool = False

    def __post_init__(self) -> None:
        low, high = ROLL_OFF_RANGE
        if not low <= self.roll_off <= high:
            raise ValueError(f"The roll-off is {self.roll_off:g}. Use {low:g} to {high:g}.")

    def spectrum(self, cycles_per_symbol: Floats) -> Floats:
        into_skirt = (np.abs(cycles_per_symbol) - (1 - self.roll_off) / 2) / self.roll_off
        raised_cosine = (1 + np.cos(np.pi * np.clip(into_skirt, 0, 1))) / 2
        return np.asarray(np.sqrt(raised_cosine) if self.root else raised_cosine)

    def receive_spectrum(self, cycles_per_symbol: Floats) -> Floats:
        """The matched filter, equalised so that no symbol spills into another.

        A full raised cosine needs no filter for that, but a flat one lets in 1.1 dB more noise.
        """
        own = self.spectrum(cycles_per_symbol)
        alias = self.spectrum(1 - np.abs(cycles_per_symbol))
        return own / (own**2 + alias**2 + 1e-12)
