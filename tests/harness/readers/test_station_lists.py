import pytest

from harness.errors import InputError
from harness.readers.stations.aero_list import read_aero_list
from harness.readers.stations.fm_list import read_fm_list

FM = {"name": "P", "frequency_mhz": "107.9", "latitude": "51", "longitude": "-3"}
FM |= {"site_height_m": "10", "antenna_height_m": "20", "erp_dbw": "30"}
AERO = {"ident": "I", "service": "loc", "frequency_mhz": "108.1", "latitude": "51"}
AERO |= {"longitude": "-3", "site_height_m": "10", "course_deg": "90", "range_km": ""}


@pytest.fixture
def table(tmp_path):
    def save(base, *changes):
        header = list(dict.fromkeys(key for row in (base, *changes) for key in row))
        rows = [header, *([(base | change).get(key, "") for key in header] for change in changes)]
        (tmp_path / "list.csv").write_text("\n".join(map("\t".join, rows)), "utf-8")
        return tmp_path / "list.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "-0.5125",
        "−0,5125",
        "0°30'45\"W",
        "W 0 30 45",
        "-0:30:45",
        "0º 30,75′ O",
        "0003045W",
        "000W3045",
    ],
)
def test_a_longitude_in_any_form(table, text):
    assert read_fm_list(table(FM, {"longitude": text})).stations[0].longitude == -0.5125


@pytest.mark.parametrize(
    ("cells", "dbw"),
    [
        ({"erp_w": "2000"}, 33.01),
        ({"erp_kw": "0,5"}, 26.99),
        ({"erp_h_kw": "1", "erp_v_dbw": "30"}, 31),
        ({"erp_h_w": "100", "erp_v_w": "1000"}, 30),
        ({"erp_h_w": "0", "erp_v_w": "10"}, 10),
    ],
)
def test_power_in_any_unit(table, cells, dbw):
    station = read_fm_list(table(FM | {"erp_dbw": ""}, cells)).stations[0]
    assert station.erp_dbw == pytest.approx(dbw, abs=0.01)


def test_patterns_as_attenuation_or_as_corrections(table):
    cells = {"horizontal_pattern_db": "0 3,5" + " 1" * 34, "vertical_pattern_db": "0:0; 90:-20"}
    station = read_fm_list(table(FM, cells)).stations[0]
    assert station.horizontal_db[:3] == (0, -3.5, -1)
    assert station.vertical_db.at(45) == -10


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ({"frequency_mhz": "1079"}, "outside 87 to 108"),
        ({"latitude": "3°30'W"}, "not a latitude"),
        ({"latitude": "51 61 00 N"}, "not a latitude"),
        ({"latitude": "-51 30 S"}, "not a latitude"),
        ({"latitude": "91"}, "beyond 90"),
        ({"longitude": "30.095-"}, "not a longitude"),
        ({"longitude": "00030W"}, "not a longitude"),
        ({"longitude": "0000130"}, "not a longitude"),
        ({"site_height_m": ""}, "empty"),
        ({"erp_dbw": "5000"}, "its unit"),
        ({"erp_kw": "10"}, "disagree"),
        ({"horizontal_pattern_db": "0 " * 35}, "35 values"),
        ({"horizontal_pattern_db": "1 0.5 " * 18}, "relative field"),
        ({"horizontal_pattern_db": "30 24 " * 18}, "at least 24 dB down in every direction"),
        ({"vertical_pattern_db": "0:100 30:40 90:10"}, "not dBW, gain or per cent"),
        ({"vertical_pattern_db": "0:30 30:20 90:0"}, "looks like e.r.p."),
        ({"vertical_pattern_db": "0:0 30:10"}, "0 to 90"),
    ],
)
def test_a_row_that_cannot_be_used_is_named(table, cells, reason):
    listing = read_fm_list(table(FM, {}, {"name": "Q"} | cells))
    assert [station.name for station in listing.stations] == ["P"]
    assert [(r.row, r.name, r.effect) for r in listing.remarks] == [(3, "Q", "unusable")]
    assert reason in listing.remarks[0].reason


def test_a_pattern_that_stays_a_little_under_the_maximum_is_used_with_a_doubt(table):
    listing = read_fm_list(table(FM, {"horizontal_pattern_db": "3 9 " * 18}))
    assert listing.stations[0].horizontal_db[:2] == (-3, -9)
    assert [(r.effect, "at least 3 dB down" in r.reason) for r in listing.remarks] == [
        ("used", True)
    ]


def test_repeats_are_left_out_and_namesakes_told_apart(table):
    listing = read_fm_list(table(FM, {}, {}, {"frequency_mhz": "99"}, {"latitude": "52"}))
    names = [station.name for station in listing.stations]
    assert names == ["P (107.9 MHz) #1", "P (99 MHz)", "P (107.9 MHz) #2"]
    assert [(remark.row, remark.reason) for remark in listing.remarks] == [(3, "repeats row 2.")]


def test_a_column_of_the_users_own_is_named_and_a_misspelt_one_refused(table):
    assert "Licensee" in read_fm_list(table(FM, {"Licensee": "x"})).remarks[0].reason
    with pytest.raises(InputError, match="Did you mean suppression_db"):
        read_fm_list(table(FM, {"supression_db": "90"}))


def test_navaids_need_what_their_service_needs(table):
    rows = {}, {"course_deg": ""}, {"service": "VOR"}, {"service": "dme"}, {"frequency_mhz": "114"}
    listing = read_aero_list(table(AERO, *rows, {"service": "GBAS position", "range_km": "43"}))
    ids = [navaid.aero_id for navaid in listing.stations]
    assert ids == ["I (loc 108.1 MHz)", "I (gbas-position 108.1 MHz)"]
    columns = [remark.reason.split()[0] for remark in listing.remarks]
    assert columns == ["course_deg", "range_km", "service", "frequency_mhz"]


def test_a_list_with_no_usable_row_is_an_error(table):
    with pytest.raises(InputError, match=r"(?s)no row can be used.*course_deg"):
        read_aero_list(table(AERO, {"course_deg": ""}))


def test_xplane(tmp_path):
    text = "I\n810 Version\n\n4 45.0 -030.0 100 10810 18 90.5 IEX XXXX 09 ILS-cat-I\n"
    text += "3 45.1 -030.1 0 11350 40 -5.0 EXV EXAMPLE VOR\n2 45 -30 0 350 25 0 EX EXAMPLE NDB\n"
    (tmp_path / "nav.dat").write_text(text + "99\n", "utf-8")
    listing = read_aero_list(tmp_path / "nav.dat")
    loc, vor = listing.stations
    assert (loc.frequency_hz, loc.course_deg, loc.range_km) == (108_100_000, 90.5, None)
    assert (loc.site_height_m, vor.range_km, vor.course_deg) == (30.48, 74.08, None)
    remarks = [
        (remark.row, remark.effect, "sea level" in remark.reason) for remark in listing.remarks
    ]
    assert remarks == [(5, "used", True), (6, "not applicable", False)]
    (tmp_path / "nav.dat").write_text(text, "utf-8")
    with pytest.raises(InputError, match="closing line"):
        read_aero_list(tmp_path / "nav.dat")


def test_the_published_fm_list(shared_data):
    listing = read_fm_list(shared_data / "ofcom_TxParamsVHF.csv")
    assert len(listing.stations) == 2088
    assert [remark.row for remark in listing.remarks if remark.effect == "unusable"] == [1402]
    first, second = listing.stations[:2]
    assert (first.erp_dbw, first.horizontal_db[4]) == (pytest.approx(13.98, abs=0.01), -3.4)
    assert second.erp_dbw == pytest.approx(14.98, abs=0.01)  # 25 W in each polarisation
    assert max(station.erp_dbw for station in listing.stations) < 55


def test_the_published_navaid_lists(shared_data):
    xplane = read_aero_list(shared_data / "xplane_nav_uk.dat").stations
    assert [sum(n.service == s for n in xplane) for s in ("loc", "vor")] == [119, 55]
    listing = read_aero_list(shared_data / "ourairports_navaids_gb.csv")
    left_out = [remark for remark in listing.remarks if remark.effect != "used"]
    assert (len(listing.stations), len(left_out)) == (48, 177 - 48)
    assert (listing.stations[0].frequency_hz, listing.stations[0].range_km) == (114_300_000, 370)


@pytest.mark.parametrize(
    ("cells", "heights_m"),
    [
        ({"site_height_ft": "100", "antenna_height_ft": "50"}, (30.48, 15.24)),
        ({"site_height_m": "100", "antenna_amsl_m": "130"}, (100, 30)),
        ({"antenna_height_m": "30", "Antenna height ASL (ft)": "1000"}, (274.8, 30)),
        ({"antenna_amsl_m": "500"}, (200, 300)),
    ],
)
def test_heights_in_feet_and_above_sea_level(table, cells, heights_m):
    bare = {name: text for name, text in FM.items() if "height" not in name}
    station = read_fm_list(table(bare, cells)).stations[0]
    assert (station.site_height_m, station.antenna_height_m) == pytest.approx(heights_m)


@pytest.mark.parametrize("cells", [{"site_height_ft": "10"}, {"antenna_amsl_m": "20"}])
def test_heights_that_disagree_are_unusable(table, cells):
    assert read_fm_list(table(FM, {}, {"name": "Q"} | cells)).remarks[0].effect == "unusable"


def test_itu_coordinates(table):
    station = read_fm_list(table(FM, {"latitude": "-003045", "longitude": "+1003045"})).stations[0]
    assert (station.latitude, station.longitude) == pytest.approx((-0.5125, 100.5125))


@pytest.mark.parametrize(
    ("pattern", "doubted"),
    [
        ("30 29 25 10" + " 0" * 29 + " 10 25 29", True),  # dBW, in a narrow beam
        ("100 90 50" + " 0" * 31 + " 50 90", True),  # per cent
        ("30 " * 18 + "3 " * 18, True),
        ("0 1 5 20" + " 30" * 29 + " 20 5 1", False),
        ("-30 " * 18 + "0 " * 18, False),
    ],
)
def test_a_pattern_that_looks_like_erp_takes_nothing_off(table, pattern, doubted):
    listing = read_fm_list(table(FM, {"horizontal_pattern_db": pattern}))
    assert (listing.stations[0].horizontal_db is None) == doubted
    assert any("looks like e.r.p." in remark.reason for remark in listing.remarks) == doubted


def test_a_range_in_nautical_miles_and_by_sector(table):
    vor = AERO | {"service": "vor", "range_nm": "50", "ceiling_ft": "10000"}
    faulty = [
        {"sector_range_km": text} for text in ("0-90:9 80-99:9", "0-90", "90-90:5", "0-400:5")
    ]
    listing = read_aero_list(table(vor, {"sector_range_nm": "315-045:100"}, *faulty))
    (navaid,) = listing.stations
    assert (navaid.range_km, navaid.ceiling_m) == pytest.approx((185.2, 3048))
    sectors = [(s.from_deg, s.to_deg, round(s.range_km, 1)) for s in navaid.sectors]
    assert sectors == [(0, 45, 185.2), (45, 315, 92.6), (315, 360, 185.2)]
    assert [remark.effect for remark in listing.remarks] == ["unusable"] * 4
