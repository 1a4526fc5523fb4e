"""Decoding the GBAS bursts in an I/Q file."""

import json
from pathlib import Path

from harness.errors import InputError
from harness.readers.rf.iq import read_iq
from harness.readers.rf.recording import MAX_RATE_HZ, check_stated_rate
from harness.readers.tables.text import read_text
from harness.signals.gbas_make import FILES
from instruments.signals.vdb.pulse import Pulse
from instruments.signals.vdb.tally import VdbReading, tally
from instruments.signals.vdb.tuner import MIN_RATE_HZ, receive

MAX_DESCRIPTION_BYTES = 1_000_000


def measure_gbas(
    path: Path,
    rate_hz: float | None = None,
    *,
    offset_khz: float | None = None,
    roll_off: float | None = None,
    root: bool | None = None,
) -> VdbReading:
    """`rate_hz` is for a file with no header, and `offset_khz` chooses among channels."""
    recording = read_iq(path)
    made_rate_hz, made = _as_made(path)
    try:
        pulse = Pulse(made.roll_off if roll_off is None else roll_off, root or made.root)
    except ValueError as error:
        raise InputError(str(error)) from None
    if recording.rate_hz is not None:
        check_stated_rate(path, recording.rate_hz, rate_hz)
        rate_hz = recording.rate_hz
    elif rate_hz is None:
        rate_hz = made_rate_hz
    if rate_hz is None:
        raise InputError(
            f"{path}: not a WAV file. If it holds raw I/Q, give its sample rate with --rate."
        )
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{path}: a sample rate of {rate_hz:.10g} Hz does not suit GBAS. "
            f"Record at {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, and give --rate in hertz."
        )
    if offset_khz is not None and not abs(offset_khz) < rate_hz / 2e3:
        raise InputError(
            f"{path}: reaches only {rate_hz / 2e3:g} kHz either side of its middle. "
            "Give --offset-khz within that."
        )
    near_hz = None if offset_khz is None else offset_khz * 1e3
    reception = receive(recording.samples, rate_hz, pulse, near_hz)
    duration_s = len(recording.samples) / rate_hz
    if not reception.bursts:
        raise InputError(
            f"{path}: no whole GBAS burst in {duration_s:.3g} s, read as {recording.layout} at "
            f"{rate_hz:.10g} Hz. Check the format and the rate, and record at least a second of "
            "I/Q. Among stronger signals, point to the channel with --offset-khz."
        )
    return tally(reception, duration_s)


def _as_made(path: Path) -> tuple[float | None, Pulse]:
    """The clock and the pulse, where `signal make` wrote the file and described it."""
    beside = path.with_name("signal.json")
    if path.name not in FILES or not beside.exists():
        return None, Pulse()
    try:
        made = json.loads(read_text(beside, MAX_DESCRIPTION_BYTES))
        shape = made["unverified"]
        return float(made["iq_rate_hz"]), Pulse(shape["roll_off"], bool(shape["root"]))
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(
            f"{beside}: not as `navbench signal make --service gbas` writes it. Check that "
            f"{path.name} is the GBAS signal, or move it to a folder of its own."
        ) from None
