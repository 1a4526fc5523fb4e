"""A sound file, or raw floats, as samples."""

import io
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.readers.tables.text import read_bytes

MAX_RECORDING_BYTES = 100_000_000
MAX_SAMPLES = 100_000_000
MAX_RATE_HZ = 4_000_000
MAX_CHANNELS = 8

# A format is recognised by its first bytes, since soundfile would take some raw floats for MP3.
_LOSSLESS_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"FORM")
_LOSSY_MARKS = (b"ID3", b"OggS")
_SOUND_SUFFIXES = (".wav", ".w64", ".flac", ".aif", ".aiff", ".mp3", ".m4a", ".ogg", ".opus")
_PCM, _FLOAT = 1, 3
_SAVE_AGAIN = "Save it as PCM or floating-point WAV."


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples, with a row for each channel."""

    channels: NDArray[np.float32]
    rate_hz: float


class _Content(io.BytesIO):
    """Bytes whose `seek` never raises. soundfile would print the error of a damaged header."""

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            return super().seek(offset, whence)
        except (ValueError, OverflowError):
            return -1


def read_recording(path: Path, rate_hz: float | None = None) -> Recording:
    """Read a sound file, or raw little-endian 32-bit floats at `rate_hz`."""
    content = read_bytes(path, MAX_RECORDING_BYTES)
    if is_sound_file(path, content):
        recording = sound_recording(path, content)
        check_stated_rate(path, recording.rate_hz, rate_hz)
    elif rate_hz is None:
        raise InputError(
            f"{path}: not a WAV file. If it holds raw 32-bit floats, give their rate with --rate."
        )
    else:
        recording = Recording(np.frombuffer(content, "<f4", len(content) // 4)[None], rate_hz)
    if not 0 < recording.rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{path}: a sample rate of {recording.rate_hz:g} Hz is outside 1 to {MAX_RATE_HZ} Hz. "
            "Give the rate of the audio, in hertz."
        )
    if not np.isfinite(recording.channels).all():
        raise InputError(
            f"{path}: holds values that are not numbers. Save it as WAV, or as little-endian "
            "32-bit floats."
        )
    return recording


def is_sound_file(path: Path, content: bytes) -> bool:
    marked = content.startswith(_LOSSLESS_MARKS + _LOSSY_MARKS)
    return marked or path.suffix.lower() in _SOUND_SUFFIXES


def sound_recording(path: Path, content: bytes) -> Recording:
    if not content.startswith(_LOSSLESS_MARKS):
        raise InputError(f"{path}: not a WAV, FLAC or AIFF file. {_SAVE_AGAIN}")
    return _decoded(path, _with_true_lengths(content))


def check_stated_rate(path: Path, stated_hz: float, given_hz: float | None) -> None:
    if given_hz is not None and not abs(given_hz - stated_hz) < 1:
        raise InputError(
            f"{path}: the file says {stated_hz:g} samples a second, not {given_hz:g}. "
            "Leave out --rate, which is for raw files."
        )


def _decoded(path: Path, content: bytes) -> Recording:
    import soundfile

    try:
        with soundfile.SoundFile(_Content(content)) as file:
            if not file.subtype.startswith(("PCM", "FLOAT", "DOUBLE")):
                raise InputError(f"{path}: compressed with loss, which distorts. {_SAVE_AGAIN}")
            if file.channels > MAX_CHANNELS:
                raise InputError(
                    f"{path}: more than {MAX_CHANNELS} channels. Save only the one to measure."
                )
            if file.frames * file.channels > MAX_SAMPLES:
                raise InputError(
                    f"{path}: holds more than {MAX_SAMPLES:,} samples, or does not say how many. "
                    "Save a part of it as WAV."
                )
            samples = file.read(dtype="float32", always_2d=True)
            return Recording(np.ascontiguousarray(samples.T), file.samplerate)
    except soundfile.SoundFileError:
        raise InputError(
            f"{path}: the sound file cannot be read, being damaged or compressed. {_SAVE_AGAIN}"
        ) from None


def _with_true_lengths(content: bytes) -> bytes:
    """Rebuild a WAV file from its format and its samples, with correct lengths.

    A recorder leaves the lengths wrong when it is killed, or writes to a pipe.
    """
    place, layout = 12, b""
    while content.startswith((b"RIFF", b"RF64")) and place + 8 <= len(content):
        name, size = struct.unpack_from("<4sI", content, place)
        place += 8
        if name == b"fmt ":
            layout = content[place : place + size + size % 2]
        elif name == b"data" and len(layout) >= 16:
            if content[12:16] == b"ds64":  # RF64 keeps the length in its first chunk
                size = int.from_bytes(content[28:36], "little")
            layout, samples = _whole_words(layout, content[place : place + (size or len(content))])
            return _chunk(b"RIFF", b"WAVE" + _chunk(b"fmt ", layout) + _chunk(b"data", samples))
        place += size + size % 2
    return content


def _whole_words(layout: bytes, samples: bytes) -> tuple[bytes, bytes]:
    """Convert what soundfile cannot read: 24 bits kept in 32, and numpy's 64-bit integers."""
    kind, channels, rate_hz, byte_rate, frame_bytes = struct.unpack_from("<HHIIH", layout)
    if kind != _PCM or not 0 < frame_bytes <= 8 * channels:
        return layout, samples
    bits = 8 * (frame_bytes // channels)
    if bits == 64:
        words = np.frombuffer(samples, "<i8", len(samples) // 8)
        kind, samples = _FLOAT, words.astype("<f8").tobytes()
    return struct.pack("<HHIIHH", kind, channels, rate_hz, byte_rate, frame_bytes, bits), samples


def _chunk(name: bytes, content: bytes) -> bytes:
    return name + struct.pack("<I", len(content)) + content
