"""VDB bursts and all that comes with them, after the filters, at the middle of each symbol.

Past the mixer the chain is linear, so each signal is filtered once, and a scene only adds them.
"""

import math
from functools import cache, lru_cache

import numpy as np
from scipy import fft

from instruments.quantities import Floats
from instruments.signals.multiplex import unit_carrier
from instruments.signals.vdb.bits import Bits
from instruments.signals.vdb.burst import BITS_PER_SYMBOL
from instruments.signals.vdb.demodulator import BASEBAND_RATE_HZ, OVERSAMPLING
from instruments.signals.vdb.pulse import SYMBOL_RATE_HZ, Pulse
from instruments.signals.vdb.traffic import Traffic
from instruments.signals.vdb.waveform import (
    RATE_HZ,
    SAMPLES_PER_SYMBOL,
    SLOT_SAMPLES,
    SYNC_RMS,
    slotted,
)
from instruments.sim.scene import Scene
from instruments.sim.waveform.front_end import milliwatts, mix
from instruments.sim.waveform.if_strip import NEGLIGIBLE
from instruments.sim.waveform.loops import LOOP_S, Baseband, IfFilter, Modulations, fm_lines
from instruments.sim.waveform.model import WaveformModel

TRAFFIC_S = 2
SPAN_SYMBOLS = 672  # longer than a burst, and quick to transform


class VdbStrip:
    """One scene, tuned to a GBAS channel.

    Each burst meets new noise, and FM from a random place in its loop at a random phase.
    `programme_seed` chooses the loop.
    """

    def __init__(
        self, model: WaveformModel, scene: Scene, rng: np.random.Generator, programme_seed: int = 0
    ) -> None:
        self._rng = rng
        if_filter = IfFilter(model.if_bandwidth_khz * 1e3, model.if_poles)
        mixed = mix(model, scene)
        # What leaks past the filters is folded into the channel when the symbols are sampled.
        leak_mw = milliwatts(-model.if_rejection_db) * mixed.carriers_mw
        noise_mw = mixed.noise_mw_per_hz * SYMBOL_RATE_HZ + leak_mw
        scale = 1 / math.sqrt(noise_mw)  # the detector reads only phase
        self._amplitude = scale * mixed.weak_gain * math.sqrt(scene.wanted_mw)
        self._wanted = _wanted_symbols(if_filter)
        self._noise_shape = _noise_shape(if_filter)
        self._unwanted = [
            (_unwanted_spans(if_filter, part.modulations, part.offset_hz, programme_seed), size)
            for part in mixed.near
            if (size := scale * part.amplitude) ** 2 > NEGLIGIBLE
        ]

    def bursts(self, count: int) -> tuple[Bits, Baseband]:
        """The bits that were sent and the symbols that arrive, with a row for each burst."""
        rng = self._rng
        white = rng.standard_normal((count, 2 * SPAN_SYMBOLS), np.float32).view(np.complex64)
        total = fft.ifft(white * self._noise_shape, norm="ortho", overwrite_x=True)
        for spans, amplitude in self._unwanted:
            turns = amplitude * unit_carrier(2 * np.pi * rng.random(count))
            total += spans[rng.integers(len(spans), size=count)] * turns[:, None]
        chosen = rng.integers(len(self._wanted), size=count)
        symbols = self._amplitude * self._wanted[chosen] + total[:, : self._wanted.shape[1]]
        return _sent_bits()[chosen], symbols


def _gain(if_filter: IfFilter, offsets_hz: Floats) -> Floats:
    """The IF filter, and then the filter that is matched to the pulse."""
    return if_filter.gain(offsets_hz) * Pulse().receive_spectrum(offsets_hz / SYMBOL_RATE_HZ)


@cache
def _sent_bits() -> Bits:
    return np.array(Traffic().bursts(TRAFFIC_S, seed=0))


@lru_cache(maxsize=4)
def _wanted_symbols(if_filter: IfFilter) -> Baseband:
    """For a burst of unit power."""
    sent = _sent_bits()
    slots = slotted(list(sent), Pulse(), start_us=0).samples.reshape(-1, SLOT_SAMPLES) / SYNC_RMS
    filtered = fft.ifft(fft.fft(slots) * _gain(if_filter, fft.fftfreq(SLOT_SAMPLES, 1 / RATE_HZ)))
    middles = filtered[:, SAMPLES_PER_SYMBOL // 2 :: SAMPLES_PER_SYMBOL]
    return np.array(middles[:, : sent.shape[1] // BITS_PER_SYMBOL], np.complex64)


@lru_cache(maxsize=4)
def _noise_shape(if_filter: IfFilter) -> Baseband:
    """For noise of unit power in the symbol rate. Sampling folds the filters' skirts over."""
    offsets_hz = np.linspace(-SYMBOL_RATE_HZ, SYMBOL_RATE_HZ, 2 * SPAN_SYMBOLS, endpoint=False)
    folded = np.sum(_gain(if_filter, offsets_hz).reshape(2, -1) ** 2, axis=0)
    return np.asarray(np.sqrt(folded / 2), np.complex64)  # half in I and half in Q


@lru_cache(maxsize=32)
def _unwanted_spans(
    if_filter: IfFilter, modulations: Modulations, offset_hz: int, programme_seed: int
) -> Baseband:
    """A carrier or product of unit amplitude. Row k starts at sample k of its loop."""
    if not modulations:
        times_s = np.arange(SPAN_SYMBOLS) / SYMBOL_RATE_HZ
        gain = _gain(if_filter, np.array([offset_hz], float))
        return np.array([gain * np.exp(2j * np.pi * offset_hz * times_s)], np.complex64)
    near = np.arange(-SYMBOL_RATE_HZ * LOOP_S, SYMBOL_RATE_HZ * LOOP_S)
    lines = fm_lines(modulations, programme_seed).take(near - offset_hz * LOOP_S, mode="wrap")
    passed = np.zeros(BASEBAND_RATE_HZ * LOOP_S, np.complex64)
    passed[near] = lines * _gain(if_filter, near / LOOP_S)
    loop = fft.ifft(passed, norm="forward")
    span = OVERSAMPLING * SPAN_SYMBOLS
    wrapped = np.concatenate([loop, loop[: span - 1]])
    return np.lib.stride_tricks.sliding_window_view(wrapped, span)[:, ::OVERSAMPLING]
