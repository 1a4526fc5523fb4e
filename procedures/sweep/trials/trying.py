"""The tallies of one point: taken, judged against its baseline, and logged."""

import math
from collections.abc import Callable

from instruments.rig.stimulus import Bench, Stimulus
from procedures.measure.baselines import RECOVERY_WAITS_S, not_back
from procedures.measure.indicator import (
    Decision,
    Detector,
    Effort,
    Role,
    Taken,
    Tally,
    pooled_dwells,
)
from procedures.measure.method import Method
from procedures.model.events import CampaignLog
from procedures.model.points import Point
from procedures.model.receiver_model import ReceiverModel

LEAST_SETTLE_S = 0.5
_FIRST_WAITS = 4  # for conditions under which the receiver has never worked
_LOOKS_A_RECORD = 50
_MOST_UNDISTURBED = 20_000  # messages
_MOST_VOID = 3


def settling_s(point: Point, method: Method, experience: ReceiverModel) -> float:
    lag_s = experience.lags_s.get(point.service, LEAST_SETTLE_S)
    return max(method.dwell.settle_s, LEAST_SETTLE_S, 2 * lag_s)


class Trying:
    """`taken` holds the point's own looks and dwells."""

    def __init__(
        self,
        point: Point,
        detector: Detector,
        method: Method,
        bench: Bench,
        experience: ReceiverModel,
        log: CampaignLog,
    ) -> None:
        self.point = point
        self.detector = detector
        self.method = method
        self.bench = bench
        self.lag_s = experience.lags_s.get(point.service, LEAST_SETTLE_S)
        self.settle_s = settling_s(point, method, experience)
        self.baseline = Tally()
        self.taken: list[Taken] = []
        self.dwells = 0
        self._experience = experience
        self._earlier = list(experience.tallies[point.service])
        self._log = log
        self._unlogged: list[Taken] = []
        self._last_dbm = -math.inf

    @property
    def near(self) -> Tally:
        return sum(
            filter(self.detector.is_near, self._experience.tallies[self.point.service]), Tally()
        )

    def begin(self) -> bool:
        """False if the receiver does not work under these conditions with no interference."""
        if self._await_baseline() is None:
            return False
        return (
            self.undisturbed_harm(more=self.point.wanted_only not in self._experience.undisturbed)
            <= 1
        )

    def receiver_is_well(self) -> bool:
        """False if it had to recover first."""
        return not self._await_baseline()

    def undisturbed_harm(self, more: bool = True) -> float:
        """By all the whole dwells with no interference so far, after one `more` if it is of use."""
        if not self.detector.harm_is_seldom_seen:
            return 0.0
        quiet, experience = self.point.wanted_only, self._experience
        pooled, tally = experience.undisturbed.get(quiet, Tally()), Tally()
        for _ in range(2 if more and pooled.sent < _MOST_UNDISTURBED else 0):
            tally = self.detector.dwell(self.bench, quiet, self.settle_s, pooled, Effort.SEARCH)
            decision = self._keep("control", tally)
            if not (decision.cause and decision.sure):
                break
            self.receiver_is_well()  # it may have been a dropout, so the next takes its place

        def add_to_pool() -> None:
            experience.undisturbed[quiet] = experience.undisturbed.get(quiet, Tally()) + tally

        if tally.sent:
            experience.update(self.point.id, add_to_pool)
        return self.detector.judge(pooled + tally, self.baseline).harm

    def look(self, level_dbm: float, shift_hz: int = 0) -> Decision:
        tally = self.detector.look(self.bench, self._stimulus(level_dbm, shift_hz), self.settle_s)
        return self._keep("look", tally, level_dbm, shift_hz)

    def scan_look(self, level_dbm: float, shift_hz: int, room_db: float) -> Decision:
        keen = self.detector.keen(self.point.stimulus(level_dbm, shift_hz), room_db)
        self._last_dbm = math.inf
        tally = self.detector.look(self.bench, keen, self.lag_s)
        return self._keep("look", tally, keen.carriers[0].level_dbm, shift_hz)

    def dwell(self, level_dbm: float, shift_hz: int, effort: Effort) -> Decision:
        def take() -> Tally:
            stimulus = self._stimulus(level_dbm, shift_hz)
            return self.detector.dwell(self.bench, stimulus, self.settle_s, self.baseline, effort)

        self.dwells += 1
        if effort is Effort.LIMIT:
            own = pooled_dwells(self.taken)
            self.detector = self.detector.allowing_for_runs(own, self._earlier, measuring=True)
        self._experience.learn_tallies(self.point, [tally := self._while_alive(take)])
        return self._keep("dwell", tally, level_dbm, shift_hz)

    def control(self, stimulus: Stimulus, whole: bool) -> Decision:
        """Under other carriers than the point's, to tell what did the harm."""
        detector, bench, settle_s = self.detector, self.bench, self.settle_s

        def take() -> Tally:
            bench.rest(0.0)
            if whole:
                return detector.dwell(bench, stimulus, settle_s, self.baseline, Effort.SEARCH)
            return detector.look(bench, stimulus, settle_s) + detector.look(bench, stimulus, 0.0)

        return self._keep("control", self._while_alive(take), stimulus.carriers[0].level_dbm)

    def _while_alive(self, take: Callable[[], Tally]) -> Tally:
        if not self.detector.silence_passes:
            return take()
        self.receiver_is_well()
        for _ in range(_MOST_VOID):
            tally = take()
            if self.detector.judge(tally, self.baseline).cause or self.receiver_is_well():
                return tally
        raise not_back(self.point.wanted_only, "it is silent after each dwell")

    def close(self) -> None:
        if self._unlogged:
            self._log.tallies(self.point, self.detector.name, self._unlogged)
        self._unlogged = []

    def _stimulus(self, level_dbm: float, shift_hz: int) -> Stimulus:
        if level_dbm < self._last_dbm:  # lets go of any hysteresis
            self.bench.rest(self.lag_s)
        self._last_dbm = level_dbm
        return self.point.stimulus(level_dbm, shift_hz)

    def _await_baseline(self) -> bool | None:
        """Whether it had to be waited for. None if it has never worked, and does not now."""
        quiet, trouble = self.point.wanted_only, None
        first = self._experience.first_baselines.get(quiet)
        for wait_s in RECOVERY_WAITS_S[: None if first else _FIRST_WAITS]:
            if trouble:
                self._log.waiting(f"for the receiver: with no interference, {trouble}", wait_s)
                self.bench.rest(wait_s)
            tally = self.detector.baseline(self.bench, quiet, self.settle_s)
            trouble = self.detector.trouble(tally, first)
            self._unlogged.append(Taken("baseline", tally, cause="unsound" if trouble else None))
            self.close()
            if not trouble:
                self.baseline, self._last_dbm = tally, -math.inf
                if first is None:
                    self._set_first_baseline(self.point.id, tally)
                return wait_s > 0
        if first:
            raise not_back(quiet, trouble)
        return None

    def _set_first_baseline(self, point_id: str, tally: Tally) -> None:
        experience, quiet = self._experience, self.point.wanted_only
        experience.update(point_id, lambda: experience.first_baselines.setdefault(quiet, tally))

    def _keep(
        self, role: Role, tally: Tally, level_dbm: float | None = None, shift_hz: int = 0
    ) -> Decision:
        decision = self.detector.judge(tally, self.baseline)
        taken = Taken(role, tally, level_dbm, shift_hz, decision.cause)
        self._unlogged.append(taken)
        if role != "control":
            self.taken.append(taken)
        if role == "dwell" or len(self._unlogged) == _LOOKS_A_RECORD:
            self.close()
        return decision
