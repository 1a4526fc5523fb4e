"""Finding bursts in baseband I/Q, and detecting their symbols differentially."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from instruments.quantities import Floats
from instruments.signals.vdb.bits import Bits
from instruments.signals.vdb.blocks import MAX_BYTES
from instruments.signals.vdb.burst import (
    BITS_PER_SYMBOL,
    LEAD_SYMBOLS,
    PREAMBLE,
    STEP_RAD,
    SYNC_SYMBOLS,
    Content,
    Header,
    bits_of_steps,
    phases,
    read_content,
    read_header,
)
from instruments.signals.vdb.fec import HEADER_BITS
from instruments.signals.vdb.pulse import REACH_SYMBOLS, SYMBOL_RATE_HZ, Pulse
from instruments.signals.vdb.waveform import RISE_SYMBOLS

Iq = NDArray[np.complex64]

OVERSAMPLING = 4
BASEBAND_RATE_HZ = OVERSAMPLING * SYMBOL_RATE_HZ
# How well the phase steps must match to earn a closer look, and then the share of the power that
# the known symbols must explain. That share is reached at an Es/N0 of 6 dB; decoding needs 18 dB.
LIKE_SYNC = 0.6
IS_SYNC = 0.8
TIMING_SPAN_SYMBOLS = 64

KNOWN = np.exp(1j * STEP_RAD * phases(PREAMBLE))[RISE_SYMBOLS:]
_MARGIN = OVERSAMPLING * REACH_SYMBOLS
_TURNS = 1024  # carrier offsets tried, 10 Hz apart


@dataclass(frozen=True, eq=False)
class Heard:
    """`bits` follow the sync field, before any correction. `power` is the sync field's."""

    start_s: float
    offset_hz: float
    power: float
    bits: Bits
    content: Content


def demodulate(baseband: Iq, pulse: Pulse) -> list[Heard]:
    """Every burst that is whole. The rate is `BASEBAND_RATE_HZ`, and the carrier within 3 kHz."""
    heard, busy_until = [], 0
    for place, turn_rad in _syncs(_filtered(baseband, pulse)):
        burst = _burst(baseband, place, turn_rad, pulse)
        # Data can look like a sync field, but never with a good CRC after it.
        if burst is not None and (place >= busy_until or burst.content.good):
            heard.append(burst)
            busy_until = place + OVERSAMPLING * _symbols(len(burst.bits))
    return heard


def _filtered(samples: Iq, pulse: Pulse) -> Iq:
    size = fft.next_fast_len(len(samples) + _MARGIN)
    gain = pulse.receive_spectrum(fft.fftfreq(size, 1 / OVERSAMPLING)).astype(np.float32)
    return np.asarray(fft.ifft(fft.fft(samples, size) * gain)[: len(samples)])


def _syncs(filtered: Iq) -> Iterator[tuple[int, float]]:
    """The sample of the first known symbol, and the carrier's turn in a symbol."""
    pattern = np.zeros(OVERSAMPLING * (len(KNOWN) - 1), np.complex64)
    pattern[::OVERSAMPLING] = KNOWN[1:] * KNOWN[:-1].conj()
    if len(filtered) < len(pattern) + OVERSAMPLING:
        return
    # Only the phase counts, so that a strong burst does not hide a weak one.
    steps = np.exp(1j * np.angle(filtered[OVERSAMPLING:] * filtered[:-OVERSAMPLING].conj()))
    match = np.abs(signal.oaconvolve(steps, pattern[::-1].conj(), "valid")) / (len(KNOWN) - 1)
    for place in signal.find_peaks(match, LIKE_SYNC, distance=OVERSAMPLING)[0]:
        share, turn_rad = _fit_known(filtered[place::OVERSAMPLING][: len(KNOWN)])
        if share >= IS_SYNC:
            yield int(place), turn_rad


def _fit_known(symbols: Iq) -> tuple[float, float]:
    """The share of the power that the known symbols explain, at the best carrier offset."""
    explained = np.abs(fft.fft(symbols * KNOWN.conj(), _TURNS)) ** 2 / len(KNOWN)
    best = int(explained.argmax())
    power = float(np.sum(np.abs(symbols).astype(float) ** 2))
    return explained[best] / power if power else 0.0, 2 * np.pi * fft.fftfreq(_TURNS)[best]


def _burst(baseband: Iq, place: int, turn_rad: float, pulse: Pulse) -> Heard | None:
    """None if the recording ends first."""
    first = max(place - _MARGIN, 0)
    longest = OVERSAMPLING * _symbols(Header(0, MAX_BYTES).scrambled_bits)
    cut = baseband[first : place + longest + _MARGIN]
    centred = cut * np.exp(-1j * turn_rad / OVERSAMPLING * np.arange(len(cut)))
    filtered = _filtered(centred, pulse)
    trials = place - first + np.linspace(-2, 2, 17)
    known = _sampled(filtered, trials[:, None] + OVERSAMPLING * np.arange(len(KNOWN)))
    start = trials[np.argmax([_fit_known(symbols)[0] for symbols in known])]

    places = start + OVERSAMPLING * np.arange(_symbols(HEADER_BITS))
    bits, rest_rad = _detected(_sampled(filtered, places))
    if header := read_header(bits):
        places = _symbol_places(filtered, start, _symbols(header.scrambled_bits))
        bits, rest_rad = _detected(_sampled(filtered, places))
        bits = bits[: header.scrambled_bits]
    if places[-1] > len(cut) - 2 * OVERSAMPLING:
        return None
    sync_from = round(start + OVERSAMPLING * (LEAD_SYMBOLS - RISE_SYMBOLS - 0.5))
    return Heard(
        start_s=float(first + start - OVERSAMPLING * (RISE_SYMBOLS + 0.5)) / BASEBAND_RATE_HZ,
        offset_hz=float(turn_rad + rest_rad) / (2 * np.pi) * SYMBOL_RATE_HZ,
        power=float(np.mean(np.abs(cut[sync_from:][: OVERSAMPLING * SYNC_SYMBOLS]) ** 2)),
        bits=bits,
        content=read_content(header, bits) if header else Content(None),
    )


def _symbols(bits_after_sync: int) -> int:
    return len(KNOWN) + math.ceil(bits_after_sync / BITS_PER_SYMBOL)


def _symbol_places(filtered: Iq, start: float, count: int) -> Floats:
    """The power peaks once a symbol. A line through the phase of that ripple follows the clock."""
    nominal = start + OVERSAMPLING * np.arange(count, dtype=float)
    samples = np.arange(max(round(start), 0), min(round(nominal[-1]), len(filtered)))
    spans = np.array_split(samples, max(count // TIMING_SPAN_SYMBOLS, 1))
    if len(spans) < 3:  # too short to drift, and the sync field times it better
        return nominal
    ripples = []
    for span in spans:
        power = np.abs(filtered[span]) ** 2
        ripples.append((power - power.mean()) @ np.exp(2j * np.pi * (span - start) / OVERSAMPLING))
    late = np.unwrap(np.angle(ripples)) * OVERSAMPLING / (2 * np.pi)
    line = np.polyfit([span.mean() for span in spans], late, 1)
    return np.asarray(nominal + np.polyval(line, nominal))


def _sampled(filtered: Iq, places: Floats) -> Iq:
    return np.asarray(ndimage.map_coordinates(filtered, places[None], mode="nearest"))


def _detected(symbols: Iq) -> tuple[Bits, float]:
    """The bits after the sync field, and what was left of the carrier's turn in a symbol."""
    steps = np.angle(symbols[1:] * symbols[:-1].conj()) / STEP_RAD
    rest = float(np.mean(steps - np.rint(steps)))
    decided = np.rint(steps - rest).astype(np.int64)
    return bits_of_steps(decided[len(KNOWN) - 1 :]), rest * STEP_RAD
