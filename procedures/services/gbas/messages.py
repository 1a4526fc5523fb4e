"""Whether more than one message in 1,000 fails (M.1841 Annex 1 §4.1.1), by a sequential test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from instruments.quantities import BURSTS_PER_S
from instruments.rig.stimulus import Bench, Stimulus
from procedures.measure.indicator import Cost, Decision, Detector, Effort, Tally, log_normal_cdf
from procedures.uncertainty.likelihood import Floats

FAILURE_RATE = 0.001
FAILURE_Z = -3.0902  # the normal deviate of that rate
LOOK_BURSTS, LONGEST_COUNT = 8, 480
STAIRCASE_BURSTS = 3000
MOST_SEARCH_BURSTS = 6700
# The chances of a wrong answer at the very rate. Each further try at a pass is given less, so
# that together they stay under 6 %.
CLEAN_RISK, LATER_RISK, TRIP_RISK = 0.05, 0.01, 0.01
KEEN_DB = 4.0
_SPARSE = 0.25  # of the messages; more would touch by chance
_LONGEST_RUN = 30  # a longer one is a dropout
_MOST_TELLING = 8  # failures; more would pin a slope that is only nearly straight


@cache
def bursts_to_pass(failed: int) -> int:
    """So few failures in so many show that the rate is lower: 2,995 with none."""
    from scipy.stats import nbinom

    risk = LATER_RISK if failed else CLEAN_RISK
    return int(nbinom.isf(risk, failed + 1, FAILURE_RATE)) + failed + 1


def shows_too_many(tally: Tally) -> bool:
    """One failure alone never does."""
    from scipy.special import bdtrc

    return tally.failed > 1 and bdtrc(tally.failed - 1, tally.sent, FAILURE_RATE) <= TRIP_RISK


def run_length(tallies: Sequence[Tally], at_least: bool) -> float:
    """How many failures come together, beyond what chance explains: 1 if they are independent.

    Independent failures form failed × good / sent runs (Wald and Wolfowitz). `at_least` gives the
    lower 95 % bound. Unless that bound is over 1, the counts do not show runs.
    """
    from scipy.special import chdtri

    mixed = [each for each in tallies if 0 < each.failed < each.sent]
    runs = sum(each.runs or each.failed for each in mixed)
    independent_runs = sum(each.failed * (1 - each.failed / each.sent) for each in mixed)
    bound = independent_runs / (float(chdtri(2 * runs + 2, 0.05)) / 2)
    return 1.0 if bound <= 1 else bound if at_least else independent_runs / runs


@dataclass(frozen=True)
class MessageFailures(Detector):
    """A limit check counts at most `most_bursts`. Failures come `in_runs_of` that many."""

    most_bursts: int = 12_000
    in_runs_of: float = 1.0

    name = "messages"
    cost = Cost(0.8, 200.0, 2.6)
    slopes = np.geomspace(0.15, 12, 14)  # in normal deviates of the rate
    harm_is_seldom_seen = True
    looks_per_flag_s = 1.1
    scan_step_hz = 5_000  # a response 8 kHz wide, as at half the IF, loses at most 1.2 dB

    def baseline(self, bench: Bench, quiet: Stimulus, settle_s: float) -> Tally:
        return _count(bench, quiet, settle_s, 4 * LOOK_BURSTS)

    def trouble(self, baseline: Tally, first: Tally | None = None) -> str | None:
        if baseline.failed <= 1:
            return None
        return f"{baseline.failed} of {baseline.sent} messages fail"

    def look(self, bench: Bench, stimulus: Stimulus, settle_s: float) -> Tally:
        return _count(bench, stimulus, settle_s, LOOK_BURSTS)

    def dwell(
        self, bench: Bench, stimulus: Stimulus, settle_s: float, baseline: Tally, effort: Effort
    ) -> Tally:
        """In growing counts, so that a level is left soon after it is decided."""
        longest = min(LONGEST_COUNT, bench.longest_hot_s / 2 * BURSTS_PER_S)
        tally, fixed = Tally(), effort is Effort.STAIRCASE
        most = self.most_bursts if effort is Effort.LIMIT else MOST_SEARCH_BURSTS
        if self._bursts_to_pass(0) > most:  # no count can pass, but this one may still trip
            most = bursts_to_pass(0)
        while True:
            due = STAIRCASE_BURSTS if fixed else min(self._bursts_to_pass(tally.failed), most)
            if tally.sent >= due or (not fixed and shows_too_many(tally)):
                return tally
            bursts = min(longest if fixed else 2 * LOOK_BURSTS + tally.sent // 2, longest)
            bursts = max(min(bursts, due - tally.sent), LOOK_BURSTS)
            tally += _count(bench, stimulus, settle_s, int(bursts))

    def judge(self, tally: Tally, baseline: Tally) -> Decision:
        rate = tally.failed / tally.sent
        if rate > FAILURE_RATE:
            return Decision("messages", shows_too_many(tally), rate / FAILURE_RATE, rate)
        sure = tally.sent >= self._bursts_to_pass(tally.failed)
        return Decision(None, sure, rate / FAILURE_RATE, rate)

    def failed_fraction(self, look: Tally) -> float:
        return look.failed / look.sent

    def log_likelihood(self, tally: Tally, baseline: Tally, over: Floats, cause: str) -> Floats:
        """Binomial, with the rate's normal deviate taken to rise evenly with the level."""
        rate = np.clip(np.exp(log_normal_cdf(FAILURE_Z + over)), 1e-12, 1 - 1e-3)
        logs = tally.failed * np.log(rate) + (tally.sent - tally.failed) * np.log1p(-rate)
        return np.asarray(logs)

    def worth(self, tally: Tally, near: Tally) -> float:
        """Failures that come in runs are fewer events than they seem."""
        in_a_run = (near.failed + 1.5) / (near.runs + 1)
        if not tally.failed:
            return 1 / in_a_run
        return min(1 / (2 * in_a_run - 1), _MOST_TELLING / tally.failed)

    def is_near(self, dwell: Tally) -> bool:
        return dwell.failed < _SPARSE * dwell.sent and dwell.failed <= _LONGEST_RUN * dwell.runs

    def allowing_for_runs(
        self, own: Sequence[Tally], others: Sequence[Tally], measuring: bool
    ) -> "MessageFailures":
        """Among other points the longest run is left out, since it may have been a dropout."""
        sparse = [each for each in others if 0 < each.failed < _SPARSE * each.sent]
        sparse.sort(key=lambda each: each.failed / (each.runs or each.failed))
        lengths = (run_length(tallies, at_least=not measuring) for tallies in (own, sparse[:-1]))
        return replace(self, in_runs_of=max(lengths))

    def _bursts_to_pass(self, failed: int) -> int:
        """A run of failures is one event, so the count is that many times longer."""
        return math.ceil(self.in_runs_of * bursts_to_pass(math.ceil(failed / self.in_runs_of)))

    def keen(self, stimulus: Stimulus, room_db: float) -> Stimulus:
        """The carrier may be at +15 dBm already, so the wanted signal is lowered."""
        assert stimulus.wanted
        weaker = replace(stimulus.wanted, level_dbm=stimulus.wanted.level_dbm - KEEN_DB)
        return replace(stimulus, wanted=weaker)


def _count(bench: Bench, stimulus: Stimulus, settle_s: float, bursts: int) -> Tally:
    count = bench.count(stimulus, settle_s, bursts)
    runs = count.failed if count.runs is None else count.runs
    return Tally(count.sent, count.failed, runs=runs, monitor_dbm=count.monitor_dbm)
