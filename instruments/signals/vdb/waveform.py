"""Bursts as I/Q, each in its slot (§3.6.2, §3.6.3.1)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from instruments.quantities import Floats
from instruments.signals.arb import IqWaveform
from instruments.signals.vdb.bits import Bits
from instruments.signals.vdb.burst import (
    LEAD_SYMBOLS,
    STEP_RAD,
    SYNC_SYMBOLS,
    TAIL_SYMBOLS,
    phases,
)
from instruments.signals.vdb.pulse import REACH_SYMBOLS, SYMBOL_RATE_HZ, Pulse

SLOTS = "ABCDEFGH"
SLOT_S = 0.0625
SAMPLES_PER_SYMBOL = 16  # a multiple of 4, since a slot is 656.25 symbols long
RATE_HZ = SAMPLES_PER_SYMBOL * SYMBOL_RATE_HZ
SLOT_SAMPLES = round(SLOT_S * RATE_HZ)
START_US = 95.2  # UNVERIFIED
LATEST_START_US = 1_400  # the longest burst still ends within its slot
RISE_SYMBOLS = 2  # how much of the lead the ramp takes, as in VDL Mode 2
SYNC_RMS = 0.5  # of full scale, which leaves room for the peaks of any pulse


def slotted(bursts: Sequence[Bits | None], pulse: Pulse, start_us: float = START_US) -> IqWaveform:
    """One burst, or None, for each slot in turn. The first sample is the start of slot A."""
    if not 0 <= start_us <= LATEST_START_US:
        raise ValueError(
            f"A burst cannot start {start_us:g} µs into its slot. Use 0 to {LATEST_START_US}."
        )
    slots = np.zeros((len(bursts), SLOT_SAMPLES), np.complex64)
    for slot, bits in zip(slots, bursts, strict=True):
        if bits is not None:
            slot[:] = _one_slot(bits, pulse, start_us * 1e-6 * SYMBOL_RATE_HZ)
    return IqWaveform(slots.ravel(), RATE_HZ)


def _one_slot(bits: Bits, pulse: Pulse, start_symbols: float) -> NDArray[np.complex128]:
    symbols = np.exp(1j * STEP_RAD * phases(bits))
    # Room for the pulses' tails, which would else wrap round.
    size = SLOT_SAMPLES + SAMPLES_PER_SYMBOL * 2 * REACH_SYMBOLS
    impulses = np.zeros(size, complex)
    impulses[: len(symbols) * SAMPLES_PER_SYMBOL : SAMPLES_PER_SYMBOL] = symbols
    cycles = np.fft.fftfreq(size, 1 / SAMPLES_PER_SYMBOL).astype(float)
    delay = np.exp(-2j * np.pi * cycles * (start_symbols + 0.5))  # a pulse peaks in mid-symbol
    shaped = np.fft.ifft(np.fft.fft(impulses) * pulse.spectrum(cycles) * delay)[:SLOT_SAMPLES]
    since_start = np.arange(SLOT_SAMPLES) / SAMPLES_PER_SYMBOL - start_symbols
    sync = shaped[(since_start >= LEAD_SYMBOLS) & (since_start < LEAD_SYMBOLS + SYNC_SYMBOLS)]
    gain = SYNC_RMS / np.sqrt(np.mean(np.abs(sync) ** 2))
    return np.asarray(gain * shaped * _ramps(since_start, len(symbols)))


def _ramps(since_start: Floats, symbols: int) -> Floats:
    rise, fall = since_start / RISE_SYMBOLS, (symbols - since_start) / TAIL_SYMBOLS
    return np.asarray(np.sin(np.pi / 2 * np.clip(np.minimum(rise, fall), 0, 1)) ** 2)
