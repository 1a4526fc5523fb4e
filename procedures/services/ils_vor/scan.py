"""A scan of the FM band at the limit, for responses between the frequencies of the matrix.

A widely modulated carrier sweeps past whatever lies between its steps. Where the needle stirs, a
finer comb finds the middle of the response, and whole dwells judge it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, groupby

from instruments.quantities import FmModulation
from procedures.measure.check_levels import CheckLevel, GuardBand
from procedures.measure.limit_check import LimitCheck
from procedures.measure.point_run import Dwelling
from procedures.model.events import CampaignLog
from procedures.model.points import LimitResult, Outcome, Point, Result
from procedures.services.ils_vor.flag_lead import noise_share_at_flag
from procedures.services.ils_vor.looks import Background, Hearing, Listener, background_of

LOWEST_HZ, HIGHEST_HZ = 87_500_000, 107_900_000
_MOST_UNDECIDED = 3  # places tried in a response that is too near the limit to tell
_SCAN_PATIENCE, _COMB_PATIENCE = 15, 3  # a step that stirs costs a comb, and a tooth one dwell
_LOUD = 0.6  # of what trips
_BROAD_HZ = 1_500_000  # a wider response is overload, and has no middle to find


@dataclass(frozen=True)
class Comb:
    """Steps at `multiple` times the broadcast deviation, no nearer the channel than `clear_hz`.

    Nearer, its own sidebands would fall in the channel. `share` is what a look must be able to
    hear: what is left at such a step, as a share of the noise that trips, of a response 20 kHz
    wide that breaks the limit by 3 dB.
    """

    multiple: float
    step_hz: int
    clear_hz: int
    share: float


WIDE = Comb(3.0, 100_000, 900_000, 0.25)
BROADCAST = Comb(1.0, 40_000, 350_000, 0.5)
UNMODULATED = Comb(0.0, 15_000, 0, 1.0)
# A2 has no limit, so a modulated carrier is judged only where its sidebands cannot be the cause.
_FINE = (Comb(0.0, 10_000, 0, 0.7), Comb(1.0, 20_000, WIDE.clear_hz, 0.7))
_FINEST = Comb(0.0, 2_500, 0, 1.5)


def scan_steps(wanted_hz: int) -> list[tuple[Comb, int]]:
    """Upward, each as wide as its distance from the channel allows."""
    steps, fm_hz = [], LOWEST_HZ
    for comb in (WIDE, BROADCAST, UNMODULATED):
        top_hz = min(wanted_hz - comb.clear_hz, HIGHEST_HZ)
        if fm_hz < top_hz:
            own_hz = [*range(fm_hz, top_hz, comb.step_hz), top_hz]
            steps += [(comb, each_hz) for each_hz in own_hz]
            fm_hz = top_hz
    return steps


class Scan:
    """The point's carrier is at `LOWEST_HZ`, and every step is a shift from there."""

    def __init__(self, dwelling: Dwelling, log: CampaignLog, guard: GuardBand) -> None:
        self._dwelling = dwelling
        self._point: Point = dwelling.point
        self._log = log
        self._check = LimitCheck(dwelling, log, guard)
        self._guard_db = guard.under_db
        self._aims: dict[int, CheckLevel] = {}
        self._share_at_flag = 1.0

    def run(self) -> Result:
        if not self._check.begin(self._aim(LOWEST_HZ)):
            return Result(self._point.id, Outcome.NO_BASELINE)
        experience, service = self._dwelling.experience, self._point.service
        if service not in experience.noise_shares_at_flag:
            share = {service: noise_share_at_flag(self._dwelling)}
            experience.update(self._point.id, lambda: experience.noise_shares_at_flag.update(share))
        self._share_at_flag = experience.noise_shares_at_flag[service]
        heard: list[Hearing] = []
        stirring: list[tuple[Comb, dict[int, Hearing]]] = []
        for comb, steps in groupby(scan_steps(self._point.wanted_hz), lambda step: step[0]):
            listener, own = self._listener(comb, _SCAN_PATIENCE), {}
            for _, fm_hz in steps:
                own[fm_hz] = self._hear(listener, fm_hz, background_of(heard))
                heard.append(own[fm_hz])
            listener.close()
            stirring += [(comb, run) for run in _runs(own)]
        holds: list[LimitResult] = []
        for comb, run in stirring:
            found = self._examine(run, comb.step_hz * 7 // 10)
            holds += [new for new in found if not any(self._repeats(new, old) for old in holds)]
        return self._check.result(holds, list(self._aims.values()))

    def _repeats(self, new: LimitResult, old: LimitResult) -> bool:
        """Whether `new` is `old` found again from another step, and says no worse of it."""
        low_hz, high_hz = old.span_hz or (old.fm_hz, old.fm_hz)
        no_worse = new.held_dbm is not None or old.breaks_limit(self._guard_db)
        return low_hz <= new.fm_hz <= high_hz and no_worse

    def _examine(self, stirring: dict[int, Hearing], around_hz: int) -> list[LimitResult]:
        """The responses among steps that stirred side by side."""
        low_hz, high_hz = min(stirring), max(stirring)
        if high_hz - low_hz > _BROAD_HZ:
            self._use(UNMODULATED)
            hold = self._hold(_middle_hz(stirring))
            if hold.held_dbm is None:
                return [replace(hold, span_hz=(low_hz, high_hz))]
        near = stirring[low_hz].against
        for comb in _FINE:
            heard = self._comb(comb, low_hz - around_hz, high_hz + around_hz, near)
            if responses := _runs(heard):
                return [self._response(comb, teeth) for teeth in responses]
        return []

    def _response(self, comb: Comb, teeth: dict[int, Hearing]) -> LimitResult:
        """The first place that breaks the limit, or else one in doubt, or else its middle."""
        holds: list[LimitResult] = []
        for own, fm_hz in self._places(comb, teeth):
            self._use(own)
            holds.append(replace(self._hold(fm_hz), span_hz=(min(teeth), max(teeth))))
            if holds[-1].breaks_limit(self._guard_db):
                return holds[-1]
            if sum(hold.held_dbm is None for hold in holds) == _MOST_UNDECIDED:
                break
        return min(holds, key=lambda hold: hold.held_dbm is not None)

    def _places(self, comb: Comb, teeth: dict[int, Hearing]) -> Iterator[tuple[Comb, int]]:
        """Last, the peak of a response so narrow that the teeth only brushed it."""
        middle_hz = _middle_hz(teeth)
        yield comb, middle_hz
        beside_hz = sorted(teeth, key=lambda hz: abs(hz - middle_hz))[1:]
        yield from ((comb, hz) for hz in beside_hz if teeth[hz].loudness > _LOUD)
        if not comb.multiple and self._point.wanted_hz - middle_hz >= WIDE.clear_hz:
            yield BROADCAST, middle_hz  # some receivers mind modulation more than a bare carrier
        reach_hz = comb.step_hz * 9 // 10
        heard = self._comb(
            _FINEST, middle_hz - reach_hz, middle_hz + reach_hz, teeth[middle_hz].against
        )
        yield from ((_FINEST, _middle_hz(peak)) for peak in _runs(heard))

    def _comb(self, comb: Comb, low_hz: int, high_hz: int, near: Background) -> dict[int, Hearing]:
        first_hz = max(low_hz // comb.step_hz * comb.step_hz, LOWEST_HZ)
        last_hz = min(high_hz, HIGHEST_HZ, self._point.wanted_hz - comb.clear_hz)
        listener = self._listener(comb, _COMB_PATIENCE)
        teeth_hz = range(first_hz, last_hz + 1, comb.step_hz)
        heard = {fm_hz: self._hear(listener, fm_hz, near) for fm_hz in teeth_hz}
        listener.close()
        return heard

    def _listener(self, comb: Comb, patience: int) -> Listener:
        self._use(comb)
        return Listener(self._dwelling, self._log, comb.share, patience, self._share_at_flag)

    def _hear(self, listener: Listener, fm_hz: int, near: Background | None) -> Hearing:
        return listener.hear(self._aim(fm_hz).level_dbm, fm_hz - LOWEST_HZ, near)

    def _hold(self, fm_hz: int) -> LimitResult:
        return self._check.hold(self._aim(fm_hz), fm_hz - LOWEST_HZ)

    def _use(self, comb: Comb) -> None:
        """A scan's id does not name its modulation, so the dwells stay its own."""
        widest = self._point.modulations[0]
        modulation = FmModulation(widest.programme, comb.multiple) if widest else None
        self._dwelling.point = replace(
            self._point, modulations=(modulation if comb.multiple else None,)
        )

    def _aim(self, fm_hz: int) -> CheckLevel:
        if fm_hz not in self._aims:
            self._aims[fm_hz] = self._check.aim(fm_hz - LOWEST_HZ)
        return self._aims[fm_hz]


def _runs(heard: dict[int, Hearing]) -> list[dict[int, Hearing]]:
    groups = groupby(heard.items(), lambda each: each[1].stirs)
    return [dict(own) for stirs, own in groups if stirs]


def _middle_hz(heard: dict[int, Hearing]) -> int:
    """The step that halves their loudness, which is capped where a needle reaches its stop."""
    sums = list(accumulate(min(max(each.loudness, 0.01), 4.0) for each in heard.values()))
    return next(hz for hz, so_far in zip(heard, sums, strict=True) if so_far >= sums[-1] / 2)
