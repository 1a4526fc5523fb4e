import math

import numpy as np
import pytest

from harness.journal.run import read_run
from harness.reports.model.judged_run import judge_run
from harness.reports.model.plots import charts
from harness.reports.text.words import Words


@pytest.fixture(scope="module")
def drawn(quick):
    run = read_run(quick)
    by_title = {}
    for chart in charts(judge_run(run), Words()):
        by_title[f"{chart.title}, second" if chart.title in by_title else chart.title] = chart
    return run, by_title


def mark_of(chart, point_id):
    return next(mark for mark in chart.marks if mark.point_id == point_id)


def test_b1_is_on_a_log_axis_with_its_interval_and_no_limit(drawn):
    run, by_title = drawn
    chart, result = by_title["B1, two signals, localizer"], run.results
    mark = mark_of(chart, "loc_b1_108.1_-86dBm_107.9_107.7_50us")
    own = result[mark.point_id]
    assert mark.x == pytest.approx(math.log10(0.2**2 * 0.4))
    assert (mark.y, mark.span) == (own.threshold_dbm, (own.ci_low_dbm, own.ci_high_dbm))
    assert not chart.limits


@pytest.mark.parametrize("service", ["localizer", "VOR"])
def test_the_b1_limit_line_under_each_mark_is_that_marks_own(drawn, service):
    run, by_title = drawn
    chart = by_title[f"B1, two signals, {service}, second"]
    (limit,) = chart.limits
    for mark in chart.marks:
        f1_mhz = run.points[mark.point_id].carriers_hz[0] / 1e6
        own_dbm = 20 * math.log10(max(0.4, 108.1 - f1_mhz) / 0.4) - 24
        assert np.interp(mark.x, *zip(*limit.line, strict=True)) == pytest.approx(own_dbm, abs=0.05)
        assert mark.y > own_dbm
    (zero,) = by_title[f"B1, three signals, {service}, second"].limits
    assert {y for _, y in zero.line} == {0}


def test_a_protection_ratio_turns_the_interval_over(drawn):
    run, by_title = drawn
    mark = mark_of(by_title["A1, localizer"], "loc_a1_108.1_-86dBm_108.05_50us")
    own = run.results[mark.point_id]
    assert (mark.x, mark.y) == (-50, -86 - own.threshold_dbm)
    assert mark.span == pytest.approx((-86 - own.ci_high_dbm, -86 - own.ci_low_dbm))


def test_b2_draws_held_points_as_bounds_and_no_skipped_ones(drawn):
    run, by_title = drawn
    marks = by_title["B2, VOR"].marks
    drawn_as = {(run.results[mark.point_id].outcome, mark.arrow) for mark in marks}
    assert drawn_as == {("threshold", 0), ("above_max", 1)}
    assert {mark.y for mark in marks if mark.arrow} == {15}
