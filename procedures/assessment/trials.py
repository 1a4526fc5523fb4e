"""Assessing again with a station changed, for many changes at once (see `Transmitters`)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from instruments.quantities import Floats
from procedures.assessment.com import com_margins
from procedures.assessment.geometry import Indices
from procedures.assessment.points import Points
from procedures.assessment.scene import Job, Scene
from procedures.assessment.stations import Mechanism, Navaid
from procedures.assessment.study import ASSESSORS, Study
from procedures.assessment.transmitters import Transmitters

# B1 is the costly one, and comes last so that the others raise its floor.
_ORDER = (Mechanism.A2, Mechanism.B2, Mechanism.A1, Mechanism.B1)

CaseKey = tuple[str, Mechanism, frozenset[str]]


class Outcomes:
    """Each trial's worst margin above `floor_db`, and the navaid and mechanism that give it.

    With `by_case`, also the worst margin of each of its cases. With `signals`, only products of
    that many stations count.
    """

    def __init__(
        self, trials: int, floor_db: float = -np.inf, by_case: bool = False, signals: int = 0
    ) -> None:
        self.worst_db = np.full(trials, floor_db)
        self.aero_id = np.full(trials, "", object)
        self.mechanism = np.full(trials, "", object)
        self.cases: dict[int, dict[CaseKey, float]] = {}
        self.by_case, self.signals = by_case, signals

    def assess(
        self, job: Job, points: Points | None = None, mechanisms: Sequence[Mechanism] = _ORDER
    ) -> None:
        if job.navaid.service.on_stated_levels:
            self._assess_com(job, mechanisms)
        elif job.transmitters.is_trial.any():
            scene = Scene(job, points)
            for mechanism in mechanisms:
                ASSESSORS[mechanism](scene, _TrialTally(self, job, mechanism))

    def _assess_com(self, job: Job, mechanisms: Sequence[Mechanism]) -> None:
        every = job.transmitters
        for at in np.flatnonzero(every.is_trial):
            own = np.arange(len(every)) == at
            on_air = own | (~every.is_trial & (every.origin != every.origin[at]))
            changed = replace(every, proposed=own).subset(on_air)
            alone = replace(job, transmitters=changed, proposed_only=True)
            for margin in com_margins(alone):
                if margin.mechanism not in mechanisms or self.signals not in (
                    0,
                    len(margin.stations),
                ):
                    continue
                stations = np.array([[changed.index_of[name] for name in margin.stations]])
                tally = _TrialTally(self, alone, margin.mechanism)
                tally.add(np.array([margin.margin_db]), np.zeros(1, np.intp), stations)


class _TrialTally:
    def __init__(self, outcomes: Outcomes, job: Job, mechanism: Mechanism) -> None:
        self._outcomes, self._mechanism = outcomes, mechanism
        self._aero_id, self._transmitters = job.navaid.aero_id, job.transmitters

    @property
    def floor_db(self) -> Floats:
        worst_db = self._outcomes.worst_db[self._transmitters.trial]
        return np.minimum(0.0, worst_db) if self._outcomes.by_case else worst_db

    def add(
        self, margin_db: Floats, points: Indices, stations: Indices, height_m: Floats | None = None
    ) -> None:
        outcomes = self._outcomes
        if outcomes.signals and stations.shape[1] == 3:
            two = stations[:, 0] == stations[:, 1]
            margin_db = np.where(two == (outcomes.signals == 2), margin_db, -np.inf)
        trial = self._transmitters.trial[stations].max(axis=1)
        worse = np.flatnonzero(margin_db > outcomes.worst_db[trial])
        np.maximum.at(outcomes.worst_db, trial[worse], margin_db[worse])
        outcomes.aero_id[trial[worse]] = self._aero_id
        outcomes.mechanism[trial[worse]] = self._mechanism
        if outcomes.by_case:
            over = np.flatnonzero(margin_db > 0)
            over = over[np.argsort(-margin_db[over])]
            for row in over[np.unique(stations[over], axis=0, return_index=True)[1]]:
                names = frozenset(self._transmitters.name[stations[row]])
                key = self._aero_id, self._mechanism, names
                cases = outcomes.cases.setdefault(int(trial[row]), {})
                cases[key] = max(cases.get(key, 0.0), float(margin_db[row]))


def trial_jobs(study: Study, navaids: Sequence[Navaid], tried: Transmitters) -> Iterator[Job]:
    """For each navaid that a trial can reach. `tried` is the study's plan with its trials."""
    plan = replace(study, transmitters=tried)
    return map(plan.job, plan.in_range(navaids, tried.subset(tried.is_trial)))
