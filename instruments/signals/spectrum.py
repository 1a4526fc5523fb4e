"""The spectrum of the FM test signal, and how the analyser of SM.1140 Figs. 3 and 4 shows it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from instruments.quantities import Floats, FmModulation, Trace
from instruments.roles import Sweep
from instruments.signals.multiplex import multiplex, unit_carrier
from instruments.signals.weighting import APPROXIMATE_BS559, Weighting

FIGURE_SWEEP = Sweep(
    centre_hz=107_900_000,
    span_hz=1_000_000,
    resolution_hz=3_000,
    video_hz=3_000,
    reference_dbm=10.0,
    attenuation_db=20.0,
    count=50,
)
SWEEP_S = 0.3334
BIN_HZ = 1_000
ANALYSED_S = 4
LOOKS_PER_BIN = 3  # of the peak detector, while the sweep crosses one bin
OCCUPIED_SHARE = 0.99


_OFFSETS_HZ = np.arange(-FIGURE_SWEEP.span_hz / 2, FIGURE_SWEEP.span_hz / 2 + 1, BIN_HZ)
_RESPONSE = 2.0 ** -((2 * _OFFSETS_HZ / FIGURE_SWEEP.resolution_hz) ** 2)  # of the filter


@dataclass(frozen=True, eq=False)
class FigureTraces:
    """Curves A, B and C."""

    carrier: Trace
    average: Trace
    peak_hold: Trace


def fm_density(
    modulation: FmModulation, offsets_hz: ArrayLike, weighting: Weighting = APPROXIMATE_BS559
) -> Floats:
    """The share of the carrier's power in one hertz at each offset, resolved to about 2 kHz."""
    grid_hz, density = _density(modulation, weighting)
    return np.asarray(np.interp(np.asarray(offsets_hz, float), grid_hz, density, 0.0, 0.0))


def figure_traces(
    modulation: FmModulation,
    carrier_dbm: float = 0.0,
    centre_hz: float = FIGURE_SWEEP.centre_hz,
    weighting: Weighting = APPROXIMATE_BS559,
) -> FigureTraces:
    """On a noiseless analyser with a Gaussian filter. The average is of power."""
    average = _average(modulation, weighting)
    peak_hold = np.maximum(_peak_hold(modulation, _OFFSETS_HZ, weighting), average)
    return FigureTraces(
        *(_trace(power, carrier_dbm, centre_hz) for power in (_RESPONSE, average, peak_hold))
    )


def average_trace(modulation: FmModulation) -> Trace:
    """Curve B alone, which takes far less work than the peak hold."""
    return _trace(_average(modulation, APPROXIMATE_BS559), 0.0, FIGURE_SWEEP.centre_hz)


def occupied_width_hz(trace: Trace) -> float:
    """The band that leaves 0.5 % of the trace's power on either side."""
    power = 10 ** (trace.level_dbm / 10)
    below = (np.cumsum(power) - power / 2) / power.sum()
    tail = (1 - OCCUPIED_SHARE) / 2
    low_hz, high_hz = np.interp((tail, 1 - tail), below, trace.frequency_hz)
    return float(high_hz - low_hz)


def _average(modulation: FmModulation, weighting: Weighting) -> Floats:
    density = fm_density(modulation, _OFFSETS_HZ, weighting)
    return np.asarray(np.convolve(density, _RESPONSE, "same") * BIN_HZ)


def _trace(power: Floats, carrier_dbm: float, centre_hz: float) -> Trace:
    return Trace(centre_hz + _OFFSETS_HZ, carrier_dbm + 10 * np.log10(np.maximum(power, 1e-20)))


@lru_cache(maxsize=32)
def _density(modulation: FmModulation, weighting: Weighting) -> tuple[Floats, Floats]:
    samples, width = _carrier(modulation, weighting)
    frames = samples.reshape(-1, width)
    power = _powers(frames, np.kaiser(width, 12)).mean(axis=0, dtype=float)
    power[1:] = (power[1:] + power[:0:-1]) / 2  # the programme is as often negative as positive
    return _grid_hz(width), power / (power.sum() * BIN_HZ)


def _peak_hold(modulation: FmModulation, offsets_hz: Floats, weighting: Weighting) -> Floats:
    """The mean, in decibels, of 20 peak holds of 50 sweeps each."""
    samples, width = _carrier(modulation, weighting)
    rate_hz = width * BIN_HZ
    sigma_s = math.sqrt(math.log(2)) / (math.pi * FIGURE_SWEEP.resolution_hz)
    window = np.exp(-0.5 * ((np.arange(width) - width / 2) / rate_hz / sigma_s) ** 2)
    bin_samples = rate_hz * SWEEP_S / len(offsets_hz)
    looks = (np.arange(LOOKS_PER_BIN) * bin_samples / LOOKS_PER_BIN).astype(int)
    starts = np.random.default_rng(0).integers(
        len(samples) - 2 * width, size=(20, FIGURE_SWEEP.count, 1)
    )
    frames = sliding_window_view(samples, width)
    holds = [_powers(frames[(sweeps + looks).ravel()], window).max(axis=0) for sweeps in starts]
    mean = np.exp(np.log(np.maximum(holds, 1e-20)).mean(axis=0))
    return np.asarray(np.interp(offsets_hz, _grid_hz(width), mean, 0.0, 0.0))


def _carrier(modulation: FmModulation, weighting: Weighting) -> tuple[NDArray[np.complex64], int]:
    """The modulated carrier, and the length of a frame whose bins are `BIN_HZ` apart."""
    width = 512 * math.ceil(modulation.multiple / 1.5)
    loop = multiplex(modulation.programme, 0, ANALYSED_S, weighting)
    phase_rad = modulation.multiple * loop.phase_rad(width * BIN_HZ)
    return unit_carrier(phase_rad), width


def _powers(frames: NDArray[np.complex64], window: Floats) -> Floats:
    from scipy.fft import fft  # on many frames at once, several times as fast as NumPy's

    spectra = fft(frames * (window / window.sum()).astype(np.float32))
    return np.fft.fftshift(np.abs(spectra) ** 2, axes=-1)


def _grid_hz(width: int) -> Floats:
    return (np.arange(width, dtype=np.float64) - width // 2) * BIN_HZ
