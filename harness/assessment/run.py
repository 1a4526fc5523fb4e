"""From the user's files to an assessment."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeVar

import numpy as np

from harness.assessment import changes, gaps, outputs
from harness.assessment.lists import Lists, read_lists, refuse_unusable, with_proposed
from harness.assessment.receiver import STANDARD, load_receiver
from harness.assessment.result import Assessment
from harness.assessment.search import search_channels
from harness.assessment.slips import far_from_all, misplaced
from harness.assessment.wording import some
from harness.errors import InputError
from harness.readers.stations import assessment_tables as tables
from harness.readers.stations.accepted import Accepted, read_accepted
from harness.readers.stations.backdrop import read_backdrop
from procedures.assessment import geometry
from procedures.assessment.cases import cases_of, site_names
from procedures.assessment.channels import Channel
from procedures.assessment.proposal import allowance
from procedures.assessment.remedies import with_remedies, with_suppression
from procedures.assessment.scene import Method
from procedures.assessment.stand_ins import stand_ins
from procedures.assessment.stations import Navaid
from procedures.assessment.study import Receiver, Study
from procedures.assessment.transmitters import Transmitters

MAX_CO_SITE_M = 3000.0
MAX_AT_ONE_SITE = 100
MAX_SUPPRESSION_DB = 200.0

File = str | Path
Outcome = TypeVar("Outcome")


def assess(
    fm: File | Sequence[File],
    aero: File | Sequence[File],
    *,
    receiver: File = "icao-1998",
    out: File | None = None,
    proposed: File | None = None,
    find_frequency: bool = False,
    points: File | None = None,
    measured: File | None = None,
    vor_heights: File | None = None,
    suppression: File | None = None,
    suppression_db: float | None = None,
    accepted: File | None = None,
    backdrop: File | None = None,
    only: Sequence[str] = (),
    power_sum: bool = False,
    co_site_m: float = Method.co_site_m,
    minimum_field: bool = False,
    licensed: bool = False,
    fcc_include: Sequence[str] = (),
    remedies: bool = True,
    most_remedies: int = 300,
    strict: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Assessment:
    """Assess FM lists against navaid lists by SM.1009 and M.1841, writing into `out` if given.

    The arguments are the options of `navbench assess`. `progress` gets the steps done and their
    total. Bad input raises InputError.
    """
    fm_paths, aero_paths = _paths(fm), _paths(aero)
    inputs = _by_role(
        fm=fm_paths, aero=aero_paths, proposed=proposed, points=points, measured=measured,
        vor_heights=vor_heights, suppression=suppression, accepted=accepted, backdrop=backdrop,
        receiver=None if str(receiver).casefold() in STANDARD else receiver,
    )  # fmt: skip
    _check_options(co_site_m, suppression_db, find_frequency and not (proposed or only))
    if out is not None:
        names = outputs.file_names(power_sum, find_frequency, accepted is not None)
        outputs.check_folder(Path(out), names, inputs.values())

    criteria_for = load_receiver(receiver)
    lists = _lists(inputs, fm_paths, aero_paths, licensed, fcc_include, find_frequency)
    known = read_accepted(inputs["accepted"]) if accepted is not None else Accepted()
    lines = read_backdrop(inputs["backdrop"]) if backdrop is not None else []
    heights = None if vor_heights is None else tables.read_vor_heights(inputs["vor_heights"])
    study, overridden = _study(
        lists, criteria_for, Method(co_site_m, heights, power_sum), inputs, suppression_db
    )
    listed = _with_tables(lists.navaids, inputs, study)
    listed, unknown = changes.without_excluded_points(
        inputs.get("accepted", Path()), known, listed, study
    )
    if minimum_field:
        listed = [replace(navaid, minimum_field_only=True) for navaid in listed]
    navaids = _chosen(listed, only, lists)

    steps = _Steps(progress)
    channels: list[Channel] = []
    placed: list[str] = []
    if find_frequency:
        study, navaids, channels, placed = search_channels(study, navaids, executor)
    plan = study.transmitters
    in_range = study.in_range(navaids, plan.subset(plan.proposed) if lists.new_stations else plan)
    steps.total = len(in_range) + len(lists.new_stations) + 1
    every = [steps.done(found) for found in study.assess(in_range, executor)]
    findings = tuple(found for found in every if found.margins)
    doubts = [*gaps.nothing_assessed(study, navaids, findings), *misplaced(lists)]
    if strict:
        refuse_unusable(lists.remarks)
    if strict and doubts:
        raise InputError("\n".join(f"Incomplete: {doubt}" for doubt in doubts))

    cases = cases_of(findings, plan, site_names(plan, co_site_m))
    cases = with_suppression(study, findings, cases)
    protected = {n.aero_id: n for n in (*listed, *navaids) if n.frequency_hz}
    most = max(0, most_remedies) if remedies else 0
    cases = steps.done(with_remedies(study, [*protected.values()], findings, cases, most))
    differences = None
    if accepted is not None:
        cases, worse, missing = changes.compared(cases, known, study, navaids)
        gone = changes.not_found(missing, study, listed, navaids, lists.remarks, bool(doubts))
        differences = (*worse, *gone)
    criteria, whole = criteria_for("loc", 0), not (only or lists.new_navaids)
    assessment = Assessment(
        receiver=criteria.name,
        simulated=criteria.simulated,
        allowances=tuple(steps.done(allowance(study, navaids, s.name)) for s in lists.new_stations),
        gaps=(
            *doubts,
            *gaps.unusable_rows(lists, study, navaids, whole),
            *gaps.not_put_to_the_test(lists, study, navaids, every),
        ),
        cases=tuple(cases),
        channels=tuple(channels),
        changes=differences,
        remarks=(*lists.remarks, *known.remarks, *unknown),
        stand_ins=(*lists.notes, *_stated(inputs, suppression_db), *stand_ins(study, in_range)),
        study=study,
        findings=findings,
        navaids=tuple(navaids),
        inputs=inputs,
        list_cautions=(
            *_partial(len(navaids), len(listed), lists),
            *_not_measured(criteria.name, study, [found.navaid for found in findings]),
            *lists.cautions,
            *overridden,
            *(() if doubts else far_from_all(lists)),
            *placed,
        ),
    )
    if out is not None:
        outputs.write_all(assessment, Path(out), lines)
    return assessment


class _Steps:
    def __init__(self, progress: Callable[[int, int], None] | None) -> None:
        self._progress, self._done, self.total = progress, 0, 0

    def done(self, outcome: Outcome) -> Outcome:
        self._done += 1
        if self._progress:
            self._progress(self._done, self.total)
        return outcome


def _paths(files: File | Sequence[File] | None) -> list[Path]:
    if files is None:
        return []
    return [Path(files)] if isinstance(files, str | PathLike) else [Path(each) for each in files]


def _by_role(**files: File | Sequence[File] | None) -> dict[str, Path]:
    return {
        f"{role} {number}" if number > 1 else role: path
        for role, each in files.items()
        for number, path in enumerate(_paths(each), start=1)
    }


def _check_options(co_site_m: float, suppression_db: float | None, search_of_nothing: bool) -> None:
    if not 0 <= co_site_m <= MAX_CO_SITE_M:
        raise InputError(f"The co-site distance is {co_site_m:g} m. Give 0 to {MAX_CO_SITE_M:g}.")
    if suppression_db is not None and not 0 <= suppression_db <= MAX_SUPPRESSION_DB:
        raise InputError(
            f"The suppression is {suppression_db:g} dB. Give 0 to {MAX_SUPPRESSION_DB:g}."
        )
    if search_of_nothing:
        raise InputError(
            "--find-frequency needs --proposed FILE, or --only IDENT to retune a navaid."
        )


def _lists(
    inputs: dict[str, Path],
    fm: Sequence[Path],
    aero: Sequence[Path],
    licensed: bool,
    fcc_include: Sequence[str],
    any_frequency: bool,
) -> Lists:
    words = [fcc_include] if isinstance(fcc_include, str) else fcc_include
    include = [word for each in words for word in each.split(",") if word.strip()]
    lists = read_lists(fm, aero, licensed=licensed, fcc_include=include)
    if "proposed" not in inputs:
        return lists
    lists = with_proposed(
        lists,
        inputs["proposed"],
        licensed=licensed,
        fcc_include=include,
        any_frequency=any_frequency,
    )
    tuned = [new.frequency_hz for each in (lists.new_stations, lists.new_navaids) for new in each]
    if "measured" in inputs and not all(tuned):
        raise InputError(
            f"{inputs['proposed']}: measured levels need a frequency_mhz here. Give one."
        )
    return lists


def _study(
    lists: Lists,
    receiver: Receiver,
    method: Method,
    inputs: dict[str, Path],
    suppression_db: float | None,
) -> tuple[Study, list[str]]:
    """The side file's suppression comes first, then the list's, then that for all the rest.

    A caution names the stations whose figure in the list is worse than the side file's.
    """
    plan = Transmitters.of([*lists.stations, *lists.new_stations])
    _refuse_crowded_site(plan, method.co_site_m, inputs["fm"])
    stated_db = plan.stated_suppression_db
    if suppression_db is not None:
        stated_db = np.where(np.isnan(stated_db), suppression_db, stated_db)
    if "suppression" in inputs:
        sites = site_names(plan, method.co_site_m)
        by_station = tables.read_suppression(
            inputs["suppression"], dict(zip(plan.name, sites, strict=True))
        )
        stated_db = np.array(
            [by_station.get(name, db) for name, db in zip(plan.name, stated_db, strict=True)]
        )
    raised = [
        f"{plan.name[at]} ({stated_db[at]:g} dB for {plan.stated_suppression_db[at]:g})"
        for at in np.flatnonzero(stated_db > plan.stated_suppression_db)
    ]
    caution = f"The file of suppression overrides a worse figure in the FM list: {some(raised)}."
    study = Study(replace(plan, stated_suppression_db=stated_db), receiver, method)
    return study, [caution] * bool(raised)


def _stated(inputs: dict[str, Path], suppression_db: float | None) -> list[str]:
    notes = []
    if "suppression" in inputs:
        notes.append(f"A1 suppression is as {inputs['suppression'].name} states, where it does.")
    if suppression_db is not None:
        notes.append(
            f"A1 suppression: {suppression_db:g} dB was asked for wherever none is stated."
        )
    return notes


def _partial(chosen: int, listed: int, lists: Lists) -> list[str]:
    if lists.new_navaids:
        return ["Partial: this covers only the proposed navaids."]
    return [f"Partial: this covers {chosen:,} of the list's {listed:,} navaids."] * (
        chosen < listed
    )


def _not_measured(name: str, study: Study, navaids: Sequence[Navaid]) -> list[str]:
    one_of_each = {navaid.service.receiver: navaid for navaid in navaids}
    lacking = [key for key, navaid in one_of_each.items() if study.criteria(navaid).stands_in]
    caution = f"{name} has no {', '.join(sorted(lacking))} measurement: the standard stands in."
    return [caution] * bool(lacking)


def _refuse_crowded_site(plan: Transmitters, co_site_m: float, path: Path) -> None:
    """Products grow with the cube of the number, and such a crowd is a fault in the list."""
    cells = np.floor(plan.position * 1000 * geometry.EARTH_RADIUS_KM / max(1.0, co_site_m))
    _, first, counts = np.unique(cells, axis=0, return_index=True, return_counts=True)
    if counts.max() > MAX_AT_ONE_SITE:
        raise InputError(
            f"{path}: {counts.max()} stations share the site of "
            f"{plan.name[first[counts.argmax()]]}, and the limit is {MAX_AT_ONE_SITE}. Check "
            "their coordinates."
        )


def _with_tables(
    navaids: Sequence[Navaid], inputs: dict[str, Path], study: Study
) -> Sequence[Navaid]:
    if "points" in inputs:
        navaids = tables.with_own_points(inputs["points"], navaids)
    if "measured" in inputs:
        navaids = tables.with_measurements(inputs["measured"], navaids, study)
    return navaids


def _chosen(navaids: Sequence[Navaid], only: Sequence[str], lists: Lists) -> list[Navaid]:
    known = [navaid.aero_id for navaid in lists.new_navaids or navaids]
    chosen = set()
    for name in [only] if isinstance(only, str) else only:
        if (found := tables.match_name(name, known)) is None:
            remarks = (remark for each in lists.aero.values() for remark in each.remarks)
            own = [
                r for r in remarks if r.effect != "used" and r.name.casefold() == name.casefold()
            ]
            refuse_unusable(own)
            if own and not any(
                each.casefold().startswith(f"{name.casefold()} (") for each in known
            ):
                raise InputError(f"{own[0]} Name another navaid.")
            raise InputError(f"{name}: no such navaid. {tables.suggestion(name, known)}")
        chosen.add(found)
    wanted = chosen or set(known)
    return [navaid for navaid in navaids if navaid.aero_id in wanted]
