import zipfile

import openpyxl
import pytest

from harness.errors import InputError
from harness.readers.tables import grid
from harness.readers.tables.table_file import Column, RowError, read_grid, read_table

COLUMNS = [Column("f_mhz"), Column("loss_db", ("perdida db",)), Column("note", required=False)]
VALUES = [(107.9, -1.5), (88.0, 1234.5)]


def values(path):
    return [(r.number("f_mhz"), r.number("loss_db")) for r in read_table(path, COLUMNS).rows]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "f_mhz,loss_db\n107.9,-1.5\n88,1234.5",
        'f_mhz,loss_db\r\n"107,9","-1,5"\r\n88,"1.234,5"\r\n',
        "Cable 3, measured, by us\n\n F (MHz) ; PÉRDIDA dB\n107,900;−1,500\n;\n88;1\u00a0234,5\n",
        "sep=|\nloss_db|f_mhz|\n-1.5|107.9|\n# checked\n1,234.5|8.8e1|\n",
        'f_mhz\tloss_db\tnote\n107.9\t-1.5\t"a;b\nc"\nf_mhz\tloss_db\tnote\n88\t1234.5\n',
    ],
)
def test_a_table_as_people_save_it(saved, text, encoding):
    assert values(saved(text, encoding)) == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("f_mhz,loss_db\n", "no rows"),
        ("f_mhz,los\n1,2", "no column loss_db"),
        ("f_mhz,loss_db,nota\n1,2,3", "Did you mean note"),
        ("f_mhz,loss_db,Loss dB\n1,2,3", "two columns"),
        ("title\nf_mhz,loss_db\n\n1,nan", "row 4: loss_db = 'nan' is not a number"),
        ("f_mhz,loss_db\n107,9,2", "row 2: more cells"),
        ("f_mhz,loss_db,note\n107,9,2,\n88,1,", "row 2: more cells"),
        ('f_mhz,loss_db,note\n1,2,"open\n3,4,\n', "row 2: a quotation mark"),
    ],
)
def test_bad_tables_name_the_place(saved, text, message):
    with pytest.raises(InputError, match=message):
        values(saved(text))


@pytest.mark.parametrize("row", ["88;1,250", "88.5;1,250", "88,5;1.250"])
def test_an_ambiguous_number_stops_the_whole_file(saved, row):
    with pytest.raises(InputError, match=r"could be 1\.25 or 1250") as caught:
        values(saved(f"f_mhz;loss_db\n{row}"))
    assert not isinstance(caught.value, RowError)


def test_western_european_text_is_read_and_another_code_page_refused(saved):
    text = "f_mhz,loss_db,note\r\n1,2,{}\r\n"
    table = read_table(saved(text.format("Estações"), "cp1252"), COLUMNS)
    assert table.rows[0].text("note") == "Estações"
    with pytest.raises(InputError, match=r"line 2: .* Save it as UTF-8"):
        values(saved(text.format("Радио"), "cp1251"))


def workbook(path, *rows, merge=()):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("data")
    for row in rows:
        sheet.append(row)
    for cells in merge:
        sheet.merge_cells(cells)
    book.save(path)
    return path


def test_a_workbook_with_a_cover_sheet_a_title_and_merged_cells(tmp_path):
    rows = [["Title"], [], ["F MHz", "Loss dB"], [107.9, "-1,5"], [None, 3]]
    path = workbook(tmp_path / "t.xlsx", *rows, merge=["A1:B1", "A4:A5"])
    assert values(path) == [(107.9, -1.5), (107.9, 3)]
    assert read_grid(path).rows[0].cells == ("Read me",)


def test_a_formula_that_was_never_calculated_is_not_an_empty_cell(tmp_path):
    with pytest.raises(InputError, match="never calculated"):
        values(workbook(tmp_path / "t.xlsx", ["f_mhz", "loss_db"], [1, "=1+1"]))


def test_limits_of_size(tmp_path, saved, monkeypatch):
    monkeypatch.setattr(grid, "MAX_UNZIPPED_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 10_001)
    with pytest.raises(InputError, match="unpacks to more"):
        values(tmp_path / "t.xlsx")
    monkeypatch.setattr(grid, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="more than 3 rows"):
        values(saved("f_mhz,loss_db\n" + "1,2\n" * 3))


def test_a_damaged_workbook(tmp_path):
    path = workbook(tmp_path / "t.xlsx", ["f_mhz"])
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="not a readable xlsx"):
        values(path)
