"""The measurement of one point: each reading is taken, judged against its baseline, and logged."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Generic

from instruments.rig.stimulus import Bench, Stimulus
from procedures.measure.baselines import FALLS_SILENT, Baselines, BaselineState, not_recovered
from procedures.measure.context import Context
from procedures.measure.indicator import Effort, Indicator
from procedures.model.dwell import Baseline, Decision, Dwell, R, Role
from procedures.model.events import DwellsTaken, PointBegan
from procedures.model.points import Point
from procedures.sm1140.approach import LevelRange
from procedures.sm1140.b2_stop import withstood_outcome

SMALL_STEP_DB = 5  # chosen: after a step up of no more than this, there is little to settle
_MOST_SILENT_DWELLS = 3  # chosen
_ENOUGH_WITHOUT_FM = 7  # chosen: whole dwells, which for GBAS are about 20,000 messages


class NoBaseline(Exception):
    """The receiver fails its criterion with no FM signal at all."""


def level_range_of(bench: Bench, point: Point, max_dbm: int, shift_hz: int = 0) -> LevelRange:
    """The levels that the rig can give for this point, up to the plan's `max_dbm`."""
    lowest_dbm, top_dbm = bench.level_range_dbm(point.stimulus(0, shift_hz))
    highest_dbm = min(math.floor(top_dbm + 1e-9), max_dbm)
    return LevelRange(math.ceil(lowest_dbm), highest_dbm, withstood_outcome(highest_dbm, max_dbm))


class PointRun(Generic[R]):
    """Takes the readings of one point, from `begin` on. A scan may change its modulation.

    `looks` holds the looks since the receiver last had to recover.
    """

    baseline: Baseline[R]

    def __init__(
        self, point: Point, indicator: Indicator[R], baselines: Baselines[R], context: Context
    ) -> None:
        self.point = point
        self.indicator = indicator.prepared(point, context)
        self.context = context
        self.bench, self.method, self.model = context.bench, context.method, context.model
        self.levels = level_range_of(self.bench, point, self.method.max_dbm)
        self.dwell_count = 0
        self.looks: list[Dwell[R]] = []
        self._baselines = baselines
        self._passed_dbm: float | None = None  # the last level, if it showed no interference
        self._last_dbm = -math.inf

    def begin(self, expected_dbm: float) -> None:
        """Start the point in the journal, and take its baseline."""
        self.context.emit(PointBegan(self.point, expected_dbm))
        self.take_baseline()

    def take_baseline(self) -> None:
        """Raises `NoBaseline` if the receiver does not work under these conditions."""
        baseline = self._baselines.take_for(self.point, self.indicator)
        if baseline is None:
            raise NoBaseline
        self.baseline = baseline
        self.require_few_own_failures(measure=not self._readings_without_fm())

    def recheck_baseline(self) -> BaselineState:
        """See `Baselines.recheck`. Later readings are judged against the baseline that stands."""
        self._passed_dbm, self._last_dbm = None, -math.inf
        state = self._baselines.recheck(self.point, self.indicator)
        if state is not BaselineState.UNCHANGED:
            self.looks = []
        assert self._baselines.current
        self.baseline = self._baselines.current
        return state

    def dwell(self, level_dbm: float, shift_hz: int = 0, effort: Effort | None = None) -> Dwell[R]:
        """A whole dwell, on which a result can rest."""
        is_staircase = self.method.search == "staircase"
        effort = effort or (Effort.STAIRCASE if is_staircase else Effort.SEARCH)
        if effort is Effort.LIMIT:  # the last dwell may have shown that the next must be longer
            self.indicator = self.indicator.prepared(self.point, self.context)
        if self.model.is_non_monotonic:  # hysteresis could carry the receiver past a narrow rise
            self.bench.rest(0.0)
        settle_s = self.indicator.settling_s(effort, self._is_small_step(level_dbm, shift_hz))
        reading = self._while_working(lambda: self._read(level_dbm, shift_hz, settle_s, effort))
        dwell = self._keep(Role.DWELL, self.point.stimulus(level_dbm, shift_hz), level_dbm, reading)
        self._passed_dbm = None if shift_hz or dwell.tripped else level_dbm
        return dwell

    def look(self, level_dbm: float, shift_hz: int = 0, role: Role = Role.LOOK) -> Dwell[R]:
        """A short reading, which decides nothing."""
        settle_s = self.indicator.settling_s(Effort.LOOK, self._is_small_step(level_dbm, shift_hz))
        reading = self._read(level_dbm, shift_hz, settle_s, Effort.LOOK)
        look = self._keep(role, self.point.stimulus(level_dbm, shift_hz), level_dbm, reading)
        self.looks.append(look)
        self._passed_dbm = None if shift_hz or look.decision.shows_effect() else level_dbm
        return look

    def confirm(self, level_dbm: float) -> Decision:
        """A whole reading that only confirms another, and is no step of the search."""
        reading = self._read(level_dbm, 0, self.indicator.settle_s, Effort.SEARCH)
        return self._keep(Role.LOOK, self.point.stimulus(level_dbm), level_dbm, reading).decision

    def keep_look(self, stimulus: Stimulus, level_dbm: float, reading: R) -> Dwell[R]:
        """Log a look that a scan has read in its own way."""
        self._last_dbm = math.inf
        return self._keep(Role.LOOK, stimulus, level_dbm, reading)

    def control(self, other: Point, level_dbm: int, effort: Effort = Effort.CONTROL) -> Dwell[R]:
        """A reading with the carriers of `other`, to tell which mechanism set a threshold."""
        stimulus, indicator = other.stimulus(level_dbm), self.indicator

        def read() -> R:
            self.bench.rest(0.0)  # releases any hysteresis
            baseline = self.baseline.reading
            return indicator.read(self.bench, stimulus, indicator.settle_s, effort, baseline)

        return self._keep(Role.CONTROL, None, level_dbm, self._while_working(read))

    def require_few_own_failures(self, measure: bool) -> float:
        """The receiver's failures with no FM signal, as a fraction of the limit.

        With `measure`, one more whole dwell is added to those that the run has. Raises `NoBaseline`
        if they are over the limit. It is 0 for an indicator whose baseline already shows them.
        """
        indicator, baseline = self.indicator, self.baseline.reading
        if not indicator.failures_are_rare:
            return 0.0
        if measure and len(self._readings_without_fm()) < _ENOUGH_WITHOUT_FM:
            wanted_only = self.point.wanted_only
            reading = indicator.read(
                self.bench, wanted_only, indicator.settle_s, Effort.SEARCH, None
            )
            if (first := indicator.judge(reading, baseline)).tripped and first.certain:
                self.recheck_baseline()  # it may have been a dropout, so another takes its place
                reading = indicator.read(
                    self.bench, wanted_only, indicator.settle_s, Effort.SEARCH, None
                )
            self._keep(Role.CONTROL, None, -math.inf, reading)
        pooled = reduce(operator.add, self._readings_without_fm())
        if (fraction := indicator.judge(pooled, baseline).fraction_of_limit) > 1:
            raise NoBaseline
        return fraction

    def _readings_without_fm(self) -> list[R]:
        if not self.indicator.failures_are_rare:
            return []
        state, name = self.context.state, self.indicator.name
        others = state.other_dwells(self.point, name, Role.CONTROL)
        controls = [dwell for other, dwell in others if other.wanted_only == self.point.wanted_only]
        controls += state.attempt(self.point.id).dwells(name, Role.CONTROL)
        return [each.reading for each in controls if each.level_dbm == -math.inf]

    def _is_small_step(self, level_dbm: float, shift_hz: int) -> bool:
        passed_dbm = self._passed_dbm
        return (
            not shift_hz and passed_dbm is not None and 0 <= level_dbm - passed_dbm <= SMALL_STEP_DB
        )

    def _read(self, level_dbm: float, shift_hz: int, settle_s: float, effort: Effort) -> R:
        if level_dbm < self._last_dbm and self.indicator.lag_s is not None:
            self.bench.rest(self.indicator.lag_s)
        self._passed_dbm, self._last_dbm = None, level_dbm
        stimulus = self.point.stimulus(level_dbm, shift_hz)
        return self.indicator.read(self.bench, stimulus, settle_s, effort, self.baseline.reading)

    def _while_working(self, read: Callable[[], R]) -> R:
        """Take a reading. If a dead receiver would pass, check its baseline before and after."""
        if not self.indicator.silence_passes:
            return read()
        self.recheck_baseline()
        for _ in range(_MOST_SILENT_DWELLS):
            reading = read()
            tripped = self.indicator.judge(reading, self.baseline.reading).tripped
            if tripped or self.recheck_baseline() is BaselineState.UNCHANGED:
                return reading
        raise not_recovered(self.point, FALLS_SILENT)

    def _keep(
        self, role: Role, stimulus: Stimulus | None, level_dbm: float, reading: R
    ) -> Dwell[R]:
        """Log a reading. `stimulus` is None for a control, whose carriers are not the point's."""
        first = stimulus.carriers[0] if stimulus else None
        dwell = Dwell(
            self.indicator.name,
            self.indicator,
            role,
            level_dbm,
            reading,
            self.baseline,
            shift_hz=first.frequency_hz - self.point.carriers_hz[0] if first else 0,
            deviation_khz=first.modulation.deviation_khz if first and first.modulation else 0,
            number=0 if role is Role.LOOK else self.context.next_number,
        )
        self.dwell_count += role is Role.DWELL
        if role is Role.LOOK:
            self.context.emit_look(self.point, dwell)
        else:
            self.context.emit(DwellsTaken(self.point, [dwell]))
        return dwell
