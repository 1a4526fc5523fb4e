import math
from dataclasses import dataclass, field

import numpy as np
import pytest

from instruments.quantities import Count
from procedures.measure.indicator import Effort
from procedures.model.points import Purpose, TestKind
from procedures.services.gbas.messages import MessageCount, MessageFailures, bursts_to_pass
from procedures.services.gbas.service import GBAS
from procedures.sm1140.matrix import point_of, points_of


@dataclass
class Lottery:
    rate: float
    longest_hot_s: float = math.inf
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    longest: int = 0

    def count(self, stimulus, settle_s, bursts):
        self.longest = max(self.longest, bursts)
        return Count(bursts, int(self.rng.binomial(bursts, self.rate)))


def dwell(bench, effort=Effort.LIMIT):
    indicator = MessageFailures()
    count = indicator.read(bench, None, 0, effort, None)
    return count, indicator.judge(count, MessageCount())


def test_a_clean_pass_takes_2995_messages():
    assert 0.999**2995 < 0.05 < 0.999**2994
    assert bursts_to_pass(0) == 2995
    tally, decision = dwell(Lottery(0))
    assert 2995 <= tally.sent < 3003 and decision.certain and decision.cause is None


def test_a_pass_after_one_failure_is_held_to_one_per_cent():
    def chance(sent):
        return 0.999**sent + sent * 0.001 * 0.999 ** (sent - 1)

    assert chance(bursts_to_pass(1)) <= 0.01 < chance(bursts_to_pass(1) - 1)


@pytest.mark.parametrize(("rate", "most_share"), [(0.001, 0.075), (0.002, 0.008)])
def test_a_rate_at_or_over_the_limit_is_seldom_shown_clear(rate, most_share):
    bench = Lottery(rate)
    decisions = [dwell(bench)[1] for _ in range(600)]
    assert sum(d.certain and d.cause is None for d in decisions) / 600 < most_share


def test_gross_failure_is_left_at_once_and_a_staircase_counts_on():
    assert dwell(Lottery(0.5))[0].sent == 16
    assert dwell(Lottery(0.5), Effort.STAIRCASE)[0].sent in range(3000, 3008)


def test_failures_in_runs_make_a_clean_count_worth_less():
    def weight(runs):
        near = MessageCount(90_000, 500, runs)
        return MessageFailures(near_thresholds=near).weight(MessageCount(3000))

    assert weight(runs=500) == pytest.approx(1, abs=0.01)
    assert weight(runs=100) == pytest.approx(1 / 5, abs=0.01)


def test_no_count_outlasts_the_receivers_duty_limit():
    dwell(bench := Lottery(0, longest_hot_s=10))
    assert bench.longest / 16 <= 5


@pytest.mark.parametrize(
    ("wanted_mhz", "fm_mhz", "limit_dbm"),
    [
        *[(111.975, 102, 15), (111.975, 104, 10), (111.975, 106, 5), (111.975, 107.9, -10)],
        *[(112, 104, 15), (112, 106, 10), (112, 107, 5), (112, 107.9, 0), (112, 105, 12.5)],
        (112, 87.9, -13),
    ],
)
def test_b2_is_that_of_47_cfr_87_151(wanted_mhz, fm_mhz, limit_dbm):
    point = point_of(GBAS, round(wanted_mhz * 1e6), TestKind.B2, -72, (round(fm_mhz * 1e6),))
    assert GBAS.limit_dbm(point) == (limit_dbm if limit_dbm is None else pytest.approx(limit_dbm))


def test_every_b1_check_lies_on_the_line_of_87_151_d_with_each_carrier_within_b2():
    b1 = [point for point in GBAS.limit_checks(-72, 50) if point.test is TestKind.B1]
    assert len(b1) == 30
    for point in b1:
        f1, f2 = point.stimulus(GBAS.limit_dbm(point)).carriers
        term_db = 60 * math.log10(max(0.4, 108.1 - f1.frequency_hz / 1e6) / 0.4)
        assert 2 * f1.level_dbm + f2.level_dbm + 72 - term_db == pytest.approx(0, abs=1e-6)
        assert 2 * f1.frequency_hz - f2.frequency_hz == point.wanted_hz
        assert max(f1.level_dbm, f2.level_dbm) <= 15.01


def test_the_matrix_has_channels_on_both_sides_of_112_mhz_and_a_scan_on_each():
    for test in set(TestKind) - {TestKind.A2}:
        assert {p.wanted_hz >= 112e6 for p in points_of(GBAS, test, [-72])} == {False, True}
    scans = [point for point in GBAS.limit_checks(-72, 50) if point.purpose is Purpose.SCAN]
    assert [point.wanted_hz for point in scans] == [108_100_000, 112_000_000, 117_950_000]
