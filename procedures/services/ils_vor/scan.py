"""Scans the FM band with a needle, for responses between the frequencies of the matrix.

A widely modulated carrier covers whatever lies between its steps. Where the needle shows an effect,
finer steps find the middle of the response, and whole dwells judge it.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby
from statistics import fmean

from instruments.quantities import FmModulation
from procedures.measure.indicator import Cost
from procedures.measure.service import Examine, Forecast, Place, Scanner
from procedures.model.dwell import Dwell
from procedures.model.points import Point, Purpose, TestKind
from procedures.model.results import LimitResult
from procedures.search.stepped_scan import SCAN_BAND_HZ
from procedures.services.ils_vor.course_deviation import ASSUMED_SETTLING_S, TRAFFIC_S
from procedures.services.ils_vor.flag_lead import measure_share_at_flag
from procedures.services.ils_vor.looks import (
    LEAST_SAMPLES,
    SETTLE_SHARE,
    Background,
    NeedleRun,
    Seen,
    SequentialLook,
    background_of,
    tripping_steps_ua2,
)
from procedures.sm1140.deviation import DEVIATION_CHANGE_UA, INTERVAL_S, DeviationSamples
from procedures.uncertainty.correlation import neighbour_correlation, step_variance_ua2

LOWEST_HZ, HIGHEST_HZ = SCAN_BAND_HZ
# These are chosen, and so are the grids below. benchmarks/verdict.py measures what they find.
_SCAN_PATIENCE, _FINE_PATIENCE = 15, 3  # a false effect costs far more in the scan than after it
_STRONG = 0.6  # of the limit: a fine step that is worth a dwell of its own
_BROAD_HZ = 1_500_000  # a wider response is overload, and has no middle to find
_DEEPEST_PRESCAN_DB = 24  # under the limit
_SCAN_SAMPLES, _SCAN_DWELLS = 13, 1.5  # for the forecast: means from benchmarks/verdict.py
_BEYOND_CHANCE = 2.0  # chosen: times the limit, which a short look does not reach by chance
_FINER_WITHIN_HZ = 150_000  # chosen: the widest step, and half as much again


@dataclass(frozen=True)
class ScanGrid:
    """Steps at `multiple` times the broadcast deviation, no nearer the channel than `clear_hz`.

    Nearer than that, the carrier's own sidebands would fall in the channel. `share` is the noise
    that a look must find, as a share of the noise that trips. It is what a step still sees of a
    response that is 20 kHz wide and breaks the limit by 3 dB.
    """

    multiple: float
    step_hz: int
    clear_hz: int
    share: float


WIDE = ScanGrid(3.0, 100_000, 900_000, 0.25)
BROADCAST = ScanGrid(1.0, 40_000, 350_000, 0.5)
UNMODULATED = ScanGrid(0.0, 15_000, 0, 1.0)
# A2 has no limit, so a modulated carrier is judged only where its sidebands cannot be the cause.
_FINE = (ScanGrid(0.0, 10_000, 0, 0.7), ScanGrid(1.0, 20_000, WIDE.clear_hz, 0.7))
_FINEST = ScanGrid(0.0, 2_500, 0, 1.5)


def scan_steps(wanted_hz: int) -> list[tuple[ScanGrid, int]]:
    """The FM frequencies, upward. Each step is as wide as its distance from the channel allows."""
    steps, fm_hz = [], LOWEST_HZ
    for grid in (WIDE, BROADCAST, UNMODULATED):
        top_hz = min(wanted_hz - grid.clear_hz, HIGHEST_HZ)
        if fm_hz < top_hz:
            steps += [(grid, each_hz) for each_hz in (*range(fm_hz, top_hz, grid.step_hz), top_hz)]
            fm_hz = top_hz
    return steps


class NeedleScanner(Scanner):
    """A scan's point has its carrier at `LOWEST_HZ`, and each step is a shift from there."""

    def prescan_levels_dbm(self, point: Point, limit_dbm: float) -> list[int]:
        """The look levels under a limit. A channel's points together have one about every 2 dB."""
        is_single = len(point.carriers_hz) == 1
        if point.offsets_db or (is_single and point.wanted_dbm is None):
            return []
        # A channel of the B2 matrix has many single-carrier points, so each needs fewer levels.
        # So does a flag check, since a flag stays hidden over a wider range of levels.
        b2_channels_hz = (wanted_hz for wanted_hz, _ in point.spec.combinations(TestKind.B2))
        has_many = is_single and point.wanted_hz in b2_channels_hz
        apart_db = 12 if has_many else 6 if point.wanted_dbm is None else 4
        first_db = 2 + 2 * (point.carriers_hz[0] // 100_000 % (apart_db // 2))
        depths_db = range(first_db, _DEEPEST_PRESCAN_DB + 1, apart_db)
        return [math.floor(limit_dbm) - depth_db for depth_db in reversed(depths_db)]

    def prescan(self, run: NeedleRun, levels_dbm: Iterable[int]) -> Iterator[int]:
        look = SequentialLook(run, share=1.0)
        return (level_dbm for level_dbm in levels_dbm if look.measure(level_dbm).shows_effect)

    def shifts_hz(self, point: Point) -> list[int]:
        return [fm_hz - LOWEST_HZ for _, fm_hz in scan_steps(point.wanted_hz)]

    def locate(
        self, run: NeedleRun, level_dbm_at: Callable[[int], float], examine: Examine
    ) -> Iterator[LimitResult]:
        return _Scan(run, level_dbm_at, examine).responses()

    def suspects_hz(self, point: Point, looks: Sequence[Dwell[DeviationSamples]]) -> list[int]:
        """The steps whose looks plainly show interference, unless finer steps were taken nearby."""
        finer_hz = {each.shift_hz for each in looks} - set(self.shifts_hz(point))
        places = groupby(looks, lambda each: (each.shift_hz, each.deviation_khz))
        return [
            shift_hz
            for (shift_hz, _), own in places
            if _is_plainly_interference(list(own))
            if not any(0 < abs(shift_hz - hz) <= _FINER_WITHIN_HZ for hz in finer_hz)
        ]

    def forecast(self, point: Point, cost: Cost) -> Forecast:
        wait_s = SETTLE_SHARE * ASSUMED_SETTLING_S + TRAFFIC_S
        if point.purpose is Purpose.SCAN:
            looking_s = len(scan_steps(point.wanted_hz)) * (wait_s + _SCAN_SAMPLES * INTERVAL_S)
            return Forecast(_SCAN_DWELLS, _SCAN_DWELLS * cost.dwell_s + looking_s)
        looks = len(self.prescan_levels_dbm(point, 0))
        return Forecast(1, cost.dwell_s + looks * (wait_s + LEAST_SAMPLES * INTERVAL_S))


class _SharesAtFlag(dict[str, float]):
    """By service: the result of `measure_share_at_flag`."""


class _Scan:
    """One scan in progress. Frequencies here are those of the FM carrier, and not shifts."""

    def __init__(
        self, run: NeedleRun, level_dbm_at: Callable[[int], float], examine: Examine
    ) -> None:
        self._run = run
        self._point = point = run.point
        self._level_dbm_at = level_dbm_at
        self._examine = examine
        if point.service not in run.model.part(_SharesAtFlag):
            share = {point.service: measure_share_at_flag(run)}
            run.model.update(point.id, lambda: run.model.part(_SharesAtFlag).update(share))
        self._share_at_flag = run.model.part(_SharesAtFlag)[point.service]

    def responses(self) -> Iterator[LimitResult]:
        seen: list[Seen] = []
        groups: list[tuple[ScanGrid, dict[int, Seen]]] = []
        for grid, steps in groupby(scan_steps(self._point.wanted_hz), lambda step: step[0]):
            look, own = self._look(grid, _SCAN_PATIENCE), {}
            for _, fm_hz in steps:
                own[fm_hz] = self._measure(look, fm_hz, background_of(seen))
                seen.append(own[fm_hz])
            groups += [(grid, group) for group in _with_effect(own)]
        for grid, group in groups:
            yield from self._responses_in(group, around_hz=grid.step_hz * 7 // 10)

    def _responses_in(self, group: dict[int, Seen], around_hz: int) -> Iterator[LimitResult]:
        """Examine neighbouring steps that each showed an effect."""
        low_hz, high_hz = min(group), max(group)
        if high_hz - low_hz > _BROAD_HZ:
            found = self._examine([self._place(UNMODULATED, _middle_hz(group))], (low_hz, high_hz))
            if found.held_dbm is None:
                yield found
                return
        for grid in _FINE:
            fine = self._step_through(
                grid, low_hz - around_hz, high_hz + around_hz, group[low_hz].background
            )
            if responses := _with_effect(fine):
                for steps in responses:
                    yield self._examine(self._places(grid, steps), (min(steps), max(steps)))
                return

    def _places(self, grid: ScanGrid, steps: dict[int, Seen]) -> Iterator[Place]:
        """The middle of a response, its other strong steps, and last any peak between them."""
        middle_hz = _middle_hz(steps)
        yield self._place(grid, middle_hz)
        beside_hz = sorted(steps, key=lambda hz: abs(hz - middle_hz))[1:]
        yield from (
            self._place(grid, hz) for hz in beside_hz if steps[hz].fraction_of_limit > _STRONG
        )
        if not grid.multiple and self._point.wanted_hz - middle_hz >= WIDE.clear_hz:
            yield self._place(BROADCAST, middle_hz)  # modulation disturbs some receivers more
        around_hz, near = grid.step_hz * 9 // 10, steps[middle_hz].background
        finest = self._step_through(_FINEST, middle_hz - around_hz, middle_hz + around_hz, near)
        yield from (self._place(_FINEST, _middle_hz(peak)) for peak in _with_effect(finest))

    def _step_through(
        self, grid: ScanGrid, low_hz: int, high_hz: int, near: Background
    ) -> dict[int, Seen]:
        first_hz = max(low_hz // grid.step_hz * grid.step_hz, LOWEST_HZ)
        last_hz = min(high_hz, HIGHEST_HZ, self._point.wanted_hz - grid.clear_hz)
        look = self._look(grid, _FINE_PATIENCE)
        return {
            hz: self._measure(look, hz, near) for hz in range(first_hz, last_hz + 1, grid.step_hz)
        }

    def _look(self, grid: ScanGrid, patience: int) -> SequentialLook:
        self._run.point = replace(self._point, modulations=(self._place(grid, 0).modulation,))
        return SequentialLook(self._run, grid.share, patience, self._share_at_flag)

    def _measure(self, look: SequentialLook, fm_hz: int, near: Background | None) -> Seen:
        return look.measure(self._level_dbm_at(fm_hz - LOWEST_HZ), fm_hz - LOWEST_HZ, near)

    def _place(self, grid: ScanGrid, fm_hz: int) -> Place:
        widest = self._point.modulations[0]
        modulation = (
            FmModulation(widest.programme, grid.multiple) if widest and grid.multiple else None
        )
        return Place(fm_hz - LOWEST_HZ, modulation)


def _with_effect(steps: dict[int, Seen]) -> list[dict[int, Seen]]:
    """Each group of neighbouring steps that showed an effect."""
    groups = groupby(steps.items(), lambda each: each[1].shows_effect)
    return [dict(own) for shows_effect, own in groups if shows_effect]


def _middle_hz(steps: dict[int, Seen]) -> int:
    """The median step, weighted by effect. Each effect is capped, since a needle saturates."""
    sums = list(accumulate(min(max(each.fraction_of_limit, 0.01), 4.0) for each in steps.values()))
    return next(hz for hz, so_far in zip(steps, sums, strict=True) if so_far >= sums[-1] / 2)


def _is_plainly_interference(looks: Sequence[Dwell[DeviationSamples]]) -> bool:
    baseline, readings = looks[0].baseline.reading, [each.reading for each in looks]
    added_ua2 = fmean(map(step_variance_ua2, readings)) - step_variance_ua2(baseline)
    shift_ua = abs(fmean(each.mean_shift_ua(baseline) for each in readings))
    return (
        bool(readings[-1].samples.flag.any())
        or added_ua2
        > _BEYOND_CHANCE * tripping_steps_ua2(baseline, neighbour_correlation(baseline))
        or shift_ua > _BEYOND_CHANCE * DEVIATION_CHANGE_UA
    )
