"""Every table and constant of the criteria, typed from the Recommendations."""

import math

import pytest

from procedures.criteria import icao, m589, m1830, m1841, sm1009

NAV_HZ = 110_100_000
FM_MHZ = (107.9, 107.5, 104.1, 99.3, 88.1)


def numbers(text):
    return [float(each.replace(",", ".")) for each in text.split()]


def table(xs, ys):
    return tuple(zip(numbers(xs), numbers(ys), strict=True))


def g(f):
    return 20 * math.log10(max(0.4, 108.1 - f) / 0.4)


def hz(*mhz):
    return tuple(round(each * 1e6) for each in mhz)


RECEIVERS = [make(s) for make in (sm1009.icao_1998, sm1009.montreal) for s in ("loc", "vor")]


@pytest.mark.parametrize("criteria", [*RECEIVERS, m1841.gbas(NAV_HZ)])
def test_tables_2_to_5(criteria):
    assert criteria.a1.points == table("0 50 100 150 200", "14 7 -4 -19 -38")
    assert criteria.a2.points == table("150 200 250 300", "-41 -50 -59 -68")
    assert (criteria.a1_ratio_db(-150_000), criteria.a2_ratio_db(250_000)) == (-19, -59)
    corrections = table("0 50 100 150", "0 2 5 11")
    if criteria.name == "montreal":
        corrections = table("0 50 100 150 200", "0 2 8 16 26")
    assert criteria.b1.offset_corrections.points == corrections


CARRIERS = [(107.9, 105.7), (104.5, 98.9), (107.9, 107.5, 105.3), (106.5, 102.5, 98.9)]


def margin_db(criteria, wanted_dbm, carriers, term, k_db):
    """The left side of the B1 inequality, at the level that the criteria allow."""
    level_dbm = criteria.b1_equisignal_dbm(NAV_HZ, wanted_dbm, hz(*carriers))
    three = (carriers[0], *carriers[-2:])
    return sum(level_dbm - term(f) for f in three) + k_db + 6 * (len(carriers) == 3)


@pytest.mark.parametrize("carriers", CARRIERS)
@pytest.mark.parametrize(("service", "k_db", "n_ref"), [("loc", 140, -89), ("vor", 133, -82)])
def test_eq_4_5_and_6(service, k_db, n_ref, carriers):
    def term(f):
        return 28 * math.log10(max(1.0, 110.1 - f))

    margin = margin_db(sm1009.montreal(service), -70, carriers, term, k_db)
    assert margin - (-70 - n_ref) == pytest.approx(0, abs=1e-6)


def test_each_formula_names_its_equation():
    clauses = [criteria.b1.clause(signals) for criteria in RECEIVERS[::2] for signals in (2, 3)]
    assert clauses == [f"SM.1009 eq. {number}" for number in (10, 11, 4, 5)]


def test_eq_4_is_flat_within_1_mhz():
    level_dbm = sm1009.montreal("loc").b1_equisignal_dbm(108_100_000, -89, hz(107.9, 107.7))
    assert level_dbm == pytest.approx(-140 / 3)


NEWER = [(sm1009.icao_1998("loc"), -86), (sm1009.icao_1998("vor"), -79), (m1841.gbas(NAV_HZ), -72)]


@pytest.mark.parametrize("carriers", CARRIERS)
@pytest.mark.parametrize(("criteria", "n_ref"), NEWER)
def test_eq_10_and_11(criteria, n_ref, carriers):
    margin = margin_db(criteria, -60, carriers, g, 78)
    assert margin - (-60 - n_ref) + 3 == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("wanted_dbm", [-98, -60])
@pytest.mark.parametrize(("criteria", "n_ref"), NEWER)
def test_eq_13(criteria, n_ref, wanted_dbm):
    lc = max(0, 0.5 * (wanted_dbm - n_ref))
    limits = [criteria.b2_limit_dbm(NAV_HZ, wanted_dbm, fm_hz) for fm_hz in hz(*FM_MHZ)]
    assert limits == pytest.approx([min(15, -10 + g(f) + lc - 3) for f in FM_MHZ])


def test_eq_8_and_9():
    assert sm1009.cut_off_dbm(hz(*FM_MHZ)) == pytest.approx([-66 + g(f) for f in FM_MHZ])
    eq_9 = [-20 + 20 * math.log10(max(0.4, 108.2 - f) / 0.4) for f in FM_MHZ]
    rule = sm1009.montreal("vor").b2[0]
    assert rule.limit_dbm(108_200_000, -50, hz(*FM_MHZ)) == pytest.approx(eq_9)


def test_the_fields_and_the_com_receiver():
    assert sm1009.MINIMUM_FIELD_DBUV_M == {"loc": 32, "vor": 39}
    assert m1841.MINIMUM_FIELD_DBUV_M == 46
    assert sm1009.input_loss_db(88_000_000) == pytest.approx(118 + 3.5 + 1.2 * 20 + 9)
    assert (sm1009.COM_LIMIT_DBM, sm1009.COM_HIGHEST_PRODUCT_HZ) == (-5, 128_500_000)
    assert sm1009.suppression_db([29.5, 30.5]) == pytest.approx([46 + 29.5, 76.25])


def test_the_levels_of_47_cfr_87_151():
    assert icao.DESENSITISATION.points == table("102 104 106 107,9", "15 10 5 -10")
    upper_band = m1841.gbas(112_000_000).b2[0].levels
    assert list(upper_band.held([87.5, 87.9, 88, 104, 106, 107, 107.9])) == [
        -13,
        -13,
        15,
        15,
        10,
        5,
        0,
    ]
    assert m1841.gbas(111_975_000).b2[0].clause == "M.1841 eq. 9"


def test_decca():
    offsets_hz = (0, 3, 7, 10, 20, 50, 100, 200, 500)
    selectivity_db = (0, 0, 0, -6, -10, -25, -37, -48, -60)
    ratios = [m589.decca(each, 50, "6f", False).protection_ratio_db for each in offsets_hz]
    assert ratios == [15 + db for db in selectivity_db]
    assert m589.decca(8.5, 50, "5f", False).protection_ratio_db == 8 - (3 + 6) / 2
    assert m589.decca(7.05, 50, "5f", False).protection_ratio_db < 8
    pulses = [m589.decca(each, 50, "5f", True).protection_ratio_db for each in (0.9, 1)]
    assert pulses == [12, 15]
    assert m589.decca(0.9, 50, "6f", True).protection_ratio_db == 15
    clauses = [m589.decca(each, 50, "5f", False).clause for each in (0.9, 1.5, 5, 5.5)]
    assert ["§1.3" in each for each in clauses] == [True, False, False, False]
    assert ["§1.1" in each for each in clauses] == [False, True, True, False]


def test_loran_c():
    values = [m589.loran_c(khz, 43, None, False, None).value for khz in (89.95, 90, 110, 110.05)]
    assert values == [None, 23, 23, None]
    assert (m589.LORAN_LOWEST_DBUV_M, m589.LORAN_RESPONSE_HZ) == (43, 1)
    # A GRI of 50 ms has a line every 10 Hz.
    beside = [m589.loran_c(khz, 43, 0.05, False, None).value for khz in (95.0109, 95.0112)]
    assert beside == [23, None]


# From the lowest offset to 0; the printed tables mirror them.
MHZ_3 = (
    "-16 -14 -8 -6,5 -6 -5 -4 -2 0",
    "-82,8 -64 -49,2 -45,8 -45,39 -12,1 -7,25 -4 -4",
    "-92,4 -64,3 -49,4 -46,28 -46,26 -12,2 -7,27 -4 -4",
)
MHZ_4 = (
    "-16 -15 -6,5 -6 -5,5 -5 -4 -2,5 0",
    "-81,3 -66,4 -44,1 -34 -12 -9 -5,9 -3,5 -2,8",
    "-90,9 -66,5 -44,9 -39 -12 -9 -6 -3,5 -2,8",
)
MHZ_6 = (
    "-17 -15 -9 -7,5 -6,5 -6 -4 -1 0",
    "-80,6 -63,79 -47,1 -44,4 -11,7 -8,8 -4,1 -1,1 -1",
    "-90,66 -63,9 -47,3 -45,4 -11,8 -8,8 -4,1 -1,1 -1",
)
MHZ_8 = (
    "-17 -15 -10 -9 -8,5 -8 -7 -4 0",
    "-79,4 -61,2 -46,3 -43,2 -43 -19,9 -8,7 -2,9 0",
    "-89,4 -61,3 -46,5 -43,4 -43 -20,2 -8,7 -2,9 0",
)


@pytest.mark.parametrize(
    ("code", "head", "rows"),
    [
        ("bd", (3, 52, 59, 0), MHZ_4),
        ("ba", (4, 29, 33, 10), MHZ_4),
        ("bc", (5, 73, None, 0), MHZ_3),
        ("aa2", (6, 24, 28, 10), MHZ_8),
        ("ab-1", (7, 13, None, 10), MHZ_6),
        ("ab-2", (8, 13, None, 10), MHZ_3),
    ],
)
def test_m1830_tables_3_to_8(code, head, rows):
    system = m1830.SYSTEMS[code]
    assert (system.table, system.single_dbuv_m, system.combined_dbuv_m, system.time_percent) == head
    for curve, ratios in zip(system.ratios, rows[1:], strict=True):
        half = table(rows[0], ratios)
        assert set(curve.points) == {*half, *((-mhz, db) for mhz, db in half)}


def test_m1830_tables_1_and_2():
    system = m1830.SYSTEMS["aa8"]
    assert (system.table, system.single_dbuv_m, system.time_percent) == (2, 42, 10)
    assert system.ratios[0].points == table(
        "-12 -10 -8 -6 -4 -2 0 2 4 6 8 10 12", "-65 -50 -27 -16 -5 0 0 0 -5 -16 -40 -52 -65"
    )
    assert m1830.dvbt("aa8", 0, "sensitive", False, True).value == 42 + 16
    assert m1830.dvbt("bd", 6, "sensitive", False, False).value == 52 + 39
