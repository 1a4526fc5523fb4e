"""Whether more than one message in 1,000 fails (M.1841 Annex 1 §4.1.1), by a sequential test."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np

from instruments.notes import Note
from instruments.quantities import BURSTS_PER_S, Floats
from instruments.rig.stimulus import Bench, Stimulus
from procedures.measure.context import Context
from procedures.measure.indicator import Cost, Effort, Indicator
from procedures.measure.method import Method
from procedures.model.dwell import Decision, Dwell, Role
from procedures.model.points import Point
from procedures.model.state import RunState
from procedures.uncertainty.interval import Crossing
from procedures.uncertainty.likelihood import log_normal_cdf

FAILURE_RATE = 0.001  # M.1841 Annex 1 §4.1.1
_FAILURE_Z = -3.0902  # the normal deviate of that rate
# Chosen: the chances of a wrong answer at exactly that rate. A pass with some failures is given
# less, so that all the tries at a pass together stay under 6 %.
_CLEAN_RISK, _LATER_RISK, _TRIP_RISK = 0.05, 0.01, 0.01
LOOK_BURSTS = 8  # chosen: half a second
_LONGEST_COUNT = 480  # chosen: 30 s, so that the generators are checked that often
_STAIRCASE_BURSTS = 3000  # chosen: enough to pass with no failure
_MOST_SEARCH_BURSTS = 6700  # chosen: enough to pass with one
_SPARSE = 0.25  # chosen: of the messages. More failures than this would be consecutive by chance
_LONGEST_RUN = 30  # chosen: more consecutive failures than this are a dropout
_MOST_COUNTED = 8  # chosen: failures in one count. More would put too much trust in the model


@dataclass(frozen=True)
class MessageCount:
    """`failed` of `sent` messages, in so many `runs` of consecutive failures."""

    sent: int = 0
    failed: int = 0
    runs: int = 0
    monitor_dbm: float | None = None

    def __add__(self, later: "MessageCount") -> "MessageCount":
        return MessageCount(
            self.sent + later.sent,
            self.failed + later.failed,
            self.runs + later.runs,
            self.monitor_dbm if later.monitor_dbm is None else later.monitor_dbm,
        )


@cache
def bursts_to_pass(failed: int) -> int:
    """How many messages show that the rate is under the limit: 2,995 if none of them fails."""
    from scipy.stats import nbinom

    risk = _LATER_RISK if failed else _CLEAN_RISK
    return int(nbinom.isf(risk, failed + 1, FAILURE_RATE)) + failed + 1


def shows_too_many(count: MessageCount) -> bool:
    """Whether the count shows that the rate is over the limit. One failure alone never does."""
    from scipy.special import bdtrc

    return count.failed > 1 and bdtrc(count.failed - 1, count.sent, FAILURE_RATE) <= _TRIP_RISK


def run_length(counts: Sequence[MessageCount], at_least: bool) -> float:
    """How many failures come together, beyond what chance explains: 1 if they are independent.

    Independent failures form failed × good / sent runs (Wald and Wolfowitz). `at_least` gives the
    lower 95 % bound. Unless that bound is over 1, the counts do not show runs.
    """
    from scipy.special import chdtri

    mixed = [each for each in counts if 0 < each.failed < each.sent]
    runs = sum(each.runs or each.failed for each in mixed)
    independent_runs = sum(each.failed * (1 - each.failed / each.sent) for each in mixed)
    bound = independent_runs / (float(chdtri(2 * runs + 2, 0.05)) / 2)
    return 1.0 if bound <= 1 else bound if at_least else independent_runs / runs


@dataclass(frozen=True)
class MessageFailures(Indicator[MessageCount]):
    """Counts failed messages. A limit check sends `most_bursts` at most.

    Failures are taken to come `in_runs_of` so many. `near_thresholds` adds up the run's dwells that
    had only a few failures.
    """

    name = "messages"
    reading_type = MessageCount
    failures_are_rare = True
    plot_decades = (-2, -1, 0, 1, 2, 3)
    slopes = np.geomspace(0.15, 12, 14)  # in normal deviates of the rate

    most_bursts: int = 12_000
    in_runs_of: float = 1.0
    near_thresholds: MessageCount = MessageCount()

    def prepared(self, point: Point, context: Context) -> Self:
        """Allow for longer runs of failures than the verdict will, as it may see more dwells."""
        return super().prepared(point, context)._allowing_for_runs(point, context.state, False)

    def for_verdict(self, point: Point, state: RunState) -> Self:
        return self._allowing_for_runs(point, state, at_least=True)

    def _allowing_for_runs(self, point: Point, state: RunState, at_least: bool) -> Self:
        others = [dwell.reading for _, dwell in state.other_dwells(point, self.name, Role.DWELL)]
        sparse = [each for each in others if each.failed < _SPARSE * each.sent]
        near = (each for each in sparse if each.failed <= _LONGEST_RUN * each.runs)
        if not point.is_check:
            return replace(self, near_thresholds=sum(near, MessageCount()))
        own: dict[object, MessageCount] = defaultdict(MessageCount)
        for dwell in state.attempt(point.id).dwells(self.name):
            own[dwell.level_dbm, dwell.shift_hz] += dwell.reading
        # Of the other points, the dwell with the longest runs is left out: it may be a dropout.
        sparse = sorted(
            (e for e in sparse if e.failed), key=lambda e: e.failed / (e.runs or e.failed)
        )
        lengths = (run_length(counts, at_least) for counts in (list(own.values()), sparse[:-1]))
        return replace(self, in_runs_of=max(lengths))

    def read(
        self,
        bench: Bench,
        stimulus: Stimulus,
        settle_s: float,
        effort: Effort,
        baseline: MessageCount | None,
    ) -> MessageCount:
        short = {Effort.LOOK: 1, Effort.CONTROL: 2, Effort.BASELINE: 4}
        if effort in short:
            return _count(bench, stimulus, settle_s, short[effort] * LOOK_BURSTS)
        # A whole dwell is made of growing counts, so that it ends soon after it is decided.
        longest = min(_LONGEST_COUNT, bench.longest_hot_s / 2 * BURSTS_PER_S)
        count, is_fixed = MessageCount(), effort is Effort.STAIRCASE
        most = self.most_bursts if effort is Effort.LIMIT else _MOST_SEARCH_BURSTS
        if self._bursts_to_pass(0) > most:  # no count can pass, but this one may still trip
            most = bursts_to_pass(0)
        while True:
            due = _STAIRCASE_BURSTS if is_fixed else min(self._bursts_to_pass(count.failed), most)
            if count.sent >= due or (not is_fixed and shows_too_many(count)):
                return count
            bursts = min(longest if is_fixed else 2 * LOOK_BURSTS + count.sent // 2, longest)
            count += _count(
                bench, stimulus, settle_s, int(max(min(bursts, due - count.sent), LOOK_BURSTS))
            )

    def judge(self, reading: MessageCount, baseline: MessageCount) -> Decision:
        rate = reading.failed / reading.sent
        tripped = rate > FAILURE_RATE
        return Decision(
            "messages" if tripped else None,
            rate,
            limit=FAILURE_RATE,
            fraction_of_limit=rate / FAILURE_RATE,
            failed_fraction=rate,
            like_a_dropout=tripped,
            certain=shows_too_many(reading)
            if tripped
            else reading.sent >= self._bursts_to_pass(reading.failed),
        )

    def cost(self, point: Point, method: Method) -> Cost:
        return Cost.of(method, 0.8, 200.0, 2.6)

    def baseline_fault(self, reading: MessageCount, first: MessageCount | None) -> Note | None:
        note = Note(
            "messages_fail",
            "{failed} of {sent} messages fail",
            failed=reading.failed,
            sent=reading.sent,
        )
        return note if reading.failed > 1 else None

    def crossing(
        self,
        dwells: Sequence[Dwell[MessageCount]],
        looks: Sequence[Dwell[MessageCount]],
        tripping: Dwell[MessageCount],
    ) -> Crossing:
        own = (each.reading for each in dwells if each.reading.failed < _SPARSE * each.reading.sent)
        near = sum((e for e in own if e.failed <= _LONGEST_RUN * e.runs), self.near_thresholds)
        return Indicator.crossing(replace(self, near_thresholds=near), dwells, looks, tripping)

    def log_likelihood(
        self, reading: MessageCount, baseline: MessageCount, over: Floats, cause: str | None
    ) -> Floats:
        """A binomial likelihood. The rate's normal deviate is taken to be linear in the level."""
        rate = np.clip(np.exp(log_normal_cdf(_FAILURE_Z + over)), 1e-12, 1 - 1e-3)
        logs = reading.failed * np.log(rate) + (reading.sent - reading.failed) * np.log1p(-rate)
        return np.asarray(logs * self.weight(reading))

    def weight(self, count: MessageCount) -> float:
        """How much of its likelihood a count is worth. Consecutive failures are only one event."""
        in_a_run = (self.near_thresholds.failed + 1.5) / (self.near_thresholds.runs + 1)
        if not count.failed:
            return 1 / in_a_run
        return min(1 / (2 * in_a_run - 1), _MOST_COUNTED / count.failed)

    def columns(self, reading: MessageCount, baseline: MessageCount) -> dict[str, Any]:
        return {"sent": reading.sent, "failed": reading.failed}

    def plotted(self, decision: Decision) -> tuple[float, float | None]:
        """The rate in decades from the limit. No failure at all is drawn two decades under it."""
        return math.log10(max(decision.fraction_of_limit, 0.01)), 0.0

    def _bursts_to_pass(self, failed: int) -> int:
        """Consecutive failures are one event, so the count is that many times longer."""
        return math.ceil(self.in_runs_of * bursts_to_pass(math.ceil(failed / self.in_runs_of)))


def _count(bench: Bench, stimulus: Stimulus, settle_s: float, bursts: int) -> MessageCount:
    count = bench.count(stimulus, settle_s, bursts)
    runs = count.failed if count.runs is None else count.runs
    return MessageCount(count.sent, count.failed, runs, count.monitor_dbm)
