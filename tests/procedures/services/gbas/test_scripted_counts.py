"""One GBAS limit check, against a receiver that loses exactly the messages of a script."""

from dataclasses import replace

import numpy as np
import pytest

import harness
from harness.config.bench import load_bench
from harness.config.receiver import load_receiver
from harness.runs import runner
from harness.runs.preview import preview
from scenarios.gbas_com import plan_of

CHECKS = [f"gbas_b2_112.0_-72dBm_{mhz}_cw_limit" for mhz in (107.9, 107.5, 107.0, 106.0)]
LIMITS_DBM = {107_900_000: 0, 107_500_000: 2.2, 107_000_000: 5, 106_000_000: 10}


class Scripted:
    """`lost` has, by FM frequency, the numbers of the messages that fail near the limit."""

    name = "scripted"

    def __init__(self, lost):
        self._lost, self._sent = lost, dict.fromkeys(lost, 0)
        self._base = load_receiver("icao-1998")
        self.document = self._base.document

    def build(self, seed):
        self._inner = self._base.build(seed)
        return self

    def decode(self, scene, count):
        fm_hz = scene.carriers[0].frequency_hz if scene.carriers else None
        if fm_hz not in self._lost or scene.carriers[0].level_dbm < LIMITS_DBM[fm_hz] - 1:
            return self._inner.decode(scene, count)
        numbers = np.arange(count) + self._sent[fm_hz]
        self._sent[fm_hz] += count
        return ~np.isin(numbers, self._lost[fm_hz])


def checked(tmp_path, lost, checks=CHECKS[:1], **method):
    plan = plan_of("gbas")
    own = tuple(point for point in plan.checks if point.id in checks)
    plan = replace(plan, points=(), checks=own, method=plan.method.model_copy(update=method))
    runner.start(tmp_path, preview(plan, load_bench("sim-gbas")), Scripted(lost), "scripted", 0)
    run = harness.load_run(tmp_path)
    dwells = run.tallies.query("role == 'dwell' and point_id == @checks[-1]")
    return run.limits.set_index("point_id").loc[checks[-1]], list(dwells.sent[dwells.cause.isna()])


def scattered(start):
    return list(range(start, start + 40, 4))


def test_one_clear_dwell_is_enough_if_it_is_the_first(tmp_path):
    row, clear_counts = checked(tmp_path, {107_900_000: []})
    assert row.verdict == "pass" and len(clear_counts) == 1
    assert 2995 <= clear_counts[0] < 3010  # 0.999 ** 2995 = 0.05


def test_after_a_trip_it_takes_two_clear_dwells_in_a_row(tmp_path):
    row, clear_counts = checked(tmp_path, {107_900_000: scattered(100)})
    assert row.verdict == "pass" and len(clear_counts) == 2


def test_a_clear_dwell_between_two_trips_clears_nothing(tmp_path):
    row, _ = checked(tmp_path, {107_900_000: [*scattered(100), *scattered(4500)]})
    assert row.verdict == "inconclusive"


def test_one_long_run_of_failures_leaves_the_check_inconclusive(tmp_path):
    row, _ = checked(tmp_path, {107_900_000: list(range(600, 700))})
    assert (row.outcome, row.verdict) == ("marginal", "inconclusive")


def in_runs_of(length):
    lost = [start + n for start in range(300, 40_000, 150) for n in range(length)]
    return dict.fromkeys((107_900_000, 107_500_000, 107_000_000), lost) | {106_000_000: []}


@pytest.mark.parametrize(
    ("length", "most_messages", "verdict", "counted"),
    [(1, 12_000, "pass", 1), (8, 12_000, "inconclusive", 1), (8, 40_000, "pass", 8)],
)
def test_runs_seen_at_other_points_lengthen_the_count(
    tmp_path, length, most_messages, verdict, counted
):
    row, clear_counts = checked(tmp_path, in_runs_of(length), CHECKS, most_messages=most_messages)
    assert row.verdict == verdict
    assert clear_counts[0] == pytest.approx(2995 * counted, rel=0.2)


def test_runs_that_are_seen_later_take_an_earlier_pass_back(tmp_path):
    lost = in_runs_of(8)
    lost |= {106_000_000: lost[107_900_000], 107_900_000: []}
    checked(tmp_path, lost, CHECKS)
    run = harness.load_run(tmp_path)
    assert run.limits.set_index("point_id").verdict[CHECKS[0]] == "inconclusive"
    assert run.summary["requirements"]["lacking"]["failures_in_runs"] == 1
