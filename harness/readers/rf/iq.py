"""An I/Q recording, or a generator's waveform file, as complex samples."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.readers.rf.recording import MAX_RECORDING_BYTES, is_sound_file, sound_recording
from harness.readers.tables.text import read_bytes

# By the suffix of a file with no header: the sample type, its zero, its full scale and its name.
_WORDS = {
    ".bin": (">i2", 0.0, 32768, "Keysight's big-endian 16-bit words"),
    ".cs16": ("<i2", 0.0, 32768, "little-endian 16-bit words"),
    ".cs8": ("i1", 0.0, 128, "signed bytes"),
    ".cu8": ("u1", 127.5, 128, "unsigned bytes"),
}
_FLOATS = ("<f4", 0.0, 1, "little-endian 32-bit floats")
_WV_CLOCK = re.compile(rb"\{CLOCK: ?(\d+(?:\.\d*)?(?:[eE]\+?\d+)?) ?\}")
_WV_DATA = re.compile(rb"\{WAVEFORM-(\d{1,12}): ?#")
LARGEST_SAMPLE = 1e10  # other data, when read as floats, gives values far beyond this


@dataclass(frozen=True, eq=False)
class IqRecording:
    """Complex samples. `rate_hz` is None if the file gives none. `layout` names the format."""

    samples: NDArray[np.complex64]
    rate_hz: float | None
    layout: str


def read_iq(path: Path) -> IqRecording:
    content = read_bytes(path, MAX_RECORDING_BYTES)
    if content.startswith(b"{TYPE:") or path.suffix.lower() == ".wv":
        recording = _rohde_schwarz(path, content)
    elif is_sound_file(path, content):
        recording = _sound(path, content)
    else:
        word, zero, full_scale, layout = _WORDS.get(path.suffix.lower(), _FLOATS)
        recording = IqRecording(_pairs(content, word, zero, full_scale), None, layout)
    if not (np.abs(recording.samples.view(np.float32)) < LARGEST_SAMPLE).all():
        raise InputError(
            f"{path}: read as {recording.layout}, it holds values that are no samples. Save it "
            f"as a WAV file, or give it the suffix of its format: {', '.join(_WORDS)}."
        )
    return recording


def _sound(path: Path, content: bytes) -> IqRecording:
    sound = sound_recording(path, content)
    if len(sound.channels) != 2:
        raise InputError(
            f"{path}: has {len(sound.channels)} channel(s), and I/Q has two. "
            "Record the baseband (I/Q), not the audio."
        )
    samples = np.ascontiguousarray(sound.channels.T).view(np.complex64).ravel()
    return IqRecording(samples, sound.rate_hz, "a sound file with I on the left")


def _rohde_schwarz(path: Path, content: bytes) -> IqRecording:
    data = _WV_DATA.search(content)
    clock = _WV_CLOCK.search(content)
    if not data or not clock:
        raise InputError(
            f"{path}: not an R&S waveform with CLOCK and WAVEFORM tags. It may be encrypted or "
            "damaged. Save the I/Q as a WAV file."
        )
    words = content[data.end() : data.end() + int(data[1]) - 1]
    return IqRecording(_pairs(words, "<i2", 0.0, 32768), float(clock[1]), "an R&S waveform")


def _pairs(content: bytes, word: str, zero: float, full_scale: int) -> NDArray[np.complex64]:
    count = len(content) // (2 * np.dtype(word).itemsize) * 2
    values = np.frombuffer(content, word, count).astype(np.float32)
    with np.errstate(invalid="ignore"):  # the caller refuses what is not a number
        values -= zero
        values /= full_scale
    return values.view(np.complex64)
