import struct

import numpy as np
import pytest
import soundfile

from harness.errors import InputError
from harness.readers.rf.recording import read_recording

WORDS = np.arange(-4000, 4000, dtype="<i2")
FORMAT = b"fmt " + struct.pack("<IHHIIHH", 16, 1, 1, 8000, 16000, 2, 16)


def read(folder, content):
    (folder / "a.wav").write_bytes(content)
    return (read_recording(folder / "a.wav").channels[0] * 32768).tolist()


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64", "W64", "FLAC", "AIFF"])
def test_lossless_formats(tmp_path, kind):
    soundfile.write(tmp_path / "a", np.column_stack([WORDS, -WORDS]), 8000, "PCM_16", format=kind)
    recording = read_recording(tmp_path / "a")
    assert recording.rate_hz == 8000
    assert np.array_equal(recording.channels * 32768, [WORDS, -WORDS])


@pytest.mark.parametrize("length", [0, 2**40, 2**64 - 1])
def test_an_unfinished_rf64(tmp_path, length):
    header = b"RF64\xff\xff\xff\xffWAVEds64" + struct.pack("<IQQQI", 28, length, length, 0, 0)
    content = header + FORMAT + b"data\xff\xff\xff\xff" + WORDS.tobytes()
    assert read(tmp_path, content) == WORDS.tolist()


@pytest.mark.parametrize(("bits", "width"), [(24, 4), (20, 4), (64, 8)])
def test_samples_in_wider_words(tmp_path, bits, width):
    body = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 1, 8000, 8000 * width, width, bits)
    body += b"data" + struct.pack("<I", 8000 * width) + (WORDS.astype(f"<i{width}") << 12).tobytes()
    samples = np.array(read(tmp_path, b"RIFF" + struct.pack("<I", len(body)) + body))
    assert samples / samples[-1] == pytest.approx(WORDS / WORDS[-1])


def test_a_chunk_after_the_samples_is_not_sound(tmp_path):
    body = b"WAVE" + FORMAT + b"data" + struct.pack("<I", 16000) + WORDS.tobytes()
    body += b"auxi\4\0\0\0abcd"
    assert read(tmp_path, b"RIFF" + struct.pack("<I", len(body)) + body) == WORDS.tolist()


@pytest.mark.parametrize(
    ("name", "subtype", "channels", "words"),
    [
        ("a.wav", "IMA_ADPCM", 1, "compressed with loss"),
        ("a.ogg", "VORBIS", 1, "not a WAV"),
        ("a.wav", "PCM_16", 9, "more than 8 channels"),
    ],
)
def test_refusals(tmp_path, name, subtype, channels, words):
    soundfile.write(tmp_path / name, np.tile(WORDS[:, None], channels), 8000, subtype)
    with pytest.raises(InputError, match=words):
        read_recording(tmp_path / name)


def test_a_small_flac_cannot_unpack_past_the_limit(tmp_path):
    soundfile.write(tmp_path / "a.flac", WORDS, 8000)
    content = (tmp_path / "a.flac").read_bytes()
    with pytest.raises(InputError, match="more than 100,000,000 samples"):
        read(tmp_path, content[:22] + struct.pack(">I", 10**9) + content[26:])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["WAV", "RF64", "W64", "FLAC", "AIFF"])
def test_a_damaged_header_is_read_or_explained(tmp_path, kind, capfd):
    soundfile.write(tmp_path / "a", WORDS, 8000, format=kind)
    content = (tmp_path / "a").read_bytes()
    for place in range(4, 110):
        for damaged in (content[:place], content[:place] + b"\xff" + content[place + 1 :]):
            try:
                read(tmp_path, damaged)
            except InputError as error:
                assert "Error" not in str(error)
    assert capfd.readouterr().err == ""
