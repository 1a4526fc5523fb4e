"""Scans the FM band in equal steps, for an indicator that counts or listens.

A look is short, so it is made under harsher conditions than the limit. Where it shows an effect,
another look and then whole dwells follow under the true conditions.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from instruments.rig.stimulus import Stimulus
from procedures.measure.baselines import FALLS_SILENT, BaselineState, not_recovered
from procedures.measure.check_levels import plan_ceiling_dbm
from procedures.measure.indicator import Cost, Effort
from procedures.measure.point_run import PointRun
from procedures.measure.service import Examine, Forecast, Place, Scanner
from procedures.model.dwell import Decision, Dwell
from procedures.model.points import Point, Purpose
from procedures.model.results import LimitResult

SCAN_BAND_HZ = (87_500_000, 107_900_000)  # SM.1140 §3.3, up to the highest carrier of §5.3.5 c

_PRESCAN_DB = (24, 18, 12, 6)  # chosen: under the limit
_STEPS_A_BASELINE = 20  # chosen: if a dead receiver would pass, it is checked this often
_MOST_REPEATS = 3  # chosen
_SAME_RESPONSE_HZ = 150_000  # chosen: steps no further apart belong to one response
_WIDEST_RESPONSE_HZ = 2_000_000  # chosen: one dwell covers no more than this
_MOST_PLACES = 4  # chosen: in one response
_STEP_SAVES_S = 0.25  # from benchmarks/detectors.py: a step waits less than another look does


@dataclass(frozen=True)
class SteppedScanner(Scanner):
    """Looks at steps of `step_hz`. `with_overtest` makes each harsher, given its headroom in dB.

    A step shows an effect if it trips, or if it is over `effect_fraction` of the limit.
    """

    step_hz: int
    with_overtest: Callable[[Stimulus, float], Stimulus]
    effect_fraction: float = 1.0

    def prescan_levels_dbm(self, point: Point, limit_dbm: float) -> list[int]:
        return [math.floor(limit_dbm) - under_db for under_db in _PRESCAN_DB]

    def prescan(self, run: PointRun[Any], levels_dbm: Iterable[int]) -> Iterator[int]:
        return (level_dbm for level_dbm in levels_dbm if run.look(level_dbm).tripped)

    def shifts_hz(self, point: Point) -> list[int]:
        steps_hz = [*range(*SCAN_BAND_HZ, self.step_hz), SCAN_BAND_HZ[1]]
        return [fm_hz - point.carriers_hz[0] for fm_hz in steps_hz]

    def locate(
        self, run: PointRun[Any], level_dbm_at: Callable[[int], float], examine: Examine
    ) -> Iterator[LimitResult]:
        from_hz, modulation = run.point.carriers_hz[0], run.point.modulations[0]
        for fractions in _responses(self._scan(run, level_dbm_at)):
            shifts_hz = list(_worst_first(fractions))
            places = (Place(shift_hz, modulation) for shift_hz in shifts_hz[:_MOST_PLACES])
            found = examine(places, (from_hz + min(fractions), from_hz + max(fractions)))
            # A look that tripped, with no whole dwell after it, leaves the response undecided.
            yield replace(found, held_dbm=None) if shifts_hz[_MOST_PLACES:] else found

    def suspects_hz(self, point: Point, looks: Sequence[Dwell[Any]]) -> list[int]:
        last = {look.shift_hz: look for look in looks}
        return [shift_hz for shift_hz, look in last.items() if look.tripped]

    def forecast(self, point: Point, cost: Cost) -> Forecast:
        if point.purpose is Purpose.SCAN:
            return Forecast(0, len(self.shifts_hz(point)) * (cost.look_s - _STEP_SAVES_S))
        return Forecast(1, (len(_PRESCAN_DB) + 2) * cost.look_s + cost.dwell_s)

    def _scan(self, run: PointRun[Any], level_dbm_at: Callable[[int], float]) -> dict[int, float]:
        """By shift, for each step that showed an effect: its fraction of the limit."""
        shifts_hz, silence_passes = self.shifts_hz(run.point), run.indicator.silence_passes
        fractions: dict[int, float] = {}
        if silence_passes:  # loading a waveform takes long enough to hide a dropout
            run.look(level_dbm_at(0))
            run.recheck_baseline()
        for start in range(0, len(shifts_hz), _STEPS_A_BASELINE):
            for _ in range(_MOST_REPEATS):
                for shift_hz in shifts_hz[start : start + _STEPS_A_BASELINE]:
                    if (fraction := self._step(run, level_dbm_at(shift_hz), shift_hz)) is not None:
                        fractions[shift_hz] = fraction
                if not silence_passes or run.recheck_baseline() is BaselineState.UNCHANGED:
                    break
            else:
                raise not_recovered(run.point, FALLS_SILENT)
        return dict(sorted(fractions.items()))

    def _step(self, run: PointRun[Any], level_dbm: float, shift_hz: int) -> float | None:
        """Look at one step. After an effect, the receiver must work again before the next."""
        stimulus, indicator = run.point.stimulus(level_dbm, shift_hz), run.indicator
        top_dbm = min(run.bench.level_range_dbm(stimulus)[1], plan_ceiling_dbm(run.method.max_dbm))
        harsher = self.with_overtest(stimulus, top_dbm - level_dbm)

        def look_harsher() -> Decision | None:
            reading = indicator.read(run.bench, harsher, indicator.lag_s or 0.0, Effort.LOOK, None)
            found = run.keep_look(harsher, harsher.carriers[0].level_dbm, reading).decision
            return (
                found if found.tripped or found.fraction_of_limit > self.effect_fraction else None
            )

        if (effect := look_harsher()) is None:
            return None
        if run.recheck_baseline() is not BaselineState.UNCHANGED:  # it may have been a dropout
            if (effect := look_harsher()) is None:
                return None
            run.recheck_baseline()
        plain = run.look(level_dbm, shift_hz).decision
        if plain.tripped:
            run.recheck_baseline()
        # The harsher look only breaks a tie between steps.
        return plain.fraction_of_limit + effect.fraction_of_limit / 100_000


def _responses(fractions: dict[int, float]) -> Iterator[dict[int, float]]:
    """Group neighbouring steps, in pieces that are narrow enough for one dwell to cover."""
    own: dict[int, float] = {}
    for shift_hz, fraction in fractions.items():
        is_apart = own and shift_hz - max(own) > _SAME_RESPONSE_HZ
        if is_apart or (own and shift_hz - min(own) > _WIDEST_RESPONSE_HZ):
            yield own
            own = {}
        own[shift_hz] = fraction
    if own:
        yield own


def _worst_first(fractions: dict[int, float]) -> Iterator[int]:
    """The worst step, and then each other step whose look was over the limit."""
    while fractions:
        worst = max(fractions.values())
        worst_hz = [hz for hz, fraction in fractions.items() if fraction == worst]
        yield (shift_hz := worst_hz[len(worst_hz) // 2])
        fractions = {hz: each for hz, each in fractions.items() if each >= 1 and hz != shift_hz}
