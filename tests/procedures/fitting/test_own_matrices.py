"""GBAS and COM thresholds written out from formulas, and the limits that they must give."""

import math
from dataclasses import replace

import pytest

from harness.analysis.fit_profile import FittedReceiver, profile_of
from instruments.quantities import Service
from procedures.fitting.constants import Use
from procedures.fitting.envelope import envelope
from procedures.fitting.receiver import fit_service
from procedures.judging.observations import Observation, Response
from procedures.measure.mechanism import LimitedBy
from procedures.model.points import TestKind
from procedures.model.results import Outcome
from procedures.services.registry import SERVICES
from procedures.sm1140.matrix import points_of
from tests.procedures.fitting.made_up import g, three_mhz

GBAS, COM = Service.GBAS, Service.COM


def measure(service, test, formula, levels_dbm, limited_by=None):
    points = points_of(SERVICES[service], TestKind(test), levels_dbm)
    return [
        Observation(point, Outcome.THRESHOLD, math.ceil(dbm), dbm, 0.4, limited_by)
        if dbm <= 15
        else Observation(point, Outcome.ABOVE_MAX, 15)
        for point, dbm in zip(points, map(formula, points), strict=True)
    ]


def criteria(fit, mhz):
    return profile_of(FittedReceiver("box", (), (fit,), ())).criteria(fit.service, mhz * 1e6)


def b2_dbm(fit, mhz, wanted_dbm, fm_mhz):
    return criteria(fit, mhz).b2_limit_dbm(mhz * 1e6, wanted_dbm, fm_mhz * 1e6)


def overload(point, base_dbm=-8):
    return base_dbm + g(point.carriers_hz[0] / 1e6) + 9 * (point.wanted_hz >= 112e6)


def test_gbas_has_a_b2_curve_for_each_band_which_falls_under_the_level_measured():
    fit = fit_service(GBAS, measure(GBAS, "b2", overload, [-72]), 1.0)
    assert b2_dbm(fit, 111.975, -72, 107.9) == pytest.approx(-8)
    assert b2_dbm(fit, 112, -72, 107.9) == pytest.approx(1)
    assert b2_dbm(fit, 112, -84.5, 107.9) == pytest.approx(1 - 12.5)
    assert b2_dbm(fit, 112, -50, 107.9) == pytest.approx(1)
    # A straight line from 107.9 to 107.5 MHz would give 1.8 dB more at the knee.
    assert b2_dbm(fit, 108.1, -72, 107.7) == pytest.approx(-8, abs=0.2)
    # 108.025 MHz is 1.025 MHz from the carrier, and the channel measured 1.1 MHz.
    lower_dbm = -8 + g(107) - 20 * math.log10(1.1 / 1.025)
    assert b2_dbm(fit, 108.025, -72, 107) == pytest.approx(lower_dbm, abs=0.02)
    assert any("navbench's own" in note for note in fit.notes)


def test_a_band_that_was_not_measured_keeps_the_standard():
    lower = [o for o in measure(GBAS, "b2", overload, [-72]) if o.point.wanted_hz < 112e6]
    fit = fit_service(GBAS, lower, 1.0)
    assert b2_dbm(fit, 114, -72, 107) == 5 - 3
    assert "no gbas B2 from 112 MHz" in " ".join(criteria(fit, 114).notes)
    assert "B2 from 112 MHz not determined" in " ".join(fit.notes)


def test_gbas_k_is_that_of_the_worst_row():
    def eq_4(point):
        k_db = 66 + 6 * (len(point.carriers_hz) == 3) + 3 * (point.carriers_hz[0] == 105e6)
        return (sum(map(g, three_mhz(point))) - k_db) / 3

    observations = measure(GBAS, "b1", eq_4, [-72])
    fit = fit_service(GBAS, observations, 1.0)
    assert fit.b1.k_db[2].value == pytest.approx(69, abs=1)
    for each in observations:
        point = each.point
        limit_dbm = criteria(fit, 112).b1_equisignal_dbm(point.wanted_hz, -72, point.carriers_hz)
        assert each.estimate_dbm - 1.3 < limit_dbm <= each.estimate_dbm + 0.01


def test_com_takes_the_worse_of_audio_and_squelch_and_of_the_two_widths():
    def a1(point):
        on_channel_dbm = -97 if point.wanted_dbm is None else -95
        if point.offset_hz:  # here the audio of a narrow channel is the worst
            return -70 - 4 * (point.channel.is_narrow and point.wanted_dbm == -87)
        return on_channel_dbm + point.channel.is_narrow

    observations = measure(COM, "a1", a1, [-87, -60, None])
    fit = fit_service(COM, observations, 1.0)
    assert [fit.a1[khz].value for khz in (0, 100)] == pytest.approx([10, -13])
    assert fit.wanted_dbm == -87
    assert [each.observation for each in fit.residuals] == observations
    assert sum(each.use is Use.THRESHOLD for each in fit.residuals) == 18
    audio = [each for each in observations if each.point.wanted_dbm]
    assert "squelch gave no result at 18 of 18" in " ".join(fit_service(COM, audio, 1.0).notes)


def test_com_b1_follows_the_frequency_only_where_thresholds_show_how():
    def tuned(point):
        gaps_mhz = (point.wanted_hz / 1e6 - mhz for mhz in three_mhz(point))
        return sum(28 * math.log10(gap) for gap in gaps_mhz) / 3 - 50

    def limit_dbm(fit, mhz, f1_mhz):
        carriers_hz = round(f1_mhz * 1e6), round((2 * f1_mhz - mhz) * 1e6)
        return criteria(fit, mhz).b1_equisignal_dbm(round(mhz * 1e6), -87, carriers_hz)

    fit = fit_service(COM, measure(COM, "b1", tuned, [-87, None]), 1.0)
    assert limit_dbm(fit, 125, 107) == pytest.approx(28 * math.log10(18**2 * 36) / 3 - 50, abs=0.1)
    # With overload first everywhere, the lowest row less its scatter is all that is known.
    bounded = fit_service(COM, measure(COM, "b1", tuned, [-87], LimitedBy.B2), 1.0)
    lowest_dbm = 28 * math.log10(10.1**2 * 20.2) / 3 - 50 - 0.4
    assert limit_dbm(bounded, 128, 107.9) == pytest.approx(lowest_dbm, abs=0.02)
    assert criteria(bounded, 128).b1.bounds == (2, 3)


def test_a_response_that_opens_the_squelch_is_a_limit_on_every_channel():
    observations = measure(COM, "b2", lambda point: 5.0, [-87, None])
    found = Response(COM, 136_966_667, 42_800_000, None, -30.0)
    fit = fit_service(COM, observations, 1.0, [found, replace(found, service=GBAS, level_dbm=-60)])
    assert b2_dbm(fit, 132.8, -87, 90) == pytest.approx(-30)
    assert b2_dbm(fit, 132.8, -87, 91) == pytest.approx(5)


def test_an_envelope_allows_no_more_than_either_receiver_at_any_level():
    fits = [
        fit_service(GBAS, measure(GBAS, "b2", lambda p, b=base: overload(p, b), [level]), 1.0)
        for base, level in ((-2, -72), (-11, -84))
    ]
    assert [any("scanned only" in note for note in fit.notes) for fit in fits] == [False, True]
    both = envelope(fits)
    for case in ((mhz, dbm, 107.9) for mhz in (108.025, 115) for dbm in (-90, -84, -72)):
        assert b2_dbm(both, *case) <= min(b2_dbm(fit, *case) for fit in fits) + 1e-9
    assert b2_dbm(both, 115, -84, 107.9) == pytest.approx(-2 + 9 - 12)
