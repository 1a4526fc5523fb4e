from dataclasses import replace

import pytest
from pytest import approx

from procedures.fitting.receiver import fit_service
from procedures.judging.observations import Observation
from procedures.model.points import Purpose
from procedures.model.results import Outcome
from procedures.sm1140.matrix import second_product_hz
from tests.procedures.fitting.made_up import LOC, eq_4, eq_10, eq_13, g, measure

TABLE_2 = {0: 14, 50: 7, 100: -4, 150: -19, 200: -38, 300: -90}
TABLE_4 = {0: 0, 50: 2, 100: 8, 150: 16, 200: 26, 300: 45}


def fit(observations, calibration_db=1.0):
    return fit_service(LOC, observations, calibration_db)


def khz(point):
    return abs(point.offset_hz) // 1000


@pytest.mark.parametrize(
    ("formula", "form", "k_db", "slope_db"),
    [(eq_10, (108.1, 0.4, -86), 78, 20), (eq_4, (None, 1.0, -89), 140, 28)],
)
def test_the_data_choose_the_form_and_give_its_constants(formula, form, k_db, slope_db):
    b1 = fit(measure("b1", formula)).b1
    assert b1.form_known
    assert (b1.edge_mhz, b1.floor_mhz, b1.reference_dbm) == form
    assert [b1.k_db[n].value for n in (2, 3)] == approx([k_db, k_db + 6], abs=0.8)
    assert b1.slope_db.value == approx(slope_db, abs=0.3)
    assert b1.level_slope.value == approx(1, abs=0.03)


def test_k_carries_three_times_the_calibration_and_slopes_none():
    exact, rough = (fit(measure("b1", eq_10), calibration_db).b1 for calibration_db in (0, 2))
    assert exact.k_db[2].uncertainty < 1
    assert rough.k_db[2].uncertainty == approx(6, abs=0.1)
    assert rough.slope_db == exact.slope_db


def test_points_that_held_count_as_bounds():
    seen = measure("a1", lambda _: 15, [-86] * 150, lambda point: khz(point) == 300, sigma_db=2)
    assert fit(seen).a1[300].value == approx(-101, abs=0.4)
    assert fit([each for each in seen if not each.held]).a1[300].value > -100


def test_a_receiver_that_always_holds_gets_a_bound_on_k():
    b1 = fit(measure("b1", lambda _: 40, [-86])).b1
    # 107.9 and 107.7 have no frequency term, so 3 × 15 dBm + K < 0.
    assert (b1.k_db[2].value, b1.k_db[2].basis) == (-45, "bound")
    assert b1.slope_db.basis == "not_determined"


def test_rows_that_desensitisation_stops_are_bounds():
    def both(own):
        return lambda point: min(own(point), eq_13(point))

    offsets = measure("b1-offset", both(lambda p: eq_10(p) + TABLE_4[khz(p)]))
    ratios = measure("a1", both(lambda p: p.wanted_dbm - TABLE_2[khz(p)]))
    found = fit(offsets + ratios + measure("b2", eq_13))
    assert [found.b1_offset[at].value for at in (50, 100)] == approx([2, 8], abs=0.5)
    assert [found.a1[at].value for at in (0, 100, 200)] == approx([14, -4, -38], abs=0.3)
    assert found.b1_offset[300].basis == found.a1[300].basis == "bound"
    assert 10 < found.b1_offset[300].value < 45
    assert -90 < found.a1[300].value < -78
    assert any("cannot be told apart" in note for note in fit(ratios).notes)


def test_b2_is_given_for_the_worst_channel():
    def eq_9(point):
        return -20 + g(point.carriers_hz[0] / 1e6, point.wanted_hz / 1e6)

    found = fit(measure("b2", eq_9))
    limits_dbm = [found.b2.limits[mhz].value for mhz in (107.9, 106.0, 88.0)]
    assert limits_dbm == approx([-20, -5.6, 14.0], abs=0.5)
    assert found.b2.level_slope.value == approx(0, abs=0.02)


def test_a_lopsided_filter_gives_its_worse_side():
    found = fit(
        measure("a1", lambda p: p.wanted_dbm - TABLE_2[khz(p)] + 6 * (p.offset_hz == 50_000))
    )
    assert found.a1[50].value == approx(7, abs=0.4)
    assert any("two sides at 50 kHz" in note for note in found.notes)


def test_what_the_data_cannot_determine_is_said():
    one_level = fit(measure("b1", eq_10, [-70], lambda point: len(point.carriers_hz) == 2))
    assert one_level.b1.level_slope.basis == one_level.b1.k_db[3].basis == "not_determined"
    assert one_level.b1.reference_dbm == -70
    assert one_level.b1.k_db[2].value == approx(78 - 16, abs=1.5)
    assert one_level.notes[0].startswith("A1, A2, B1 offset, B2 not determined")

    one_row = fit(measure("b1", eq_10, keep=lambda p: p.carriers_hz == (106_500_000, 104_900_000)))
    assert one_row.b1.slope_db.basis == "not_determined"
    assert not one_row.b1.form_known
    assert not fit(measure("b1", eq_4, keep=lambda p: p.wanted_hz == 108_100_000)).b1.form_known


def test_points_that_say_nothing_of_a_criterion_do_not_move_it():
    sound = measure("b1", eq_10) + measure("b2", eq_13, keep=lambda p: p.wanted_hz > 108_100_000)
    point = measure("b2", eq_13)[1].point
    strays = [
        Observation(replace(point, carriers_hz=(104_900_000,)), Outcome.SPURIOUS, -50),
        Observation(point, Outcome.SKIPPED),
        Observation(replace(point, purpose=Purpose.SPOT_CHECK), Outcome.THRESHOLD, -50),
        Observation(replace(point, purpose=Purpose.FLAG_CHECK), Outcome.THRESHOLD, -50),
    ]
    spoilt = [replace(e, estimate_dbm=-50) if second_product_hz(e.point) else e for e in sound]
    assert spoilt != sound
    clean, found = fit(sound), fit(spoilt + strays)
    assert (found.b1, found.b2) == (clean.b1, clean.b2)
    assert len(found.residuals) == len(spoilt + strays)


def test_a_whole_db_threshold_stands_for_the_middle_of_its_step():
    seen = measure("b1", eq_10, sigma_db=0.3)
    whole = [replace(each, estimate_dbm=None) for each in seen]
    assert fit(whole).b1.k_db[2].value == approx(78, abs=0.6)
