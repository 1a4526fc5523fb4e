"""What a campaign has learned of how this receiver nears its thresholds."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence

from instruments.quantities import Service
from instruments.rig.stimulus import Stimulus
from procedures.measure.indicator import Tally
from procedures.model.points import Point, TestKind
from procedures.sm1140.deviation import DeviationSamples
from procedures.uncertainty.correlation import Correlation
from procedures.uncertainty.flag_scatter import FlagScatter
from procedures.uncertainty.interval import Crossing
from procedures.uncertainty.likelihood import Floats, slope_prior

_MEMORY = 0.03  # weight of the newest point
_PRIOR_SHARE = 0.15  # the next point may fail in another way than those before it


class ReceiverModel:
    """Each update is kept with the point that it came from, so that it can be undone.

    `settling_s` is the needle's, to 1 % of a step, as the last proof measured it. `lags_s` are how
    long a receiver with no needle takes to show a change. A receiver is `irregular` once its
    response has been seen to rise and fall again. `undisturbed` pools its whole dwells with no
    interference, and `tallies` has its other whole dwells.
    """

    def __init__(self) -> None:
        self.settling_s = 1.5
        self.flag_scatter = FlagScatter()
        self.lags_s: dict[Service, float] = {}
        self.detector_scatters: dict[object, FlagScatter] = defaultdict(FlagScatter)
        self._updates: list[tuple[str | None, Callable[[], object]]] = []
        self._proved_updates = 0
        self._reset()

    def _reset(self) -> None:
        self.irregular = False
        self.noise_shares_at_flag: dict[Service, float] = {}
        self.first_baselines: dict[Stimulus, Tally] = {}
        self.undisturbed: dict[Stimulus, Tally] = {}
        self.tallies: dict[Service, list[Tally]] = defaultdict(list)
        self._correlations: dict[Service, Correlation] = defaultdict(Correlation)
        self._slopes = {test: slope_prior(test) for test in TestKind}
        self._flag_share = dict.fromkeys(TestKind, 0.1)

    def update(self, point_id: str | None, change: Callable[[], object]) -> None:
        """Make a change that is undone if that point's result is withdrawn."""
        self._updates.append((point_id, change))
        change()

    def mark_proved(self) -> None:
        """A proof of the bench has passed, so a later failure leaves the updates so far."""
        self._proved_updates = len(self._updates)

    def forget(self, point_ids: Collection[str], since_last_proof: bool = False) -> None:
        """Undo what these points taught and, after a failed proof, all since the last good one."""
        proved, later = (
            [update for update in updates if update[0] not in point_ids]
            for updates in (
                self._updates[: self._proved_updates],
                [] if since_last_proof else self._updates[self._proved_updates :],
            )
        )
        self._updates, self._proved_updates = proved + later, len(proved)
        self._reset()
        for _, change in self._updates:
            change()

    def correlation(self, point: Point) -> Correlation:
        return self._correlations[point.service]

    def slopes(self, point: Point) -> Floats:
        learned = self._slopes[point.test]
        return (1 - _PRIOR_SHARE) * learned + _PRIOR_SHARE * slope_prior(point.test)

    def flag_share(self, point: Point) -> float:
        """The chance that the flag comes before the statistic trips."""
        return min(max(self._flag_share[point.test], 0.01), 0.97)

    def learn_irregular(self) -> None:
        """This belongs to no point, since the points that showed it are measured again."""
        self.update(None, lambda: setattr(self, "irregular", True))

    def learn_noise(
        self, point: Point, dwells: Sequence[DeviationSamples], in_a_proof: bool = False
    ) -> None:
        self.update(None if in_a_proof else point.id, lambda: self.correlation(point).learn(dwells))

    def learn_tallies(self, point: Point, tallies: Sequence[Tally]) -> None:
        self.update(point.id, lambda: self.tallies[point.service].extend(tallies))

    def learn(self, point: Point, crossing: Crossing) -> None:
        def change() -> None:
            by_flag = crossing.slope_probability is None
            self._flag_share[point.test] += 0.2 * (by_flag - self._flag_share[point.test])
            if crossing.slope_probability is not None:
                slopes = self._slopes[point.test]
                slopes += _MEMORY * (crossing.slope_probability - slopes)

        self.update(point.id, change)
