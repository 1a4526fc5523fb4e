"""What would clear each case: more suppression, less e.r.p. or another frequency.

Every change is first tried on the case alone. The smallest that clear it are then assessed on the
whole plan, and one is kept only if no other case appears or gets worse.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from instruments.quantities import Floats
from procedures.assessment import com, geometry
from procedures.assessment.cases import Case, Change, Remedy
from procedures.assessment.channels import FM_CHANNELS_HZ
from procedures.assessment.mechanisms import assess_a1
from procedures.assessment.points import Points
from procedures.assessment.proposal import LOWEST_ERP_DBW
from procedures.assessment.scene import Job, Scene
from procedures.assessment.stations import Margin, Mechanism, Navaid
from procedures.assessment.study import Findings, Study
from procedures.assessment.tally import MarginTally
from procedures.assessment.transmitters import Transmitters
from procedures.assessment.trials import CaseKey, Outcomes, trial_jobs

STATED, TABLE_1, TABLE_1_FLOOR = "stated suppression", "Table 1", "Table 1's floor"
FLOOR_UNDER_DBW = 30.0
NO_WORSE_DB = 0.05
FIRST_POINTS = 4  # of a case, for the first try
MOST_OPTIONS = 40  # of one kind, for one case
ROUNDS = (0, 500, 500)  # how many trials the waiting cases share in each; at least one a case
SAME_SITE_SPACING_HZ = 400_000  # no remedy puts two stations of a site nearer than this

# A station's place in the plan, its frequency in Hz and its e.r.p. in dBW.
Trial = tuple[int, int, float]


def with_suppression(
    study: Study, findings: Sequence[Findings], cases: Sequence[Case]
) -> list[Case]:
    """Each A1 case with the suppression that it rests on, and that which clears it."""
    by_id = {found.navaid.aero_id: found for found in findings}
    return [
        _with_suppression(case, *_alone(study, by_id[case.aero_id], case))
        if case.mechanism is Mechanism.A1
        else case
        for case in cases
    ]


def with_remedies(
    study: Study,
    navaids: Sequence[Navaid],
    findings: Sequence[Findings],
    cases: Sequence[Case],
    most: int | None = None,
) -> list[Case]:
    """For the `most` worst cases, or all. `navaids` are all that a remedy must not harm.

    Of a proposal, only its own stations change.
    """
    by_id = {found.navaid.aero_id: found for found in findings}
    channels_hz = _channels_in_use(study.transmitters)
    options: dict[tuple[int, Change], list[Trial]] = {}
    cases = list(cases)
    for at in sorted(range(len(cases)), key=lambda at: -cases[at].margin_db)[:most]:
        case = cases[at] = replace(cases[at], searched=True)
        job, points = _alone(study, by_id[case.aero_id], case)
        clearing = _clearing(study, case, job, points, channels_hz)
        options |= {(at, change): trials for change, trials in clearing.items()}
    checked = dict(_checked(study, navaids, cases, options))
    plan = study.transmitters
    for (at, change), (station, hz, erp_dbw) in ((k, checked[k]) for k in options if k in checked):
        remedy = Remedy(change, plan.name[station], erp_dbw if change is Change.ERP else hz / 1e6)
        cases[at] = replace(cases[at], remedies=(*cases[at].remedies, remedy))
    return cases


def _alone(study: Study, found: Findings, case: Case) -> tuple[Job, Points]:
    plan, navaid = study.transmitters, found.navaid
    stations = plan.subset(np.array(sorted(plan.index_of[name] for name in case.stations)))
    method = replace(study.method, power_sum=False)
    return Job(navaid, study.criteria(navaid), stations, method), found.points


def _with_suppression(case: Case, job: Job, points: Points) -> Case:
    """The whole decibels that clear the case when all its stations have just that."""
    stations, every = job.transmitters, np.arange(len(job.transmitters))
    deciding = np.argmax(_radiated_db(job, points, case.test_points[0]))
    rests_on = TABLE_1_FLOOR if stations.erp_dbw[deciding] < FLOOR_UNDER_DBW else TABLE_1
    if not np.isnan(stations.stated_suppression_db[deciding]):
        rests_on = STATED
    suppression_db, margin_db = float(stations.suppression_db[deciding]), case.margin_db
    while margin_db > 0:
        suppression_db = math.ceil(suppression_db + margin_db + 1e-9)
        changed = replace(
            stations, stated_suppression_db=np.full(len(every), suppression_db, float)
        )
        margins = _a1_margins(replace(job, transmitters=changed), points)
        own = (m.margin_db for m in margins if len(m.stations) == len(every))
        margin_db = max(own, default=0.0)
    remedy = Remedy(Change.SUPPRESSION, None, float(suppression_db))
    return replace(case, remedies=(remedy,), rests_on=rests_on)


def _radiated_db(job: Job, points: Points, test_point: str) -> Floats:
    """Each station's product, to be set only against the others'."""
    stations, every = job.transmitters, np.arange(len(job.transmitters))
    if job.navaid.service.on_stated_levels:
        stated, names = com.stated_levels_dbm(job)[test_point], tuple(stations.name)
        return com.emissions_dbm(job, names, [stated[name] for name in names])
    paths = Scene(job, points).paths(np.full(len(every), points.index_of[test_point]), every)
    return paths.field_dbuv_m - stations.suppression_db


def _a1_margins(job: Job, points: Points) -> Sequence[Margin]:
    if job.navaid.service.on_stated_levels:
        return [margin for margin in com.com_margins(job) if margin.mechanism is Mechanism.A1]
    scene = Scene(job, points)
    tally = MarginTally(scene, Mechanism.A1, proposed_only=False)
    assess_a1(scene, tally)
    return list(tally.margins())


def _channels_in_use(plan: Transmitters) -> list[int]:
    """Region 2 uses every other channel (§3.3.5)."""
    odd = [hz for hz in FM_CHANNELS_HZ if hz >= 88_100_000 and hz // 100_000 % 2]
    in_region_2 = np.isin(plan.frequency_hz, odd).mean() > 0.95
    return odd if in_region_2 else list(FM_CHANNELS_HZ)


def _clearing(
    study: Study, case: Case, job: Job, points: Points, channels_hz: Sequence[int]
) -> dict[Change, list[Trial]]:
    """The changes that clear the case at its worst points, the smallest first."""
    stations, plan = job.transmitters, study.transmitters
    changeable = stations.proposed | ~plan.proposed.any()
    rows = [
        (own, *trial)
        for own in np.flatnonzero(changeable).tolist()
        for trial in _changes(study, int(stations.origin[own]), channels_hz)
    ]
    own, hz, erp_dbw = (np.array(column) for column in zip(*rows, strict=True))
    tried = stations.with_trials(own, hz, erp_dbw)
    worst = [points.index_of[name] for name in case.test_points[:FIRST_POINTS]]
    outcomes = Outcomes(len(rows), floor_db=0.0, signals=len(stations))
    outcomes.assess(
        replace(job, transmitters=tried), points.subset(np.array(worst)), [case.mechanism]
    )
    clear = outcomes.worst_db <= 0
    moved_hz, cut_db = np.abs(hz - stations.frequency_hz[own]), stations.erp_dbw[own] - erp_dbw
    cuts = np.flatnonzero(clear & (moved_hz == 0))
    moves = np.flatnonzero(clear & (moved_hz > 0))
    # Should the least cut fail on the whole plan, 0.1 dB more would too, so the rest are thinned.
    order = {
        Change.ERP: cuts[np.argsort(cut_db[cuts], kind="stable")][::7],
        Change.FREQUENCY: moves[np.argsort(moved_hz[moves], kind="stable")],
    }
    return {
        change: [
            (int(stations.origin[own[n]]), int(hz[n]), float(erp_dbw[n]))
            for n in chosen[:MOST_OPTIONS]
        ]
        for change, chosen in order.items()
    }


def _changes(study: Study, station: int, channels_hz: Sequence[int]) -> list[tuple[int, float]]:
    plan = study.transmitters
    hz, erp_dbw = int(plan.frequency_hz[station]), float(plan.erp_dbw[station])
    least_cosine = math.cos(study.method.co_site_m / 1000 / geometry.EARTH_RADIUS_KM) - 1e-14
    near = plan.tiles.around(plan.position[station], study.method.co_site_m / 1000)
    neighbours = near[
        (plan.position[near] @ plan.position[station] >= least_cosine) & (near != station)
    ]
    taken_hz = plan.frequency_hz[neighbours]
    free = (np.abs(np.subtract.outer(channels_hz, taken_hz)) >= SAME_SITE_SPACING_HZ).all(axis=1)
    lower = range(round(10 * LOWEST_ERP_DBW), math.ceil(10 * erp_dbw - 1e-6))
    moves = [(to_hz, erp_dbw) for to_hz, ok in zip(channels_hz, free, strict=True) if ok]
    return [(hz, erp_dbw), *moves, *((hz, tenths / 10) for tenths in lower)]


def _checked(
    study: Study,
    navaids: Sequence[Navaid],
    cases: Sequence[Case],
    options: dict[tuple[int, Change], list[Trial]],
) -> Iterator[tuple[tuple[int, Change], Trial]]:
    """For each case and kind of change, the first option that holds on the whole plan."""
    count = Counter(case.aero_id for case in cases)
    troubled_first = sorted(navaids, key=lambda navaid: -count[navaid.aero_id])
    waiting, stop = dict(options), 0
    for shared in ROUNDS:
        waiting = {key: each for key, each in waiting.items() if each[stop:]}
        start, stop = stop, stop + max(1, shared // max(1, len(waiting)))
        trials = list(dict.fromkeys(t for each in waiting.values() for t in each[start:stop]))
        left = _harmless(study, troubled_first, trials) if trials else {}
        for (at, change), each in list(waiting.items()):
            good = (t for t in each[start:stop] if t in left and cases[at].key not in left[t])
            if trial := next(good, None):
                del waiting[at, change]
                yield (at, change), trial


def _harmless(
    study: Study, navaids: Sequence[Navaid], trials: Sequence[Trial]
) -> dict[Trial, set[CaseKey]]:
    """Those that make no case appear or worsen, each with the cases that its station still has."""
    plan = study.transmitters
    unchanged = {at: (at, int(plan.frequency_hz[at]), float(plan.erp_dbw[at])) for at, *_ in trials}
    every = [*trials, *unchanged.values()]
    number_unchanged = {at: number for number, at in enumerate(unchanged, start=len(trials))}
    left: dict[int, set[CaseKey]] = {number: set() for number in range(len(every))}
    stations, hz, erp_dbw = (np.array(column) for column in zip(*every, strict=True))
    alive = np.ones(len(every) + 1, bool)  # the last is for -1, a station that is no trial
    for job in trial_jobs(study, navaids, plan.with_trials(stations, hz, erp_dbw)):
        # A trial that has done harm at one navaid is not worth the work at the next.
        kept = job.transmitters.subset(alive[job.transmitters.trial])
        outcomes = Outcomes(len(every), floor_db=0.0, by_case=True)
        outcomes.assess(replace(job, transmitters=kept))
        for number, after_db in outcomes.cases.items():
            before_db = outcomes.cases.get(number_unchanged[every[number][0]], {})
            left[number] |= after_db.keys()
            if any(
                db > before_db.get(key, -math.inf) + NO_WORSE_DB for key, db in after_db.items()
            ):
                del left[number]
                alive[number] = False
    return {every[number]: keys for number, keys in left.items()}
