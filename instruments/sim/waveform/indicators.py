"""From the detector to the needle and the flag: AGC, tone rectifiers and meter damping."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from instruments.quantities import UA_PER_DDM, UA_PER_DEGREE, Floats
from instruments.signals.demodulators import READINGS_PER_S, LocalizerDemodulator, VorDemodulator
from instruments.signals.filters import Audio, Lag
from instruments.signals.navigation import LOCALIZER_SDM, VOR_DEPTH
from instruments.sim.waveform.loops import RATE_HZ
from instruments.sim.waveform.model import WaveformModel

Drive = NDArray[Any]


class Indicator(Protocol):
    def __call__(self, envelope: Audio) -> tuple[Drive, Floats]:
        """The damped drive to the needle, and the modulation as a share of its nominal depth."""

    def deflection_ua(self, drive: Drive) -> Floats: ...


class _Damped:
    def __init__(self, model: WaveformModel) -> None:
        self._agc = Lag(model.agc_time_constant_s, READINGS_PER_S)
        self._needle = Lag(model.damping_time_constant_s, READINGS_PER_S)
        self._flag = Lag(model.damping_time_constant_s, READINGS_PER_S)


class LocalizerIndicator(_Damped):
    def __init__(self, model: WaveformModel) -> None:
        super().__init__(model)
        self._demodulate = LocalizerDemodulator(RATE_HZ)

    def __call__(self, envelope: Audio) -> tuple[Drive, Floats]:
        tones = self._demodulate(envelope)
        gain = 1 / self._agc(tones.carrier)
        m90, m150 = gain * np.abs(tones.tone_90), gain * np.abs(tones.tone_150)
        return self._needle(m90 - m150), self._flag((m90 + m150) / LOCALIZER_SDM)

    def deflection_ua(self, drive: Drive) -> Floats:
        return drive * UA_PER_DDM


class VorIndicator(_Damped):
    def __init__(self, model: WaveformModel) -> None:
        super().__init__(model)
        self._demodulate = VorDemodulator(RATE_HZ)

    def __call__(self, envelope: Audio) -> tuple[Drive, Floats]:
        tones = self._demodulate(envelope)
        gain = 1 / self._agc(tones.carrier)
        weaker = np.minimum(np.abs(tones.variable), tones.subcarrier)
        return self._needle(gain * tones.radial), self._flag(gain * weaker / VOR_DEPTH)

    def deflection_ua(self, drive: Drive) -> Floats:
        return np.asarray(np.angle(drive, deg=True) * UA_PER_DEGREE)
