import openpyxl
import pytest

from harness.errors import InputError
from harness.readers.thresholds.table import read_thresholds


def read(tmp_path, text, name="lab.csv", encoding="utf-8", **conditions):
    path = tmp_path / name
    path.write_bytes(text.strip("\n").encode(encoding, errors="replace"))
    return read_thresholds([path], **conditions)


def levels(table):
    return {
        key.removesuffix("_50us"): each.level_dbm
        if each.outcome == "threshold"
        else (each.outcome, each.level_dbm)
        for key, each in table.readings.items()
    }


CUADRO_3 = """
Laboratorio de ensayos;;;;;
CUADRO 3 Relación de productos de intermodulación en las frecuencias VOR;;;;;
Frecuencias (MHz);;;Δf³;Umbral (dBm);
f1;f2;fVOR;;-79 dBm;−63 dBm
107,9;107,6;108,2;0,05;-19,5;-14
98,3;88,4;;1 941,00;11;> 15
107,9;105,8;110,0;18,52;-14;—
105,1;101,0;;182,30;+0,5;
107,9;97,9;117,9;2 000,00;;>12
NOTA 1 – Medido a 23 °C;;;;;
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_cuadro_as_printed(tmp_path, encoding):
    text = CUADRO_3.replace("−", "-") if encoding == "cp1252" else CUADRO_3
    table = read(tmp_path, text, encoding=encoding)
    assert levels(table) == {
        "vor_b1_108.2_-79dBm_107.9_107.6": -19.5,
        "vor_b1_108.2_-63dBm_107.9_107.6": -14,
        "vor_b1_108.2_-79dBm_98.3_88.4": 11,
        "vor_b1_108.2_-63dBm_98.3_88.4": ("above_max", 15),
        "vor_b1_110.0_-79dBm_107.9_105.8": -14,
        "vor_b1_110.0_-79dBm_105.5_101.0": 0.5,
        "vor_b1_117.9_-63dBm_107.9_97.9": ("rig_limit", 12),
    }
    assert table.unused == []
    assert [note for note in table.notes if "row 8" in note and "misprint" in note]
    assert not table.simulated


@pytest.mark.parametrize(
    "header",
    [
        "f1;f2;floc;Δf3;Umbral -86 dBm;Umbral -70 dBm",
        "F1 (MHz);F2 (MHz);Wanted frequency;delta f^3;Threshold at -86 dBm;Threshold at -70 dBm",
        "f1;f2;f_loc;Δf³;Nivel de la señal deseada (dBm);\n;;;;-86;-70",
        "f1;f2;f_loc;Δf³;Umbral;\n;;;;-86 dBm;-70 dBm",
        ";;;;-86 dBm;-70 dBm\nf1;f2;fLOC;Δf³;Umbral;Umbral",
        "Frecuencias MF;;Frecuencia del localizador;Δf³;Umbral (dBm);\nf1;f2;;;-86;-70",
        "Receptor:;KX 165\nf1;f2;floc;Δf³;-86;-70",
        "Cuadro 1\nFrecuencias;;;Δf³;Umbral (dBm);\n;;;;Nivel deseado;\nf1;f2;floc;;-86;-70",
    ],
)
def test_headers(tmp_path, header):
    table = read(tmp_path, f"{header}\n107,5;106,9;108,1;0,43;-13;-9\n106,5;104,9;;8,19;-5;0")
    assert list(levels(table).items()) == [
        ("loc_b1_108.1_-86dBm_107.5_106.9", -13),
        ("loc_b1_108.1_-70dBm_107.5_106.9", -9),
        ("loc_b1_108.1_-86dBm_106.5_104.9", -5),
        ("loc_b1_108.1_-70dBm_106.5_104.9", 0),
    ]
    assert table.unused == []


def test_several_tables_in_one_sheet(tmp_path):
    table = read(
        tmp_path,
        """
Cuadro 2
f1;f2;f3;floc;Δf³;-86 dBm
104,5;98,5;92,9;110,1;1 117,00;5
99,5;98,7;88,1;2 658,00;;8

Tipo A1: relación de protección (dB)
floc;Δf (MHz);-86 dBm
108,1;0;11
;-0,05;4
;0,30;< -101

Interferencia A2
floc;f MF;Modulada;Relación de protección a -86 dBm
108,1;107,9;sí;-71
;;no;-82

Umbrales B1 con separación
floc;f1;f2;Δf (kHz);-86 dBm
108,1;105,5;102,9;0;-2
;;;-50;-20
;;103,0;100;4

B2
fVOR;f1;Umbral -79 dBm
112;107,9;-4 ± 1,5
""",
    )
    assert levels(table) == {
        "loc_b1_110.1_-86dBm_104.5_98.5_92.9": 5,
        "loc_b1_110.1_-86dBm_99.5_98.7_88.1": 8,
        "loc_a1_108.1_-86dBm_108.1": -97,
        "loc_a1_108.1_-86dBm_108.05": -90,
        "loc_a1_108.1_-86dBm_108.4": ("above_max", 15),
        "loc_a2_108.1_-86dBm_107.9": -15,
        "loc_a2_108.1_-86dBm_107.9_cw": -4,
        "loc_b1-offset_108.1_-86dBm_105.5_102.9": -2,
        "loc_b1-offset_108.1_-86dBm_105.5_102.85": -20,
        "loc_b1-offset_108.1_-86dBm_105.5_103.0": 4,
        "vor_b2_112.0_-79dBm_107.9_cw": -4,
    }
    assert table.unused == []
    assert table.readings["vor_b2_112.0_-79dBm_107.9_cw"].uncertainty_db == 1.5


def test_a_workbook_with_merged_cells_and_several_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Informe 17"])
    first, second = book.create_sheet("Cuadro 1"), book.create_sheet("B2")
    for row in (
        ["Localizador"],
        ["Frecuencias (MHz)", None, None, "Δf³", "Umbral (dBm)"],
        ["f1", "f2", "floc", None, -86, -70],
        [107.9, 107.7, 108.1, 0.01, -20, -15.5],
        [98.1, 88.1, None, 2000, 11, "> 15"],
    ):
        first.append(row)
    for cells in ("A1:F1", "A2:C2", "D2:D3", "E2:F2", "C4:C5"):
        first.merge_cells(cells)
    second.append(["floc", "FM", "-86 dBm"])
    second.append([108.1, 107.9, -4])
    book.save(tmp_path / "lab.xlsx")
    table = read_thresholds([tmp_path / "lab.xlsx"])
    assert levels(table) == {
        "loc_b1_108.1_-86dBm_107.9_107.7": -20,
        "loc_b1_108.1_-70dBm_107.9_107.7": -15.5,
        "loc_b1_108.1_-86dBm_98.1_88.1": 11,
        "loc_b1_108.1_-70dBm_98.1_88.1": ("above_max", 15),
        "loc_b2_108.1_-86dBm_107.9_cw": -4,
    }
    assert table.unused == []


def test_a_caption_between_rows_changes_the_wanted_level(tmp_path):
    table = read(
        tmp_path,
        "f1;f2;floc;Umbral\nSeñal deseada -86 dBm\n107,5;106,9;108,1;-13\n"
        "Señal deseada -70 dBm\n106,5;104,9;108,1;0",
    )
    assert list(levels(table)) == [
        "loc_b1_108.1_-86dBm_107.5_106.9",
        "loc_b1_108.1_-70dBm_106.5_104.9",
    ]


def test_a_wanted_level_is_never_guessed(tmp_path):
    text = "f1;f2;floc;Umbral (dBm)\n107,5;106,9;108,1;-13"
    with pytest.raises(InputError, match=r"lab.csv, row 1: .*--wanted-dbm"):
        read(tmp_path, text)
    assert levels(read(tmp_path, text, wanted_dbm=-70)) == {"loc_b1_108.1_-70dBm_107.5_106.9": -13}


def test_limits_and_margins_are_not_thresholds(tmp_path):
    table = read(
        tmp_path,
        "f1;f2;floc;Margen -86 dBm;Umbral límite -86 dBm;Umbral -86 dBm;Ruido -70 dBm\n"
        "107,5;106,9;108,1;7;-20;-13;3;4",
    )
    assert levels(table) == {"loc_b1_108.1_-86dBm_107.5_106.9": -13}
    assert "not read: Ruido -70 dBm, column 8 (no heading)" in table.notes[0]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("106,5;104,8;108,1;-5", "falls on 108.2 MHz"),
        ("104,9;106,5;108,1;-5", "falling order"),
        ("106,5;104,9;108,1;approx -5", "is not a level"),
        ("106,5;104,9;108,1;95", "outside"),
        ("106500;104900;108100;-5", "Check its unit"),
        ("106,5;;108,1;-5", "f2 is empty"),
        ("107,5;106,9;108,1;-11", "given twice"),
    ],
)
def test_a_row_that_cannot_be_used_is_named(tmp_path, row, reason):
    table = read(tmp_path, f"f1;f2;floc;-86 dBm\n107,5;106,9;108,1;-13\n{row}")
    assert levels(table) == {"loc_b1_108.1_-86dBm_107.5_106.9": -13}
    (line,) = table.unused
    assert "lab.csv, row 3: " in line
    assert reason in line


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("name;value\nx;1", "no table of thresholds"),
        ("f1;f2;floc;Δf³\n107,5;106,9;108,1;0,43", "no threshold or protection ratio"),
        ("f1;f2;floc;Umbral (dBµV) -86 dBm\n107,5;106,9;108,1;40", "not in dBm"),
        ("floc;Δf;-86 dBm\n108,1;0;11", "thresholds, protection ratios or differences"),
        ("floc;f1;Umbral -86 dBm\n108,1;107,9;-4", "A1, A2 or B2"),
        ("f1,f2,floc,-86 dBm\n107.5,106.9,108.1,-13,5", "more cells than the header"),
        ("f1;f2;floc;-86;f1;f2;floc;-86\n107,5;106,9;108,1;-13;1;1;1;1", "two columns give"),
    ],
)
def test_a_table_that_would_be_a_guess_is_refused(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, text)
