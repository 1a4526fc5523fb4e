"""Measuring a recording of AM audio, on the channel that holds the signal."""

from dataclasses import replace
from pathlib import Path

from harness.errors import InputError
from harness.readers.rf.recording import read_recording
from instruments.quantities import Service
from instruments.signals.measure import (
    STEADY_DDM,
    STEADY_DEG,
    LocalizerReading,
    NotMeasurable,
    VorReading,
    measure_localizer,
    measure_vor,
)

Reading = LocalizerReading | VorReading


def measure_recording(
    path: str | Path, service: str, rate_hz: float | None = None, channel: int | None = None
) -> Reading:
    """`rate_hz` is for raw little-endian 32-bit floats. Channels count from 1."""
    recording = read_recording(Path(path), rate_hz)
    numbers = range(1, len(recording.channels) + 1)
    if channel is not None and channel not in numbers:
        raise InputError(f"{path}: no channel {channel}. Choose one from 1 to {len(numbers)}.")
    localizer = Service(service) is Service.LOC
    measure = measure_localizer if localizer else measure_vor
    readings: dict[int, Reading] = {}
    reasons = []
    for number in [channel] if channel else numbers:
        try:
            readings[number] = measure(recording.channels[number - 1], recording.rate_hz)
        except NotMeasurable as reason:
            reasons.append(str(reason))
    if not readings:
        raise InputError(
            f"{path}: no {'localizer' if localizer else 'VOR'} signal to measure: "
            f"{'; '.join(dict.fromkeys(reasons))}. Check the service and the sample rate, and "
            "record the AM detector's output with no audio filter, clipping or lost samples."
        )
    # A channel that only picks up the other holds the same signal, with more noise.
    number, best = min(readings.items(), key=lambda item: _uncertainty(item[1]))
    if not all(_agree(best, other) for other in readings.values()):
        raise InputError(f"{path}: the channels give different readings. Choose with --channel.")
    if len(numbers) == 1:
        return best
    return replace(best, notes=(*best.notes, f"Measured on channel {number} of {len(numbers)}."))


def _uncertainty(reading: Reading) -> float:
    return reading.uncertainty_deg if isinstance(reading, VorReading) else reading.uncertainty_ddm


def _agree(first: Reading, second: Reading) -> bool:
    allowed = 2 * (_uncertainty(first) + _uncertainty(second))
    if isinstance(first, VorReading) and isinstance(second, VorReading):
        apart_deg = (first.bearing_deg - second.bearing_deg + 180) % 360 - 180
        return abs(apart_deg) <= allowed + STEADY_DEG
    assert isinstance(first, LocalizerReading) and isinstance(second, LocalizerReading)
    return abs(first.ddm - second.ddm) <= allowed + STEADY_DDM
