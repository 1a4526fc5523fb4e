"""Why an assessment is incomplete. What was not read, or not put to the test, is not clear."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.assessment.lists import Lists
from harness.assessment.slips import meant, positions
from harness.assessment.wording import counted, some
from harness.readers.stations.aero_columns import MOST_KM
from harness.readers.stations.fm_columns import BAND_MHZ
from harness.readers.stations.listing import Remark
from harness.readers.tables.cells import HIGHEST_ERP_DBW
from instruments.quantities import Floats
from procedures.assessment import geometry
from procedures.assessment.coverage import Coverage
from procedures.assessment.scene import DISTANCE_LIMIT_KM, OUT_OF_SIGHT_KM
from procedures.assessment.stations import AeroService, Broadcast, Navaid
from procedures.assessment.study import Findings, Study
from procedures.assessment.transmitters import Transmitters
from procedures.criteria.spurious import SpuriousResponse


def unusable_rows(lists: Lists, study: Study, navaids: Sequence[Navaid], every: bool) -> list[str]:
    """`every` is whether the whole list of navaids was asked for, and not just `navaids`."""
    fm = [r for each in lists.fm.values() for r in each.remarks if r.effect == "unusable"]
    aero = [r for each in lists.aero.values() for r in each.remarks if r.effect == "unusable"]
    # A namesake of a navaid that was asked for may be the one that was meant.
    asked = {navaid.aero_id.partition(" (")[0].casefold() for navaid in navaids}
    aero = [remark for remark in aero if every or remark.name.casefold() in asked]
    rows = [*_stations_in_reach(fm, study, navaids), *_navaids_in_reach(aero, study)]
    if not rows:
        return []
    named = some(
        [f"{Path(r.file).name} row {r.row}{f' ({r.name})' * bool(r.name)}" for r in rows], 5
    )
    number = counted(len(rows), "row")
    return [f"{number} that could matter could not be used: {named}. See remarks.csv."]


def _could_reach(row: Remark, reach_km: float, others: Floats, their_km: Floats) -> bool:
    """A row with one fault may well have a slip in its place too."""
    if not row.place:
        return True
    places = np.vstack([geometry.unit_vectors(*row.place), meant(*row.place)[1]])
    return bool(
        geometry.overlapping(places, np.full(len(places), reach_km), others, their_km).any()
    )


def _reach_km(stations: Transmitters, study: Study) -> Floats:
    """Whatever the navaid's channel, which sets where a spurious response falls."""
    predicted = (service.receiver for service in AeroService if not service.on_stated_levels)
    rules = (rule for service in predicted for rule in study.receiver(service, 0).b2)
    spurious = any(isinstance(rule, SpuriousResponse) for rule in rules)
    least_km = OUT_OF_SIGHT_KM if spurious else DISTANCE_LIMIT_KM
    return np.clip(stations.cut_off_reach_km, least_km, OUT_OF_SIGHT_KM)


def _stations_in_reach(
    rows: Sequence[Remark], study: Study, navaids: Sequence[Navaid]
) -> Iterator[Remark]:
    """At the highest e.r.p. that a list may hold, and on the worst frequency if it has none."""
    own = [point for navaid in navaids for point in navaid.own_points]
    places = np.concatenate([positions(navaids), positions(own)])
    radius_km = np.array([Coverage(navaid).radius_km for navaid in navaids] + [0.0] * len(own))
    for row in rows:
        mhz = row.frequency_mhz or 0.0
        hz = round(1e6 * (mhz if BAND_MHZ[0] <= mhz <= BAND_MHZ[1] else BAND_MHZ[1]))
        strongest = Transmitters.of([Broadcast("", hz, 0, 0, 0, 0, HIGHEST_ERP_DBW)])
        if _could_reach(row, _reach_km(strongest, study)[0], places, radius_km):
            yield row


def _navaids_in_reach(rows: Sequence[Remark], study: Study) -> Iterator[Remark]:
    """With the longest range that a list may hold."""
    plan = study.transmitters
    plan = plan.subset(plan.proposed) if plan.proposed.any() else plan
    reach_km = _reach_km(plan, study)
    return (row for row in rows if _could_reach(row, MOST_KM, plan.position, reach_km))


def nothing_assessed(
    study: Study, navaids: Sequence[Navaid], findings: Sequence[Findings]
) -> list[str]:
    if any(found.margins for found in findings) or study.transmitters.proposed.any():
        return []
    others = [navaid for navaid in navaids if navaid.service is not AeroService.COM]
    if not others and _com_in_range(study, navaids):
        return []  # `not_put_to_the_test` gives the cause
    there = positions(others or navaids)
    return [
        f"no FM station is in range of a test point. The nearest to a navaid is "
        f"{geometry.nearest_km(there, study.transmitters.position).min():,.0f} km from it. Check "
        "that the lists cover the same area, in degrees."
    ]


def _com_in_range(study: Study, navaids: Sequence[Navaid]) -> list[str]:
    com = (navaid for navaid in navaids if navaid.service is AeroService.COM)
    as_beacons = [replace(n, service=AeroService.VOR, range_km=n.range_km or 370) for n in com]
    return [navaid.aero_id for navaid in study.in_range(as_beacons, study.transmitters)]


def not_put_to_the_test(
    lists: Lists, study: Study, navaids: Sequence[Navaid], findings: Sequence[Findings]
) -> Iterator[str]:
    tested = {found.navaid.aero_id for found in findings if found.margins}
    if idle := _com_in_range(study, [n for n in navaids if n.aero_id not in tested]):
        yield f"COM is not assessed, for want of a stated level: {some(idle)}."
    points = [geometry.unit_vectors(f.points.latitude, f.points.longitude) for f in findings]
    everywhere = np.concatenate([np.empty((0, 3)), *points])
    for station in lists.new_stations:
        if geometry.nearest_km(positions([station]), everywhere)[0] > DISTANCE_LIMIT_KM:
            yield (
                f"{station.name} is more than {DISTANCE_LIMIT_KM:g} km from every test point. "
                "Check its coordinates."
            )
    for navaid in lists.new_navaids:
        if navaid.aero_id in {n.aero_id for n in navaids} - {*tested, *idle}:
            yield f"{navaid.aero_id} has no FM station in range. Check its coordinates."
