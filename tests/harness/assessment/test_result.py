"""Clear, in conflict or incomplete: nothing that was not assessed passes for clear."""

import shutil
from itertools import product

import openpyxl
import pytest

from harness.readers.stations.aero_list import read_aero_list
from tests.harness.assessment.files import (
    FM_HEADER,
    LISTS,
    edit,
    margin_db,
    rows,
    run,
    summary,
    write,
)

FAIL = "--fail-on-conflict"


@pytest.fixture(autouse=True)
def control(folder):
    shutil.copy(LISTS / "fm_base.csv", "fm.csv")
    shutil.copy(LISTS / "navaids.csv", "aero.csv")


@pytest.mark.parametrize(
    ("fm", "aero", "margin_id", "db"),
    [
        ("fm_base.csv", "navaids.csv", "IQZ/b1/1", 34.8),
        ("03_ofcom_plus_suppression_fm.csv", "navaids.csv", "IQZ/a1/1", -18.5),
        ("04_pattern_right_fm.csv", "navaids.csv", "IQZ/a1/1", 6.5),
        ("04_pattern_in_dbw_fm.csv", "navaids.csv", "IQZ/a1/1", 6.5),
        ("05_ofcom_milliwatt_fm.csv", "navaids.csv", "IQZ/a1/1", 7.0),
        # Equal polarisations add 1 dB to each of the three signals (§3.3.7).
        ("07_fcc_fmq_fm.txt", "navaids.csv", "IQZ/b1/1", 34.8 + 3),
        ("08_itu_coordinates_fm.csv", "navaids.csv", "IQZ/b1/1", 34.8),
        ("fm_base.csv", "10_xplane1200_aero.dat", "IQZ/b1/1", 34.8),
        ("fm_base.csv", "13_xplane810_course_over_360_aero.dat", "IQZ/b1/1", 34.8),
    ],
)
def test_each_list_gives_its_margin(fm, aero, margin_id, db):
    outcome = run(FAIL, fm=LISTS / fm, aero=LISTS / aero)
    assert margin_db(margin_id) == pytest.approx(db, abs=0.06)
    assert (outcome.status, summary()["result"]) == ((3, "conflict") if db > 0 else (0, "clear"))
    assert summary()["gaps"] == []
    assert ("looks like e.r.p." in outcome.err) == ("in_dbw" in fm)


def test_a_case_of_two_milliwatts_rests_on_the_floor_of_table_1():
    outcome = run(fm=LISTS / "05_ofcom_milliwatt_fm.csv")
    assert [row["rests_on"] for row in rows("cases.csv")] == ["Table 1's floor"]
    assert "1 of them on its floor" in outcome.out
    assert any("Table 1 stands in for 5 of the 5" in note for note in summary()["stand_ins"])


def test_columns_added_to_a_published_list_count():
    found = []
    for aero in ("06_ourairports_plus_columns_aero.csv", "06_right_aero.csv"):
        run(fm=LISTS / "03_ofcom_plus_suppression_fm.csv", aero=LISTS / aero)
        found.append([row for row in rows() if row["aero_id"] == "QZA"])
    assert found[0] == found[1] != []


def test_the_navaid_lists_are_read_as_meant():
    def read(name):
        listing = read_aero_list(LISTS / name)
        return {n.aero_id: n.course_deg or n.range_km for n in listing.stations}, listing.remarks

    assert read("10_xplane1200_aero.dat")[0] == {"QZV": 74.08, "IQZ": 90, "IQY": 270}
    assert read("13_xplane810_course_over_360_aero.dat")[0]["IQN"] == 0.25
    navaids, remarks = read("11_nasr_renamed_aero.csv")
    assert navaids == pytest.approx({"QZV": 74.08, "QZW": 240.76})
    assert [r.name for r in remarks if r.effect == "not applicable"] == ["QN", "QZT", "QZO"]


def test_unsigned_west_longitudes_assess_nothing():
    fm = LISTS / "01_west_positive_fm.csv"
    outcome = run(FAIL, fm=fm)
    assert (outcome.status, summary()["result"]) == (3, "incomplete")
    assert "nothing assessed" in outcome.out
    assert f"in {fm.name}, the whole list" in outcome.out
    assert "west is negative" in outcome.out
    assert "aero.csv, the whole" not in outcome.out
    assert run(FAIL, "--allow-incomplete", fm=fm).status == run(fm=fm).status == 0
    assert run("--strict", fm=fm).status == 2


def test_a_blank_height_on_the_offender_is_incomplete():
    outcome = run(FAIL, fm=LISTS / "02_blank_height_fm.csv")
    assert (outcome.status, summary()["result"]) == (3, "incomplete")
    assert "row 2 (Gull FM)" in outcome.out
    assert "No potential" not in outcome.out


def test_allowing_an_incomplete_result_does_not_allow_a_conflict():
    write("fm.csv", "Broken,99,44,-40,,1,1\n", "a")
    assert run(FAIL, "--allow-incomplete").status == 3
    assert (summary()["result"], len(summary()["gaps"])) == ("conflict", 1)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("fm.csv", "44.003,-40.09", "44.003,40.09", "Gull FM would lie far nearer"),
        ("fm.csv", "44.003,-40.09", "-44.003,-40.09", "south is negative"),
        ("fm.csv", "44.003,-40.09", "-40.09,44.003", "swapped"),
        ("fm.csv", "44.003,-40.09,30", "44.003,40.09,", "could matter"),
        ("fm.csv", "44.003,-40.09", "0,0", "Gull FM"),
        ("fm.csv", "44.003,-40.09", "40.09,44.003", "swapped, and the longitude's sign"),
        ("fm.csv", "-40.09", "0", "Gull FM has a coordinate of 0"),
        ("fm.csv", "-40.09", "-4.009", "Gull FM lies far"),
        ("fm.csv", "-40.09", "-0.09", "longitude were -40.09"),
        ("fm.csv", "-40.09", "-140.09", "longitude were -40.09"),
        ("fm.csv", "44.003", "4.003", "latitude were 44.003"),
        ("fm.csv", "44.003,-40.09,30", "-40.09,44.003,", "could matter"),
        ("fm.csv", "-40.09,30", "0,", "could matter"),
        ("fm.csv", "-40.09,30", "-4.009,", "could matter"),
        ("aero.csv", "44.0,-40.0", "40.0,44.0", "swapped"),
        ("aero.csv", "44.0,-40.0", "44.0,0", "IQZ has a coordinate of 0"),
        ("aero.csv", "44.0,-40.0", "44.0,-4.0", "IQZ lies far"),
        ("aero.csv", "44.0,-40.0,20,90", "-40.0,44.0,20,", "could matter"),
        ("fm.csv", "107.1", "107100", "could matter"),
        ("aero.csv", "44.0,-40.0", "44.0,40.0", "IQZ would lie far nearer"),
        ("aero.csv", "20,90", "20,", "row 2 (IQZ)"),
        ("aero.csv", "IQZ,loc", "IQZ,lok", "row 2 (IQZ)"),
    ],
)
def test_one_slip_on_an_offender_is_not_clear(file, old, new, words):
    edit(file, old, new)
    outcome = run(FAIL)
    assert (outcome.status, summary()["result"]) == (3, "incomplete")
    assert words in " ".join(summary()["gaps"])


@pytest.mark.parametrize(
    ("gull", "tern"), [("0", "0"), ("-4.009", "-4.011"), ("0", "-4.011"), ("40.09", "-4.011")]
)
@pytest.mark.parametrize("aero", ["aero.csv", LISTS / "10_xplane1200_aero.dat"])
def test_two_rows_that_slip_together_are_not_clear(gull, tern, aero):
    edit("fm.csv", "-40.09", gull)
    edit("fm.csv", "-40.11", tern)
    assert (run(FAIL, aero=aero).status, summary()["result"]) == (3, "incomplete")


def world(*more):
    """The X-Plane list with a VOR every 2°, but for an ocean about 10° N, 100° E."""
    places = product(range(-60, 61, 2), range(-180, 180, 2))
    vors = [
        f"3 {lat} {lon} 100 11500 25 0 V{n} ENRT {lat // 20}/{lon // 20} A VOR\n"
        for n, (lat, lon) in enumerate(places)
        if abs(lat - 10) > 10 or abs(lon - 100) > 10
    ]
    text = (LISTS / "10_xplane1200_aero.dat").read_text("utf-8")
    write("world.dat", text.replace("\n99", "\n" + "".join([*more, *vors, "99"])))
    return "world.dat"


def test_a_lone_station_and_a_list_of_the_world_stay_clear():
    edit("fm.csv", "107.1", "97.1")
    write("fm.csv", "Atoll,99.0,10,100,5,20,1\n", "a")
    for aero in ("aero.csv", world("3 11 101 9 11400 25 0 ISL ENRT ZZ ISLAND VOR\n")):
        assert (run(FAIL, aero=aero).status, summary()["gaps"]) == (0, [])
        assert "from all else: Atoll" in summary()["cautions"][0]


def test_a_swapped_list_that_reaches_beyond_its_navaids_is_named():
    write("fm.csv", FM_HEADER + "".join(f"S{n},99,-40,{43 + n / 2},5,20,1\n" for n in range(8)))
    run()
    assert "were swapped" in summary()["gaps"][-1]


def test_a_station_that_slips_among_foreign_navaids_is_not_clear():
    edit("fm.csv", "-40.09", "40.09")
    assert run(FAIL, aero=world()).status == 3
    assert "Gull FM" in summary()["gaps"][0]


@pytest.mark.parametrize("longitude", ["40.0", "-4.0", "0"])
def test_a_published_navaid_far_from_its_own_airport_is_not_clear(longitude):
    shutil.copy(LISTS / "10_xplane1200_aero.dat", "nav.dat")
    edit("nav.dat", "-40.000000000       66", f"{longitude} 66")
    assert (run(FAIL, aero="nav.dat").status, summary()["result"]) == (3, "incomplete")
    (gap,) = summary()["gaps"]
    assert "IQZ lies far from the rest of ZZ" in gap


def test_a_spurious_response_counts_from_beyond_125_km():
    # 100 kW at 140 km is 84.0 dB(µV/m), and at 91.3 MHz N is 150.5 dB less: 8.5 dB over -75 dBm.
    # The limit at the minimum wanted level of -98.5 dBm is 12.5 dB lower still.
    spur = "spacing_mhz = 17.0\nlimit_dbm = -75\nreference_dbm = -86\n"
    write("rx.toml", f'format = 2\nname = "X"\nsimulated = false\n[[loc.spurs]]\n{spur}')
    write("points.csv", "aero_id,name,latitude,longitude,height_m\nIQZ,P,45,-40,600\n")
    edit("fm.csv", "107.1", "97.1")
    edit("fm.csv", "44.2,-40.3,200,60,1", "46.259,-40,1500,60,100")
    assert run(FAIL, "--receiver", "rx.toml", "--points", "points.csv").status == 3
    assert margin_db("IQZ/b2/1") == pytest.approx(21.0, abs=0.1)
    edit("fm.csv", "46.259,-40,1500", "49,-40,")
    assert (run(FAIL, "--receiver", "rx.toml").status, run(FAIL).status) == (3, 0)


def test_only_says_why_its_navaid_cannot_be_assessed():
    edit("aero.csv", "20,90", "20,")
    write("aero.csv", "TWR,com,118.1,44,-40,20,,\nQN,ndb,0.35,44,-40,20,,\n", "a")
    assert "row 2 (IQZ): course_deg is empty" in run("--only", "iqz").err
    assert "'ndb' is not assessed" in run("--only", "QN").err
    assert run(FAIL, "--only", "TWR").status == 3
    assert summary()["gaps"] == ["COM is not assessed, for want of a stated level: TWR."]


def test_no_file_holds_a_control_code(folder):
    write("rx.toml", 'format = 2\nname = "X\\u001b[31m"\nsimulated = false\n')
    write("rx.toml", "[loc.b1]\nk_two_db = 61.5\nreference_dbm = -86\n", "a")
    write("fm.csv", "Bad\x1b[2J,99,44,-40,,1,1\n", "a")
    run("--receiver", "rx.toml")
    assert rows("remarks.csv")[0]["name"] == "Bad\ufffd[2J"
    for path in (folder / "out").iterdir():
        assert b"\x1b" not in path.read_bytes(), path.name


def test_a_list_without_signs_near_greenwich_is_not_clear_though_in_range():
    edit("aero.csv", ",-40.0,", ",-0.5,")
    edit("aero.csv", ",-39.9,", ",-0.4,")
    for old, new in (
        ("40.09", ".59"),
        ("40.11", ".61"),
        ("40.3", ".8"),
        ("39.7", ".2"),
        ("39.6", ".1"),
    ):
        edit("fm.csv", f",-{old},", f",0{new},")
    assert run(FAIL).status == 3
    assert rows()
    assert "west is negative" in summary()["gaps"][0]


def test_an_unusable_row_that_cannot_matter_leaves_the_result_clear():
    edit("fm.csv", "107.1", "97.1")
    write("fm.csv", "Far,99.0,49,-40,,1,1\n", "a")
    write("aero.csv", "FAR,loc,110.1,60,-100,1,,\n", "a")
    assert run(FAIL).status == 0
    assert [row["effect"] for row in rows("remarks.csv")] == ["unusable"] * 2
    edit("fm.csv", "Far,99.0", "Far,107.9")  # at which a strong one would reach 550 km
    assert run(FAIL).status == 3


def test_a_station_sorted_above_the_header_is_not_passed_over(folder):
    header, offender, *rest = (folder / "fm.csv").read_text("utf-8").splitlines(keepends=True)
    write("fm.csv", "".join(["FM list, 2030\n", offender, header, *rest]))
    assert run(FAIL).status == 3
    assert [(row["name"], row["effect"]) for row in rows("remarks.csv")] == [
        ("Gull FM", "unusable")
    ]


def test_another_sheet_is_named(folder):
    book = openpyxl.Workbook()
    book.create_sheet("Relays").append(["Call", "MHz"])
    for line in (folder / "fm.csv").read_text("utf-8").splitlines():
        book.active.append(line.split(","))
    book.save("fm.xlsx")
    assert "these sheets are not read: Relays" in run(fm="fm.xlsx").err


def test_a_proposal_is_never_assessed_in_part():
    write("new.txt", (LISTS / "07_fcc_fmq_fm.txt").read_text("utf-8").replace("LIC", "APP", 1))
    outcome = run("--proposed", "new.txt")
    assert (outcome.status, "1 APP" in outcome.err) == (2, True)


def test_only_one_navaid_minds_only_its_own_row():
    write("aero.csv", "IQY,loc,110.1,44,-40,1,,\n", "a")
    assert run(FAIL, "--only", "QZV").status == 0
    write("aero.csv", "QZV,vor,110.2,44,-40,1,,\n", "a")
    assert run(FAIL, "--only", "QZV").status == 3


def test_com_without_levels_and_a_proposal_out_of_range_are_not_clear():
    edit("fm.csv", "107.1", "97.1")
    assert run(FAIL).status == 0
    shutil.copy("fm.csv", "new.csv")
    write(
        "new.csv",
        "name,frequency_mhz,lat,lon,site_height_m,antenna_height_m,erp_kw\nN,107,44,40,1,1,1\n",
    )
    outcome = run(FAIL, "--proposed", "new.csv")
    assert (outcome.status, "west is negative" in outcome.out) == (3, True)
    write("aero.csv", "TWR,com,118.1,44,-40,20,,\n", "a")
    assert (run(FAIL).status, summary()["result"]) == (3, "incomplete")


def test_navaids_out_of_range_are_counted_and_not_drawn(folder):
    write("aero.csv", "FARV,vor,113.1,10,100,60,,74\n", "a")
    run()
    assert (summary()["navaids"], summary()["navaids_out_of_range"], summary()["gaps"]) == (
        3,
        1,
        [],
    )
    assert "from all else: FARV" in summary()["cautions"][0]
    write("aero.csv", "".join(f"FAR{n},vor,113.2,10,10{n},60,,74\n" for n in range(1, 6)), "a")
    run()
    for name in ("report.html", "plan.geojson", "plan.kml"):
        assert "FARV" not in (folder / "out" / name).read_text("utf-8")


def test_several_lists_of_each_kind_are_joined(folder):
    for name in ("fm.csv", "aero.csv"):
        header, first, *rest = (folder / name).read_text("utf-8").splitlines(keepends=True)
        write(name, header + first)
        write(f"more-{name}", "".join([header, first, *rest]))
    run("--fm", "more-fm.csv", "--aero", "more-aero.csv")
    assert margin_db("IQZ/b1/1") == pytest.approx(34.8, abs=0.06)
    assert (summary()["transmitters"], summary()["navaids"]) == (5, 2)
    assert list(summary()["inputs"]) == ["fm", "fm 2", "aero", "aero 2"]
