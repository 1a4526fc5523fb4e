import json
import re

import pytest

from harness.assessment.limits import decca_limit, dvbt_limit, fm_limit, loran_c_limit
from harness.errors import InputError
from procedures.criteria import m1830
from scenarios.command import navbench


@pytest.mark.parametrize(
    ("case", "options", "dbm", "clause"),
    [
        (("loc", "a1", 108.1, 108.1), {}, -98.5 - 14, "Table 2"),
        (("vor", "a1", 112, [104, 96.075]), {}, -91.5 - 1.5, "Table 2"),
        (("gbas", "a1", 112, 112.2), {}, -84.5 + 38, "M.1841"),
        (("loc", "a2", 108.1, 107.9), {"wanted_dbm": -86}, -36, "Table 3"),
        (("vor", "a2", 108.2, 107.9), {"wanted_dbuv_m": 60}, -70.5 + 68, "Table 3"),
        (("loc", "b1", 108.1, [107.7, 107.9]), {}, -(81 + 12.5) / 3, "eq. 10"),
        # g = 20, 26.02 and 29.54; the product is 50 kHz off.
        (("vor", "b1", 108.15, [104.1, 100.1, 96.1]), {}, (75.56 - 87 - 12.5) / 3 + 2, "eq. 11"),
        # 28 log 10 = 28 and 28 log 20 = 36.43.
        (("vor", "b1", 112, [102, 92]), {"receiver": "Montreal"}, (92.43 - 133 - 9.5) / 3, "eq. 4"),
        (("gbas", "b1", 108.1, [107.9, 107.7]), {"wanted_dbm": -72}, -27, "M.1841 eq. 4"),
        (("loc", "b2", 108.1, 104.1), {"wanted_dbm": -76}, -10 + 20 + 5 - 3, "eq. 13"),
        (("loc", "b2", 108.1, 88), {}, 15, "eq. 13"),
        (("loc", "b2", 108.1, 104.1), {"receiver": "montreal"}, 0, "eq. 9"),
        (("gbas", "b2", 114, 107), {"wanted_dbm": -62}, 5 + 5 - 3, "stand-in"),
        (("com", "b1", 118.1, [107.9, 97.7]), {}, -5, "4.4.1.1"),
        (("com", "b2", 136, 100), {}, -5, "4.4.1.2"),
    ],
)
def test_limits_in_the_fm_band(case, options, dbm, clause):
    limit = fm_limit(*case, **options)
    assert limit.value == pytest.approx(dbm, abs=0.01)
    assert clause in limit.clause


@pytest.mark.parametrize(
    ("offset_hz", "options", "ratio_db"),
    [
        (0.5, {"channel": "5f"}, 15),
        (0.5, {"channel": "5f", "pulse": True}, 12),
        (0.5, {"channel": "8,2F", "pulse": True}, 15),
        (-4, {"channel": "9f"}, 15),
        (7, {"channel": "9f"}, 15),
        (10, {"channel": "9f"}, 8 - 6),
        (-35, {"channel": "8f"}, 8 - 17.5),
        (500, {}, 15 - 60),
    ],
)
def test_decca(offset_hz, options, ratio_db):
    assert decca_limit(offset_hz, 50, **options).value == 50 - ratio_db


def test_a_loran_signal_of_43_allows_23():
    assert loran_c_limit(100, 43).value == 23


def test_the_near_synchronous_test():
    # A GRI of 50 ms has a line every 10 Hz.
    values = [loran_c_limit(95 + hz / 1000, gri=5000).value for hz in (0.9, 1, 5, 9.1)]
    assert values == [23, None, None, 23]


def test_a_loran_curve(tmp_path):
    curve = tmp_path / "fig1.csv"
    curve.write_text("frequency_khz;unwanted_to_wanted_db\n80;10\n90;-10\n", "utf-8")
    assert loran_c_limit(82.5, 45, curve=curve).value == 50
    assert loran_c_limit(90, 45, curve=curve).value == 25  # the stated point is the lower
    assert loran_c_limit(90, 45, curve=curve, fsk=True).value == 35
    assert "Outside your curve" in loran_c_limit(79, curve=curve).notes[0]


@pytest.mark.parametrize(
    ("system", "offset_mhz", "options", "dbuv_m"),
    [
        ("AA8", -8, {}, 42 + 27),
        ("aa8", 8, {"mask": "sensitive"}, 42 + 40),
        ("aa8", 5, {"cross_polarised": True}, 42 + 10.5 + 16),
        ("bd", -6, {}, 52 + 34),
        ("bd", 6, {"mask": "sensitive", "combined": True}, 59 + 39),
        ("ba", 0, {"combined": True}, 33 + 2.8),
        ("bc", 16, {"mask": "sensitive"}, 73 + 92.4),
        ("aa2", 8, {"combined": True}, 28 + 19.9),
        ("ab-1", -17, {}, 13 + 80.6),
        ("ab-2", 5, {}, 13 + 12.1),
    ],
)
def test_dvbt(system, offset_mhz, options, dbuv_m):
    assert dvbt_limit(system, offset_mhz, **options).value == pytest.approx(dbuv_m)


def test_every_dvbt_ratio_against_the_text(shared_data):
    text = (shared_data.parent / "standards" / "M.1830.es.txt").read_text("utf-8")
    rows = [
        [float(cell.replace(",", ".")) for cell in row.split("\t")]
        for row in re.findall(r"^(?:Δf|Relación de protección \(dB\))\t(.*)$", text, re.MULTILINE)
    ]
    printed = [tuple(zip(*pair, strict=True)) for pair in zip(rows[::2], rows[1::2], strict=True)]
    ours = [curve.points for system in list(m1830.SYSTEMS.values())[1:] for curve in system.ratios]
    assert ours == printed


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        (fm_limit("loc", "a1", 108.1, 108.35), "outside the table"),
        (fm_limit("loc", "a2", 108.1, 108.0), "starts at 150 kHz"),
        (fm_limit("loc", "a2", 108.1, 107.7), "beyond 300 kHz"),
        (fm_limit("loc", "b1", 108.3, [107.9, 107.7]), "beyond 150 kHz"),
        (fm_limit("com", "b1", 129, [107.9, 87]), "above 128.5"),
        (fm_limit("com", "a2", 118, 107.9), "cannot occur"),
        (decca_limit(501, 50), "Outside"),
        (loran_c_limit(85), "needs a curve"),
        (loran_c_limit(100, fsk=True), "needs a curve"),
        (dvbt_limit("aa8", 12.1), "Outside"),
        (dvbt_limit("ab-1", 0, combined=True), "combined"),
    ],
)
def test_outside_a_table_there_is_no_value(limit, reason):
    assert limit.value is None
    assert reason in limit.notes[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fm_limit("loc", "b3", 108.1, 107), "a1, a2, b1, b2"),
        (lambda: fm_limit("loc", "b2", 114, 107), "108 to 112"),
        (lambda: fm_limit("loc", "b1", 108.1, 107), "2 or 3"),
        (lambda: fm_limit("loc", "b2", 108.1, float("nan")), "87 to 108"),
        (lambda: fm_limit("gbas", "b2", 114, 107, receiver="montreal"), "one receiver"),
        (lambda: fm_limit("loc", "b2", 108.1, 107, receiver="none"), "no such receiver"),
        (lambda: loran_c_limit(100, gri=99600), "tens of"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("command", "value"),
    [
        ("loc b1 --frequency-mhz 108.1 --fm-mhz 107.9 --fm-mhz 107.7 --wanted-dbm -86", -27),
        ("vor a2 --frequency-mhz 108.2 --fm-mhz 107.9", -23.5),
        ("decca --offset-hz -100 --wanted-dbuv-m 40", 62),
        ("loran-c --frequency-khz 100 --gri 9960", 23),
        ("dvbt aa8 --offset-mhz -8 --cross-polarised", 85),
    ],
)
def test_the_command(command, value):
    assert f": {value} dB" in navbench("limit", *command.split()).out
    assert json.loads(navbench("limit", *command.split(), "--json").out)["value"] == value
