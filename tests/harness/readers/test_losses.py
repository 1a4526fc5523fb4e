import datetime
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from harness.config.calibration import CalibrationSource, load_calibration
from harness.errors import InputError
from harness.readers.rf.touchstone import MAX_BYTES, read_s21

SAMPLES = Path(__file__).parents[2] / "samples" / "losses"
ROWS = "100 -30 0 -20 10 -50 10 -30 0\n120 -30 0 -21 10 -50 10 -30 0\n"
HALF = "100 -30 0 -20 10 -30 0\n120 -30 0 -21 10 -30 0\n"
V1 = "# MHz S DB R 50\n"
V2 = f"[Version] 2.0\n{V1}[Number of Ports] 2\n"


def gains_db(name):
    source = CalibrationSource(
        date=datetime.date(2026, 1, 1), uncertainty_db=0.4, losses=[{"file": name, "path": "nav"}]
    )
    return load_calibration(source, SAMPLES / "bench.toml").curves[0].gain_db


def s21(folder, text, encoding="utf-8"):
    (folder / "a.s2p").write_text(text, encoding=encoding)
    return read_s21(folder / "a.s2p")


@pytest.mark.parametrize(
    "name", ["refnext.ts", "lower.ts", "inf.s2p", "cyr.s2p", "two_remarks.csv"]
)
def test_files_as_analysers_and_people_write_them(name):
    assert gains_db(name) == (-29.2, -29.4)


def test_a_75_ohm_port_is_converted():
    # With r = (50 - 75) / (50 + 75), S21 changes by sqrt(1 - r²) / (1 - r S22): -0.232 dB.
    assert gains_db("ref75.ts") == pytest.approx((-29.432, -29.632), abs=0.001)


@pytest.mark.parametrize(
    ("name", "words"),
    [("dup.s2p", "no frequency twice"), ("bad_path.csv", "row 2: path = 'nav.'. Use one of")],
)
def test_a_refusal_is_one_line(name, words):
    with pytest.raises(InputError) as refusal:
        gains_db(name)
    assert words in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "#db r 50 mhz\n" + ROWS,
        "# exported by tool\n#\n" + V1 + V1 + ROWS,
        "# MHz, S, DB, R, 50\n" + ROWS,
        "# MHz S DB R=50 Ohm\n" + ROWS,
        V1 + "".join(reversed(ROWS.splitlines(keepends=True))),
        V1 + ROWS.replace("-20", "\u221220,0").replace(" -50", "\n-50"),
        V1 + ROWS.replace("-50", "nan") + "120 1 2 3 4\n",
        "! Port Impedance as set\n! Gamma 1\n" + V1 + ROWS,
        V2 + ROWS + "[Noise Data]\n130 1 2 3 4\n[End]\nSaved by hand",
        V2 + "[Begin Information]\nCable 4\n[End Information]\n[Reference] 50\n50\n" + ROWS,
        V2 + "[Two-Port Data Order] 21_12\n[Matrix Format] Upper\n" + HALF,
        V2.replace("R 50", "R 75") + "[Reference] 50 50\n" + ROWS,
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_layout_gives_the_same_curve(tmp_path, text, encoding):
    assert sorted(s21(tmp_path, text, encoding)) == [(100, -20), (120, -21)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ROWS, "not a two-port"),
        (V1, "not a two-port"),
        ("# exported by tool\n" + ROWS, "not a two-port"),
        (V1 + "".join(f"{80 + n} 0.01 0.02\n" for n in range(201)), "not a two-port"),
        (V1.replace("DB", "DB/ANG") + ROWS, "line 1: 'db/ang' does not belong"),
        (V1.replace("MHz", "Mz") + ROWS, "line 1: 'mz' does not belong"),
        (V1.replace("DB", "DB RI") + ROWS, "line 1: 'ri' does not belong"),
        ("# data in dB\n" + V1 + ROWS, "line 1: 'data' does not belong"),
        ("# GHz S MA\n" + V1 + ROWS, "line 2: this # line disagrees"),
        (V2 + "[Number of Frequencies] 5\n" + ROWS, "states 5 frequencies, but holds 2"),
        (V1 + ROWS[:-6], "not a two-port"),
        (V2.replace("] 2\n", f"] {'9' * 5000}\n") + ROWS, "not a two-port"),
        (V1.replace("S", "Z") + ROWS, "line 1: these are not S-parameters"),
        (V1 + ROWS + "end of sweep", "line 4: 'end of sweep' is not a row of numbers"),
        (V1 + ROWS.replace("-21", "-inf"), "no value at 120 MHz"),
        (V1 + ROWS.replace("-21", "9" * 5000), "no value at 120 MHz"),
        (V2 + "[Reference] 50 0\n" + ROWS, "line 4: the reference"),
        ("# MHz S RI R 75\n100 0.1 0 0.1 0 0 0 0 0", "takes all four"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_touchstone_files_are_explained(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        s21(tmp_path, text)


def test_the_size_limit(tmp_path):
    with pytest.raises(InputError, match="limit of 20 MB"):
        s21(tmp_path, V1 + ROWS + "!" * MAX_BYTES)
    with pytest.raises(InputError, match="1,000,000 lines"):
        s21(tmp_path, V1 + "1\n" * 2_000_000)


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("protocol", [0, pickle.HIGHEST_PROTOCOL])
def test_a_pickle_is_never_loaded(tmp_path, protocol):
    content = pickle.dumps(Toucher(tmp_path / "loaded"), protocol)
    (tmp_path / "a.s2p").write_bytes(content)
    with pytest.raises(InputError):
        read_s21(tmp_path / "a.s2p")
    assert not (tmp_path / "loaded").exists()
    pickle.loads(content)
    assert (tmp_path / "loaded").exists()


def test_the_libraries_are_imported_only_when_needed():
    program = (
        "import sys, harness.config.calibration, harness.readers.rf.recording;"
        "sys.exit(bool({'skrf', 'soundfile'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", program], check=True, cwd=SAMPLES.parents[2])
