"""Made-up rows in the layouts that the FCC, the FAA and X-Plane publish."""

import zipfile

import pytest

from harness.errors import InputError
from harness.readers.stations.aero_list import read_aero_list
from harness.readers.stations.fm_list import read_fm_list
from tests.harness.assessment.files import LISTS


def fcc_row(call, service="FM", status="LIC", country="US", h="2.", v="-", amsl="80.", agl="50."):
    return (
        f"|{call:12}|107.1 MHz |{service} |296 |DA  |H    |A  |-  |{status:7}|NOWHERE   |ZZ "
        f"|{country} |BLH-1 |{h:7}kW |{v:7}kW |90.0  |0.0 |9001 |N |44 |0  |10.8  |W |40  |5  "
        f'|24.0  |"Q, INC. |   0.00 km |   0.00 mi |  0.00 deg |{amsl:7}m|0.0    m|-    |0.   '
        f"|-    |{agl:7}m|1 |ab |cd |\n"
    )


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "list.txt").write_text(text, "utf-8")
        return tmp_path / "list.txt"

    return save


def test_an_fm_query_gives_its_licensed_transmitters_and_says_what_it_left_out(saved):
    others = [("B", "FM", "CP MOD"), ("C", "FS"), ("D", "FA", "USE"), ("E", "FM", "-", "CA")]
    text = fcc_row("A") + "".join(fcc_row(*row) for row in others) + fcc_row("F", "FX", agl="")
    listing = read_fm_list(saved(text))
    a, f = listing.stations
    assert (a.latitude, a.longitude, a.erp_dbw) == pytest.approx((44.003, -40.09, 33.01), abs=1e-3)
    assert [(s.site_height_m, s.antenna_height_m) for s in (a, f)] == [(30, 50), (-220, 300)]
    assert "1 CP MOD, 1 FS (auxiliary), 1 FA (allotment), 1 CA (foreign)" in listing.cautions[0]
    assert "For 1, the ground's height is not given" in listing.notes[0]
    more = read_fm_list(saved(text), fcc_include=["cp", "FS", "CA"]).stations
    assert [station.name for station in more] == list("ABCEF")
    with pytest.raises(InputError, match="--fcc-include"):
        read_fm_list(saved(text), fcc_include=["CPP"])


@pytest.mark.parametrize(
    "row",
    [
        fcc_row("B", h="-"),
        fcc_row("B", amsl="0.0"),
        fcc_row("B", status="-"),
        fcc_row("B", "FQ"),
        fcc_row("B").replace("107.1 MHz", ""),
        fcc_row("B").replace("107.1", "-"),
        fcc_row("B", "-").replace("107.1 MHz", "-"),
        fcc_row("B").partition("80.")[0] + "8",
        fcc_row("B").partition("50.")[0] + "5",
        fcc_row("B").replace("|W |", "|  |"),
        fcc_row("B").replace("NOWHERE", "NO|WHERE"),
    ],
)
def test_a_faulty_row_of_an_fm_query_is_unusable_even_at_its_head(saved, row):
    for text in (fcc_row("A") + row, f"{row}\n{fcc_row('A')}", f"{row[:40]}\n{fcc_row('A')}"):
        assert [(r.name, r.effect) for r in read_fm_list(saved(text)).remarks] == [
            ("B", "unusable")
        ]


def test_an_fm_query_takes_our_columns_under_a_header_of_the_users(saved):
    header = "|" * 40 + "suppression_db|site_height_m|mine\n"
    listing = read_fm_list(saved(header + fcc_row("A").strip() + "95|70|x"))
    (station,) = listing.stations
    assert (station.suppression_db, station.site_height_m, station.antenna_height_m) == (95, 70, 10)
    assert [remark.reason for remark in listing.remarks] == ["these columns are not read: mine."]


def test_nasr_navaids(saved):
    text = '"NAV_ID","NAV_TYPE","NAV_STATUS","NAME","LAT_DEG","LAT_DECIMAL","LONG_DECIMAL",'
    text += '"ELEV","FREQ","ALT_CODE"\n'
    text += "".join(
        f'"{ident}","{kind}","{status}","X",44,44.5,-40.5,{feet},{mhz},"{code}"\n'
        for ident, kind, status, feet, mhz, code in (
            ("A", "VORTAC", "OPERATIONAL IFR", 1000, 113, "VL"),
            ("B", "VOR/DME", "SHUTDOWN", "", 113.1, "T"),
            ("C", "VOR", "OPERATIONAL RESTRICTED", 10, 113.2, ""),
            ("D", "FAN MARKER", "OPERATIONAL IFR", 10, "", ""),
            ("E", "VOR", "DECOMMISSIONED", 10, 113.3, "L"),
        )
    )
    listing = read_aero_list(saved(text))
    found = [(n.site_height_m, n.range_km / 1.852, n.minimum_field_only) for n in listing.stations]
    assert found == [
        (304.8, pytest.approx(70), False),
        (0, 25, True),
        (3.048, pytest.approx(130), True),
    ]
    assert [r.name for r in listing.remarks if r.effect == "not applicable"] == ["D", "E"]
    assert "not read: LAT_DEG" in listing.remarks[0].reason


def test_nasr_localizers_are_turned_to_true_north(saved):
    text = "ARPT_ID,RWY_END_ID,ILS_LOC_ID,APCH_BEAR,MAG_VAR,MAG_VAR_HEMIS,COMPONENT_STATUS,"
    text += "LAT_DECIMAL,LONG_DECIMAL,SITE_ELEVATION,LOC_FREQ,BK_COURSE_STATUS_CODE\n"
    text += "ZZZ,36,I-A,2.5,04,W,OPERATIONAL IFR,44,-40,100,110.1,\n"
    text += "ZZZ,09,I-B,80,10,E,OPERATIONAL IFR,44,-40,,110.3,Y\n"
    text += "YYY,09,I-C,80,10,E,OPERATIONAL IFR,44,-40,,110.3,N\n"
    listing = read_aero_list(saved(text))
    found = {n.aero_id: (n.course_deg, n.site_height_m) for n in listing.stations}
    assert found == {"I-A": (358.5, 30.48), "I-B": (90, 30.48), "I-B back course": (270, 30.48)}
    assert [r.name for r in listing.remarks if r.effect == "unusable"] == ["I-C"]


@pytest.mark.parametrize("version", ["1100", "1150", "1200"])
def test_xplane_gls(saved, version):
    # 21050 = 20000 + 2 × 411 + 228, and 228 steps of 25 kHz are 5.7 MHz.
    text = f"""I\n{version} Version - made up.\n
14 44.000 -40.000 60 21050  0.0     90.500 G09A ZZZZ ZZ 09 GLS
14 44.000 -40.000 60 56789  0.0     90.500 R09  ZZZZ ZZ 09 LPV
15 44.005 -40.020 66 21050   80 300090.500 G09A ZZZZ ZZ 09 GLS
15 44.005 -40.020 66 21461   80 320270.500 G27A ZZZZ ZZ 27 GLS
16 44.000 -40.040 60 21050 50.0 300090.500 G09A ZZZZ ZZ 09 GP
99\n"""
    listing = read_aero_list(saved(text))
    found = [
        (n.aero_id, n.service, n.frequency_hz, n.course_deg, n.longitude) for n in listing.stations
    ]
    assert found == [
        ("G09A", "gbas-approach", 113_700_000, 90.5, -40),
        ("G27A", "gbas-approach", 113_700_000, 270.5, -40.02),
    ]
    assert [r.name for r in listing.remarks if r.effect != "not applicable"] == ["G27A"]


@pytest.mark.parametrize("read", [read_fm_list, read_aero_list])
@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('\ufeff<?xml version="1.0"?>\n<stations/>', "XML"),
        ("<stations>\n <station/></stations>", "XML"),
        ("<!DOCTYPE html><html>", "web page"),
        ('\n[\n {"name": "A"}]', "JSON"),
        ('{"type": "FeatureCollection"}', "JSON"),
        ("NAV1ABI VORTAC" + " " * 800, "fixed-width"),
    ],
)
def test_another_format_is_refused_by_its_name(saved, read, text, name):
    with pytest.raises(InputError, match=name):
        read(saved(text))


def test_an_archive_is_refused_as_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "NAV_CSV.zip", "w") as archive:
        archive.writestr("NAV_BASE.csv", "x")
    with pytest.raises(InputError, match="zip archive"):
        read_aero_list(tmp_path / "NAV_CSV.zip")


def test_a_filled_cell_of_ours_takes_the_place_of_ofcoms(saved):
    header, first, second, *_ = (
        (LISTS / "05_ofcom_milliwatt_fm.csv").read_text("utf-8").splitlines()
    )
    added = f"{header},erp_w,antenna_amsl_m\n{first.replace('0.000,001', '0.000,000')},100,70\n"
    stations = read_fm_list(saved(f"{added}{second},,\n")).stations
    assert [(s.erp_dbw, s.antenna_height_m) for s in stations] == [
        (20, 30),
        (pytest.approx(-30), 0),
    ]
    with pytest.raises(InputError, match="Did you mean suppression_db"):
        read_fm_list(saved(f"{header},supression_db\n{first},90\n"))


def test_an_xplane_elevation_of_0_is_taken_from_the_airport_or_doubted(saved):
    text = """I\n1150 Version\n
5  39.251861111 -102.289777778    0 11190 18 120579.970 IOBG KITR K2 33 LOC
12 39.252102778 -102.288900000 4227 11190 25      0.000 IOBG KITR K2 KIT CARSON CO DME-ILS
5  39.240000000 -102.280000000    0 11030 18    150.000 IAAA KITR K2 15 LOC
5  45.000000000 -100.000000000    0 11190 18     90.000 IOBG ZZZZ K3 09 LOC
99\n"""
    listing = read_aero_list(saved(text))
    assert [n.site_height_m for n in listing.stations] == pytest.approx([1288.39, 1288.39, 0])
    reasons = [r.reason for r in listing.remarks if r.effect == "used"]
    assert ["4,227 ft of row 5" in reason for reason in reasons] == [True, True, False]
    assert "sea level" in reasons[2]
