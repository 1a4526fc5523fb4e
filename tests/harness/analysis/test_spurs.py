"""Bounds and spurious responses, from a run through its profile to `limit` and `assess`."""

from pathlib import Path

import pytest

from harness import run_plan
from harness.analysis.fit import fit_receiver
from harness.assessment.limits import fm_limit
from harness.config.profile import read_profile, write_profile
from harness.config.toml_file import locate
from harness.errors import InputError
from instruments.quantities import Service
from procedures.fitting.constants import Basis, Constant, ServiceFit
from procedures.fitting.envelope import envelope
from procedures.fitting.spurs import fit_spurs
from procedures.judging.observations import Response
from scenarios.command import navbench
from scenarios.files import rows

SAMPLE = Path(__file__).parents[2] / "samples" / "profile-format-2.toml"
PLAN = """
services = ["loc"]
tests = ["b2"]
flag_checks = false
[loc]
wanted_dbm = [-86]
wanted_mhz = [108.1, 111.9]
"""


def limit(mechanism, fm_mhz, channel_mhz=110.1, wanted_dbm=-86, receiver=SAMPLE):
    return fm_limit("loc", mechanism, channel_mhz, fm_mhz, wanted_dbm=wanted_dbm, receiver=receiver)


def profile_with_spur(folder, offset_mhz, checks):
    """The response is 40 dB down, so it trips at -86 - 12 + 40 dBm, and about 1 dB more."""
    text = locate("icao-1998", "receivers").read_text(encoding="utf-8")
    text = text.replace("rejection_db = 110.0", "rejection_db = 40.0")
    (folder / "receiver.toml").write_text(text.replace("-3.1", str(offset_mhz)), encoding="utf-8")
    (folder / "plan.toml").write_text(f"limit_checks = {checks}\n{PLAN}", encoding="utf-8")
    run = run_plan(
        folder / "plan.toml", report=False, receiver=folder / "receiver.toml", out=folder / "run"
    )
    return fit_receiver(run.folder).save(folder)[0]


def test_a_response_that_b2_happened_on_is_in_the_profile(tmp_path):
    profile = profile_with_spur(tmp_path, -3.1, "false")
    for channel_mhz in (108.1, 110.7):
        found = limit("b2", channel_mhz - 3.1, channel_mhz, receiver=profile)
        assert found.value == pytest.approx(-57, abs=2.5)
        assert "spurious" in found.clause
    assert limit("b2", 105.0, 110.1, receiver=profile).value > 10
    assert read_profile(profile).loc.b2.bounds_at


def test_so_is_one_that_only_the_scan_found(tmp_path):
    profile = profile_with_spur(tmp_path, -21.4, "true")
    assert [spur.spacing_mhz for spur in read_profile(profile).loc.spurs] == pytest.approx(
        [21.4], abs=0.015
    )
    assert limit("b2", 88.7, 110.1, receiver=profile).value == pytest.approx(-57, abs=3)


@pytest.mark.parametrize(
    ("fm_mhz", "wanted_dbm", "dbm"),
    [
        (88.7, -86, -50),
        (88.7, -98, -62),
        (88.7, -60, -50),
        (88.8, -86, -50 + 14 + 4),
        (89, -86, 15),
    ],
)
def test_a_response_falls_with_the_wanted_level_and_has_table_2s_skirt(fm_mhz, wanted_dbm, dbm):
    assert limit("b2", fm_mhz, wanted_dbm=wanted_dbm).value == pytest.approx(dbm)


def test_assess_finds_a_station_on_the_response(tmp_path):
    (tmp_path / "aero.csv").write_text(
        "ident,service,frequency_mhz,latitude,longitude,site_height_m,course_deg,range_km\n"
        "ILS,loc,110.1,50,0,0,90,46\n",
        encoding="utf-8",
    )

    def worst_b2_db(fm_mhz):
        (tmp_path / "fm.csv").write_text(
            "name,frequency_mhz,latitude,longitude,site_height_m,antenna_height_m,erp_dbw\n"
            f"FM,{fm_mhz},50.02,-0.2,0,100,40\n",
            encoding="utf-8",
        )
        lists = ("--fm", tmp_path / "fm.csv", "--aero", tmp_path / "aero.csv")
        out = tmp_path / str(fm_mhz)
        assert navbench("assess", *lists, "--receiver", SAMPLE, "--out", out).status == 0
        page = (out / "report.html").read_text(encoding="utf-8")
        assert all(words in page for words in ("these are bounds", "through notches"))
        margins = [row for row in rows(out / "margins.csv") if row["mechanism"] == "b2"]
        return max(float(row["margin_db"]) for row in margins)

    # At -98.5 dBm the response trips at -62.5 dBm, 77.5 dB under B2; the antenna gains 0.6 dB.
    assert worst_b2_db(88.7) - worst_b2_db(89.2) == pytest.approx(77.5 - 0.6, abs=0.2)


def test_a_limit_that_rests_on_a_bound_says_at_least():
    assert [limit("a1", mhz).is_bound for mhz in (110.3, 110.35, 110.4)] == [False, True, True]
    assert [limit("b2", mhz).is_bound for mhz in (100, 105, 106)] == [True, True, False]
    options = ("--frequency-mhz", 110.1, "--fm-mhz", 100, "--receiver", SAMPLE)
    assert "at least 15 dBm" in navbench("limit", "loc", "b2", *options).out


def test_a2_behind_notches_is_said_to_flatter_and_its_bounds_earn_nothing():
    seen, unseen = limit("a2", 107.9, 108.1), limit("a2", 107.8, 108.1)
    assert (seen.protection_ratio_db, unseen.protection_ratio_db) == (-70, -68)
    assert not unseen.is_bound
    assert any("flatters the receiver" in note for note in seen.notes)


def test_format_2_survives_writing_and_refuses_a_stray_bound(tmp_path):
    write_profile(tmp_path / "copy.toml", read_profile(SAMPLE))
    assert read_profile(tmp_path / "copy.toml") == read_profile(SAMPLE)
    stray = SAMPLE.read_text("utf-8").replace("bounds_at = [104]", "bounds_at = [105]")
    (tmp_path / "copy.toml").write_text(stray, "utf-8")
    with pytest.raises(InputError, match="bounds_at names 105"):
        read_profile(tmp_path / "copy.toml")


def test_the_worst_reading_of_a_response_rules():
    readings = [(3_100_000, -98, -50), (3_110_000, -86, -55), (21_400_000, -86, -20)]
    spurs = fit_spurs(Response(Service.LOC, 108_100_000, *each) for each in readings)
    assert [(s.spacing_mhz, s.limit_dbm, s.reference_dbm, s.level_slope) for s in spurs] == [
        (3.11, -67, -98, 1),
        (21.4, -20, -86, 0),
    ]


def test_an_envelope_keeps_every_response_and_the_bounds_that_rule():
    def fit(ratio, spacing_hz):
        spurs = fit_spurs([Response(Service.LOC, 108_100_000, spacing_hz, -86, -50)])
        return ServiceFit(Service.LOC, {300.0: ratio}, {}, None, {}, None, spurs=spurs)

    bound = fit(Constant(-70, None, Basis.BOUND), 3_100_000)
    worst = [envelope([bound, fit(Constant(db), 21_400_000)]) for db in (-75, -65)]
    assert [each.a1[300].basis for each in worst] == [Basis.BOUND, Basis.ENVELOPE]
    assert [spur.spacing_mhz for spur in worst[0].spurs] == [3.1, 21.4]
