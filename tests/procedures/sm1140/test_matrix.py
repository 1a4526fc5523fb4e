from collections import Counter

import pytest

from harness.config.plan import load_plan
from procedures.measure.method import Method
from procedures.sm1140.matrix import second_product_hz

POINTS = load_plan("sm1140").points


def select(service, test, purpose="threshold", wanted_dbm=None):
    return [
        p
        for p in POINTS
        if (p.service, p.test, p.purpose) == (service, test, purpose)
        and wanted_dbm in (None, p.wanted_dbm)
    ]


def named(point_id):
    return next(point for point in POINTS if point.id == point_id)


def test_counts_are_those_of_sections_5_3_and_5_4():
    counts = Counter((p.service, p.test) for p in POINTS if p.purpose == "threshold")
    assert counts == {
        ("loc", "a1"): 4 * 3 * 11,
        ("loc", "a2"): 4 * 2 * 2 * 2,
        ("loc", "b1"): 4 * (13 + 18),
        ("loc", "b1-offset"): 4 * 6 * 11,
        ("loc", "b2"): 4 * 4 * 14,
        ("vor", "a1"): 4 * 3 * 11,
        ("vor", "a2"): 4 * 2 * 2 * 2,
        ("vor", "b1"): 4 * (17 + 14),
        ("vor", "b1-offset"): 4 * 6 * 13,
        ("vor", "b2"): 4 * 5 * 13,
    }
    assert counts.total() == 1636
    assert sum(point.purpose == "flag_check" for point in POINTS) == 183
    assert len({point.id for point in POINTS}) == len(POINTS)


@pytest.mark.parametrize(
    ("service", "level", "printed"),
    [
        ("loc", -86, [35.15, 35.15, 128.0, 29.95, 27.45, 147.8]),
        ("vor", -79, [31.25, 137.9, 2000.0, 22.67, 158.7, 2122.0]),
    ],
)
def test_offset_cases_have_the_printed_delta_f3(service, level, printed):
    centres = [p for p in select(service, "b1-offset", wanted_dbm=level) if p.offset_hz == 0]
    assert [p.delta_f3 for p in centres] == pytest.approx(printed, rel=1e-3)


def test_an_offset_is_added_to_the_lowest_carrier():
    assert named("loc_b1-offset_108.1_-86dBm_105.5_103.0_50us").offset_hz == 100_000


def test_each_test_has_its_modulation():
    def words(point):
        return [each and (each.programme.stereo, each.deviation_khz) for each in point.modulations]

    for point in (p for p in POINTS if p.purpose == "threshold"):
        others = len(point.carriers_hz) - 1
        allowed = {
            "a1": [[(True, 96 if point.offset_hz else 32)]],
            "a2": [[(True, 32)], [None]],
            "b1": [[(True, 32)] + [None] * others],
            "b1-offset": [[(True, 32)] + [(False, 32)] * others],
            "b2": [[None]],
        }
        assert words(point) in allowed[point.test]
    assert not any(any(p.modulations) for p in POINTS if p.purpose == "flag_check")


def test_second_products_are_those_of_note_3():
    hit = {
        (p.wanted_hz, len(p.carriers_hz), p.offset_hz): abs(second_product_hz(p))
        for p in select("loc", "b1-offset", wanted_dbm=-86)
        if second_product_hz(p) is not None
    }
    assert hit == {
        (wanted_hz, 3, sign * offset_hz): second_hz
        for wanted_hz in (110_100_000, 111_900_000)
        for sign in (1, -1)
        for offset_hz, second_hz in ((300_000, 100_000), (200_000, 200_000))
    }


def test_spot_checks_change_one_thing():
    spots = [point for point in POINTS if point.purpose == "spot_check"]
    assert {spot.clause for spot in spots} == {"5.1.4", "5.3.1.3 a", "5.3.2 c", "5.4.5 note 1"}
    for spot in spots:
        reference = named(spot.reference_id)
        assert spot.carriers_hz == reference.carriers_hz
        assert (spot.ddm != reference.ddm) + (spot.modulations != reference.modulations) == 1
    a1 = {s.offset_hz: s.modulations[0].deviation_khz for s in spots if s.clause == "5.3.2 c"}
    assert a1 == {0: 75, -200_000: 225, 200_000: 225}


@pytest.mark.parametrize(
    ("point_id", "expect", "by_hand_dbm"),
    [
        ("loc_a1_108.1_-86dBm_108.15_50us", "icao-1998", -86 - 7),
        ("loc_a2_108.1_-86dBm_107.9_50us", "icao-1998", -86 + 50),
        ("loc_b1_108.1_-86dBm_107.9_107.7_50us", "icao-1998", -(78 + 3) / 3),
        ("loc_b1_108.1_-86dBm_107.9_107.7_50us", "montreal", (3 - 140) / 3),
        ("loc_b2_108.1_-86dBm_107.9_cw", "icao-1998", -10 - 3),
    ],
)
def test_the_expected_threshold_comes_from_sm1009(point_id, expect, by_hand_dbm):
    point = named(point_id)
    assert point.spec.expected_dbm(point, Method(expect=expect)) == pytest.approx(by_hand_dbm)
