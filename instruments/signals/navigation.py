"""The envelopes of the localizer and VOR signals, for a carrier of 1."""

import numpy as np

from instruments.quantities import Floats

LOCALIZER_TONES_HZ = (90.0, 150.0)
LOCALIZER_SDM = 0.4
VOR_TONE_HZ = 30.0
VOR_SUBCARRIER_HZ = 9_960.0
VOR_DEVIATION_HZ = 480.0
VOR_DEPTH = 0.3


def localizer_envelope(times_s: Floats, ddm: float) -> Floats:
    """DDM = m90 - m150."""
    tone_90, tone_150 = (np.sin(2 * np.pi * tone_hz * times_s) for tone_hz in LOCALIZER_TONES_HZ)
    return 1 + (LOCALIZER_SDM + ddm) / 2 * tone_90 + (LOCALIZER_SDM - ddm) / 2 * tone_150


def vor_envelope(times_s: Floats, bearing_deg: float) -> Floats:
    """The 30 Hz AM lags the 30 Hz FM of the subcarrier by the radial."""
    turn = 2 * np.pi * VOR_TONE_HZ * times_s
    swing = VOR_DEVIATION_HZ / VOR_TONE_HZ * np.sin(turn)
    subcarrier = np.cos(2 * np.pi * VOR_SUBCARRIER_HZ * times_s + swing)
    return np.asarray(1 + VOR_DEPTH * (np.cos(turn - np.radians(bearing_deg)) + subcarrier))
