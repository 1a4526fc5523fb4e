"""This assessment against the accepted cases: what is new, worse or gone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from harness.readers.stations import assessment_tables as tables
from harness.readers.stations.accepted import Accepted, AcceptedCase
from harness.readers.stations.listing import Remark
from procedures.assessment.cases import Case
from procedures.assessment.stations import Mechanism, Navaid
from procedures.assessment.study import Study, assess_job

WORSE_DB = 0.1  # so that a margin may be copied to one decimal place
NEW, WORSE, ACCEPTED, GONE, NOT_ASSESSED = "new", "worse", "accepted", "gone", "not assessed"
EXCLUDED = "excluded"

Key = tuple[str, str, frozenset[str]]


@dataclass(frozen=True)
class Difference:
    """A case that is new, worse or gone, or an accepted one that was not looked for this time."""

    status: str
    aero_id: str
    mechanism: Mechanism
    stations: str
    site: str
    accepted_db: float | None
    margin_db: float | None
    reason: str = ""


def without_excluded_points(
    path: Path, accepted: Accepted, navaids: Sequence[Navaid], study: Study
) -> tuple[list[Navaid], list[Remark]]:
    """A point may have gone with its station since last year, so an unknown one is no error."""
    by_id, remarks = {navaid.aero_id: navaid for navaid in navaids}, []
    points: dict[str, list[str]] = {}
    for row, ident, name in accepted.excluded:
        known = list(by_id)
        if aero_id := tables.match_name(ident, by_id):
            navaid = by_id[aero_id]
            known = points[aero_id] = points.get(aero_id) or tables.point_names_of(navaid, study)
            if point := tables.match_name(name, known):
                by_id[aero_id] = replace(navaid, excluded_points=navaid.excluded_points | {point})
                continue
        unknown = name if aero_id else ident
        reason = (
            f"{unknown!r} is not known, so nothing is excluded. {tables.suggestion(unknown, known)}"
        )
        remarks.append(Remark(str(path), row, ident, "used", reason))
    return list(by_id.values()), remarks


def _names(stations: str) -> list[str]:
    return [" ".join(name.split()).casefold() for name in stations.split(";")]


def _key(aero_id: str, mechanism: Mechanism, stations: str) -> Key:
    return aero_id.casefold(), mechanism, frozenset(_names(stations))


def _retuned(old: AcceptedCase, navaid: Navaid, stations: Sequence[str], study: Study) -> bool:
    """Whether any frequency that the accepted case states is now another."""

    def tuning(names: str, mhz: Sequence[float]) -> set[tuple[str, float]]:
        each = _names(names)  # too many, if a name holds a semicolon
        each = each if len(each) == len(mhz) else [""] * len(mhz)
        return {(name, round(own, 3)) for name, own in zip(each, mhz, strict=True)}

    plan = study.transmitters
    fm_mhz = [int(plan.frequency_hz[plan.index_of[name]]) / 1e6 for name in stations]
    moved = old.frequency_mhz and abs(1e6 * old.frequency_mhz - navaid.frequency_hz) > 500
    return bool(
        moved
        or (old.fm_mhz and tuning(old.stations, old.fm_mhz) != tuning("; ".join(stations), fm_mhz))
    )


def compared(
    cases: Sequence[Case], accepted: Accepted, study: Study, navaids: Sequence[Navaid]
) -> tuple[list[Case], list[Difference], list[AcceptedCase]]:
    """The cases with their status, those that are new or worse, and the accepted ones not found."""
    by_id = {navaid.aero_id: navaid for navaid in navaids}
    before = defaultdict(list)
    for each in sorted(accepted.cases, key=lambda each: each.margin_db):
        before[_key(each.aero_id, each.mechanism, each.stations)].append(each)
    marked, differences = [], []
    for case in cases:
        stations = "; ".join(case.stations)
        named = before.pop(_key(case.aero_id, case.mechanism, stations), [])
        same = [o for o in named if not _retuned(o, by_id[case.aero_id], case.stations, study)]
        old = same[-1] if same else None
        status, reason = ACCEPTED if old else NEW, ""
        if named and not old:
            reason = "it was accepted on other frequencies"
        elif old and case.margin_db > old.margin_db + WORSE_DB:
            status = WORSE
        elif old and old.test_points and len(case.test_points) > old.test_points:
            status, reason = (
                WORSE,
                f"at {len(case.test_points)} test points, not {old.test_points:g}",
            )
        marked.append(replace(case, status=status))
        if status != ACCEPTED:
            what = case.aero_id, case.mechanism, stations, case.site
            differences.append(
                Difference(status, *what, old.margin_db if old else None, case.margin_db, reason)
            )
    return marked, differences, [named[-1] for named in before.values()]


def not_found(
    missing: Sequence[AcceptedCase],
    study: Study,
    listed: Sequence[Navaid],
    assessed: Sequence[Navaid],
    remarks: Sequence[Remark],
    places_in_doubt: bool,
) -> Iterator[Difference]:
    """A case has not gone just because it was not looked for."""
    plan = study.transmitters
    in_lists = {n for name in (*plan.name, *(n.aero_id for n in listed)) for n in _names(name)}
    asked = {navaid.aero_id.casefold(): navaid for navaid in assessed}
    proposed = {n for name in plan.name[plan.proposed] for n in _names(name)}
    unusable = tuple(r.name.casefold() for r in remarks if r.effect == "unusable")
    looked_at = cache(lambda ident: _looked_at(study, asked[ident]))

    def fate(old: AcceptedCase) -> tuple[str, str]:
        ident, _, stations = key = _key(old.aero_id, old.mechanism, old.stations)
        names = [old.aero_id, *map(str.strip, old.stations.split(";"))]
        absent = [name for name in names if _names(name)[0] not in in_lists]
        if any(name.casefold().startswith(unusable) for name in absent):
            return NOT_ASSESSED, "a row of its lists could not be used"
        if absent:
            return GONE, f"no longer listed: {'; '.join(absent)}"
        if ident not in asked:
            return NOT_ASSESSED, "its navaid was not asked for"
        if proposed and not proposed & stations:
            return NOT_ASSESSED, "it involves no proposed station"
        in_range, excluded = looked_at(ident)
        if key in excluded:
            return EXCLUDED, "it remains, at excluded test points only"
        if places_in_doubt:
            return NOT_ASSESSED, "the coordinates in the lists are in doubt"
        if not stations <= in_range:
            return NOT_ASSESSED, "a station is now out of the navaid's range"
        return GONE, "clear now"

    for old in missing:
        status, reason = fate(old)
        what = old.aero_id, old.mechanism, old.stations, old.site
        yield Difference(status, *what, old.margin_db, None, reason)


def _looked_at(study: Study, navaid: Navaid) -> tuple[set[str], set[Key]]:
    """The stations in range and, if it has excluded points, its cases when none is excluded."""
    job = study.job(replace(navaid, excluded_points=frozenset()))
    margins = assess_job(job).margins if navaid.excluded_points else ()
    return (
        {part for name in job.transmitters.name for part in _names(name)},
        {_key(m.aero_id, m.mechanism, "; ".join(m.stations)) for m in margins if m.incompatible},
    )
