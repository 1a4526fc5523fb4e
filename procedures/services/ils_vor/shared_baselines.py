"""A needle's baseline (SM.1140 §4.2.12) is long, so points with the same conditions share it."""

from collections.abc import Callable

from instruments.quantities import Samples
from procedures.measure.baselines import Baselines, BaselineState, not_recovered
from procedures.measure.context import Context
from procedures.measure.indicator import Indicator
from procedures.model.dwell import Baseline, BaselineRole
from procedures.model.events import BaselineTaken
from procedures.model.points import Point
from procedures.services.ils_vor.course_deviation import flag_has_gone, has_moved, is_quieter
from procedures.sm1140.deviation import INTERVAL_S, MIN_SAMPLES, DeviationSamples, read_needle
from procedures.sm1140.thresholds import FLAG_S

_SETTLING_TRIES = 4  # chosen
_DRIFT_UA = 0.5  # chosen: a mean that has moved this far, beyond its noise, gets a new baseline

NeedleBaseline = Baseline[DeviationSamples]


class SharedBaselines(Baselines[DeviationSamples]):
    """Takes a needle's baselines, and renews them when they are old or the needle has changed.

    `require_right_reading` raises `ProofFailed` if the needle is far from where it should be. The
    first baseline under each set of conditions is kept even across a failed proof or a break, so
    that a receiver which has changed is noticed.
    """

    def __init__(
        self, context: Context, require_right_reading: Callable[[Point, DeviationSamples], None]
    ) -> None:
        super().__init__(context)
        self._require_right_reading = require_right_reading
        self._first = context.state.last_reference
        self._last_use: tuple[Point, Indicator[DeviationSamples]] | None = None
        self._taken_s = 0.0

    def take_for(
        self, point: Point, indicator: Indicator[DeviationSamples]
    ) -> NeedleBaseline | None:
        first, life_s = self._first, self.context.method.dwell.baseline_life_s
        if first is None or first.wanted_only != point.wanted_only:
            self.close()
            self._first = self._take(point, indicator)
        elif not self.current or self.context.bench.now_s() - self._taken_s >= life_s:
            self._await_recovery(point, indicator)
            self._renew(point, indicator, self.current or first)
        self._last_use = point, indicator
        assert self.current
        return (
            None
            if indicator.judge(self.current.reading, self.current.reading).tripped
            else self.current
        )

    def recheck(self, point: Point, indicator: Indicator[DeviationSamples]) -> BaselineState:
        now, waited = self._await_recovery(point, indicator)
        assert now and self.current
        old = self.current.reading
        if point.wanted_dbm is not None and (
            has_moved(now.reading, old, _DRIFT_UA) or is_quieter(now.reading, old)
        ):
            self._renew(point, indicator, self.current)
            return BaselineState.RENEWED
        return BaselineState.RECOVERED if waited else BaselineState.UNCHANGED

    def verify(self) -> None:
        if self.current and self._last_use:
            now, _ = self._await_recovery(*self._last_use)
            old = self.current.reading
            if now and (is_quieter(now.reading, old) or flag_has_gone(now.reading, old)):
                self._renew(*self._last_use, self.current)

    def close(self) -> None:
        """Check that the receiver has recovered: under the next conditions, nothing shows it."""
        self.verify()
        self._first = self.current = None

    def discard(self) -> None:
        self.current = None

    def _renew(
        self, point: Point, indicator: Indicator[DeviationSamples], old: NeedleBaseline
    ) -> None:
        new = self._take(point, indicator)
        if indicator.was_contaminated(old.reading, new.reading):
            self._first = new

    def _take(self, point: Point, indicator: Indicator[DeviationSamples]) -> NeedleBaseline:
        """Measure until the receiver is at rest. A flag counts only if it shows twice."""
        settings, first = self.context.method.dwell, self._first.reading if self._first else None
        for attempt in range(1, _SETTLING_TRIES + 1):
            reading = self._read(point, settings.baseline_samples)
            flagged = reading.flag_shown_s >= FLAG_S
            fault = indicator.baseline_fault(reading, first)
            is_sound = _is_at_rest(reading) and not (flagged and attempt == 1) and not fault
            if is_sound or point.wanted_dbm is None or attempt == _SETTLING_TRIES:
                break
            self._keep(point, indicator, BaselineRole.REJECTED, reading)
        if fault:
            raise not_recovered(point, fault)
        if point.wanted_dbm is not None and not flagged:
            self._require_right_reading(point, reading)
        self.current = self._keep(point, indicator, BaselineRole.REFERENCE, reading)
        self._taken_s = self.context.bench.now_s()
        return self.current

    def _read_recheck(
        self, point: Point, indicator: Indicator[DeviationSamples]
    ) -> DeviationSamples:
        return self._read(point, MIN_SAMPLES)

    def _read(self, point: Point, count: int) -> DeviationSamples:
        settings = self.context.method.dwell
        least_s = settings.baseline_settle_s if count > MIN_SAMPLES else settings.settle_s
        settle_s = max(least_s, 1.5 * self.context.model.settling_s)
        return read_needle(self.context.bench, point.wanted_only, settle_s, count)

    def _keep(
        self,
        point: Point,
        indicator: Indicator[DeviationSamples],
        role: BaselineRole,
        reading: DeviationSamples,
    ) -> NeedleBaseline:
        baseline = Baseline(
            indicator.name, role, point.wanted_only, reading, self.context.next_number
        )
        self.context.emit(BaselineTaken(baseline))
        return baseline


def _is_at_rest(reading: DeviationSamples) -> bool:
    """Whether the four quarters of a reading are alike. A drift or a dropout makes one differ."""
    flag, size = reading.samples.flag, reading.count // 4
    parts = [slice(start, start + size) for start in range(0, 4 * size, size)]
    quarters = [
        DeviationSamples(Samples(reading.deflection_ua[at], flag[at], INTERVAL_S)) for at in parts
    ]
    typical_ua = sorted(quarter.two_sigma_ua for quarter in quarters)[2]
    flag_is_steady = reading.flag_shown_s < FLAG_S or bool(flag.all())
    return flag_is_steady and reading.two_sigma_ua <= 1.3 * typical_ua + 0.3
