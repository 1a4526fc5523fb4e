"""The general assessment method over a whole plan. Navaids are independent of one another."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TypeVar

import numpy as np

from instruments.quantities import Floats
from procedures.assessment import geometry
from procedures.assessment.b1 import assess_b1
from procedures.assessment.com import com_margins
from procedures.assessment.coverage import Coverage
from procedures.assessment.geometry import EARTH_RADIUS_KM, Indices
from procedures.assessment.mechanisms import assess_a1, assess_a2, assess_b2
from procedures.assessment.points import NEAR_EDGE_KM, Points, points_of
from procedures.assessment.scene import DISTANCE_LIMIT_KM, Job, Method, Scene, reach_km
from procedures.assessment.stations import Margin, Mechanism, Navaid, PowerSum
from procedures.assessment.tally import MarginTally
from procedures.assessment.transmitters import Transmitters
from procedures.criteria.sm1009 import Criteria

# An executor takes all its work at once, so this bounds the memory that waiting jobs hold.
JOBS_AT_ONCE = 200

Receiver = Callable[[str, int], Criteria]  # for a service and a channel in Hz
Outcome = TypeVar("Outcome")

ASSESSORS = {
    Mechanism.A1: assess_a1,
    Mechanism.A2: assess_a2,
    Mechanism.B1: assess_b1,
    Mechanism.B2: assess_b2,
}


@dataclass(frozen=True, eq=False)
class Findings:
    """For each mechanism, every incompatibility, or else the worst margin if there is any."""

    navaid: Navaid
    points: Points
    margins: tuple[Margin, ...]
    power_sums: tuple[PowerSum, ...] = ()


@dataclass(frozen=True, eq=False)
class Study:
    """With a proposed station in the plan, only margins that involve one are kept."""

    transmitters: Transmitters
    receiver: Receiver
    method: Method

    def criteria(self, navaid: Navaid) -> Criteria:
        return self.receiver(navaid.service.receiver, navaid.frequency_hz)

    def job(self, navaid: Navaid) -> Job:
        """The navaid with those stations that can matter to it."""
        transmitters = self.transmitters.subset(self._in_reach(navaid, self._reach))
        return Job(navaid, self.criteria(navaid), transmitters, self.method, self._proposed_only)

    def in_range(self, navaids: Sequence[Navaid], stations: Transmitters) -> list[Navaid]:
        """Those that any of these stations can matter to, found without a job for each."""
        centres = geometry.unit_vectors(
            [n.latitude for n in navaids], [n.longitude for n in navaids]
        )
        radius_km = np.array([self._radius_km(navaid) for navaid in navaids])
        reach = self._reach if stations is self.transmitters else _Reach(stations, self.criteria)
        near = geometry.overlapping(centres, radius_km, stations.position, reach.usual_km)
        return [
            navaid
            for navaid, is_near in zip(navaids, near.tolist(), strict=True)
            if is_near
            or (
                (navaid.measurements or len(reach.further(navaid)[0]))
                and len(self._in_reach(navaid, reach))
            )
        ]

    @cached_property
    def _reach(self) -> "_Reach":
        return _Reach(self.transmitters, self.criteria)

    @cached_property
    def _proposed_only(self) -> bool:
        return bool(self.transmitters.proposed.any())

    def _in_reach(self, navaid: Navaid, reach: "_Reach") -> Indices:
        stations, chosen = reach.stations, np.empty(0, np.intp)
        if not navaid.service.on_stated_levels:
            chosen = reach.within(navaid, self._radius_km(navaid))
        for name in {measurement.station for measurement in navaid.measurements}:
            chosen = np.union1d(chosen, np.flatnonzero(stations.name == name))
        return chosen

    def _radius_km(self, navaid: Navaid) -> float:
        """Holds every test point, and the whole site of a station under one."""
        coverage = Coverage(navaid)
        own = (geometry.unit_vectors(p.latitude, p.longitude) for p in navaid.own_points)
        radius_km = max([coverage.radius_km, *(float(coverage.polar(at)[0]) for at in own)])
        return radius_km + NEAR_EDGE_KM + self.method.co_site_m / 1000

    def assess(
        self, navaids: Sequence[Navaid], executor: Executor | None = None
    ) -> Iterator[Findings]:
        """In the order of `navaids`, each as soon as it is ready."""
        return map_jobs(assess_job, map(self.job, navaids), executor)


class _Reach:
    """Finds the stations that can matter to a navaid, without going through the whole plan."""

    def __init__(self, stations: Transmitters, criteria: Callable[[Navaid], Criteria]) -> None:
        self.stations, self._criteria = stations, criteria
        self.usual_km = np.maximum(DISTANCE_LIMIT_KM, stations.cut_off_reach_km)
        self._most_km = self.usual_km.max(initial=0)
        self._further: dict[object, tuple[Indices, Floats]] = {}

    def further(self, navaid: Navaid) -> tuple[Indices, Floats]:
        """The stations that A2 or B2 takes beyond their usual reach on its channel, and how far."""
        key = navaid.service, navaid.frequency_hz, navaid.measurements
        if key not in self._further:
            own_km = self.usual_km
            if not navaid.service.on_stated_levels:
                own_km = reach_km(navaid, self._criteria(navaid), self.stations)
            chosen = np.flatnonzero(own_km > self.usual_km)
            self._further[key] = chosen, own_km[chosen]
        return self._further[key]

    def within(self, navaid: Navaid, radius_km: float) -> Indices:
        centre = geometry.unit_vectors(navaid.latitude, navaid.longitude)
        near = self.stations.tiles.around(centre, radius_km + self._most_km)
        further, further_km = self.further(navaid)
        tried = np.concatenate([near, further])
        arc = (radius_km + np.concatenate([self.usual_km[near], further_km])) / EARTH_RADIUS_KM
        cosine = self.stations.position[tried] @ centre
        return np.unique(tried[cosine >= np.cos(np.minimum(np.pi, arc)) - 1e-14])


def map_jobs(
    work: Callable[[Job], Outcome], jobs: Iterable[Job], executor: Executor | None
) -> Iterator[Outcome]:
    waiting = iter(jobs)
    if executor is None:
        yield from map(work, waiting)
        return
    while batch := list(islice(waiting, JOBS_AT_ONCE)):
        yield from executor.map(work, batch)


def assess_job(job: Job) -> Findings:
    if job.navaid.service.on_stated_levels:
        points = points_of(Coverage(job.navaid), job.transmitters, np.empty(0), None)
        return Findings(job.navaid, points, tuple(com_margins(job)))
    scene = Scene(job)
    margins: list[Margin] = []
    power_sums: list[PowerSum] = []
    if job.transmitters.proposed.any() or not job.proposed_only:
        for mechanism, assess in ASSESSORS.items():
            tally = MarginTally(scene, mechanism, job.proposed_only)
            assess(scene, tally)
            margins += tally.margins()
            power_sums += tally.power_sums()
    return Findings(job.navaid, scene.points, tuple(margins), tuple(power_sums))
