"""Planted flaws against the checks at the limits. benchmarks/verdict.py tries hundreds."""

from dataclasses import replace

import numpy as np
import pytest

from harness.reports.model.report import Report
from instruments.quantities import Samples
from procedures.services.ils_vor.limit_rules import HiddenFlagRule, NeedleAndFlagRule
from procedures.sm1140.deviation import DeviationSamples
from scenarios import flaws
from scenarios.campaigns import changed_receiver

SOUND = flaws.Specimen(changed_receiver(spurs=[]))


@pytest.mark.parametrize(
    ("flaw", "part"),
    [
        (flaws.spur(117.9, 96.35, 20, 3.5), "scan"),  # midway between two steps
        (flaws.spur(108.2, 107.842, 20, 4), "scan"),  # too near the channel for modulation
        (flaws.spur(117.9, 91.2345, 4, 20), "scan"),
        (flaws.by_level("", 109.0, "noise", flaws.unequal_only(0), 3, 3), "b1_unequal"),
        (flaws.by_level("", 109.0, "noise", flaws.unequal_only(1), 3, 3), "b1_unequal"),
        (flaws.by_level("", 117.9, "flag", flaws.at_the_top_only, 1, 8), "b2"),
        (flaws.hump(109.0, flaws.over_b1_db, 11, 1.5), "b1_two"),
        # 108.05 MHz is outside the B2 matrix, and has only two B2 checks.
        (flaws.hump(108.05, flaws.over_b2_db, 16.8, 2), "b2"),
        (flaws.by_level("", 108.05, "hidden flag", flaws.over_b2_db, 3, 3), "flag"),
    ],
)
def test_a_flaw_fails_its_own_part(tmp_path, flaw, part):
    specimen = replace(SOUND, flaw=flaw)
    summary = Report(flaws.verdict_run(tmp_path, "icao", specimen, 0, flaw.wanted_mhz)).summary
    parts = summary["parts"]["vor"]
    assert summary["verdict"] == parts[part]["verdict"] == "fail"


def test_a_receiver_within_the_uncertainty_of_its_limit_neither_passes_nor_fails(tmp_path):
    flaw = flaws.by_level("", 109.0, "flag", flaws.over_b1_db, 0.1, 3)
    summary = Report(
        flaws.verdict_run(tmp_path, "icao", replace(SOUND, flaw=flaw), 0, 109.0)
    ).summary
    assert summary["verdict"] == "inconclusive"
    assert "too near the limit" in summary["remedies"][0]


def needle(rng, sigma_ua, bandwidth_hz, count=50, mean_ua=0.0, flagged=0):
    keep = np.exp(-2 * np.pi * bandwidth_hz * 0.05)
    values = [rng.normal()]
    for fresh in rng.normal(size=count - 1):
        values.append(keep * values[-1] + np.sqrt(1 - keep**2) * fresh)
    return DeviationSamples(
        Samples(mean_ua + sigma_ua * np.array(values), np.arange(count) < flagged, 0.05)
    )


@pytest.mark.parametrize(("bandwidth_hz", "most"), [(1.0, 1), (0.15, 6)])
def test_one_dwell_seldom_clears_a_needle_3_db_over_however_slow(bandwidth_hz, most):
    """0.4 µA at rest allows 2.65. With the guard band, the excess variance is 2.24 times that."""
    rng, sigma_ua = np.random.default_rng(1), (0.4**2 + 2.24 * (2.65**2 - 0.4**2)) ** 0.5
    decisions = (
        NeedleAndFlagRule().decide(
            [needle(rng, sigma_ua, bandwidth_hz)], needle(rng, 0.4, bandwidth_hz, 200)
        )
        for _ in range(300)
    )
    assert sum(bool(each and each.is_clear) for each in decisions) <= most


def test_one_dropout_is_no_trip_and_a_second_is():
    rng, rule = np.random.default_rng(2), NeedleAndFlagRule()
    quiet, dropout = needle(rng, 0.4, 1, 200), needle(rng, 30, 1, flagged=40)
    calm = [needle(rng, 0.4, 1) for _ in range(7)]
    few, many, twice = (
        rule.decide([dropout, *rest], quiet) for rest in (calm[:2], calm, [dropout])
    )
    assert (few, many.is_clear, twice.cause) == (None, True, "flag")


def test_a_flag_that_wavers_with_no_wanted_signal_is_not_cleared_at_once():
    rng = np.random.default_rng(3)
    showing, wavering = needle(rng, 1, 1, flagged=50), needle(rng, 1, 1, flagged=45)
    assert HiddenFlagRule().decide([showing], showing).is_clear
    assert HiddenFlagRule().decide([wavering], showing) is None
