"""Rows, or whole lists, that a slip in their coordinates seems to have put out of harm's way."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from harness.assessment.lists import Lists
from harness.assessment.wording import some
from harness.readers.stations.listing import Place
from instruments.quantities import Floats
from procedures.assessment import geometry
from procedures.assessment.geometry import Flags
from procedures.assessment.stations import Broadcast, Navaid, OwnPoint

# A row is suspect if it lies this far from everything, and the slip undone brings it much nearer.
LONE_KM, LONE_PROPOSAL_KM = 150.0, 50.0
NEAR_KM, NEARER = 200.0, 1 / 3
# Many places differ by a digit, so that is suspected only of a few rows, very far from the rest.
FEW, APART_KM, REMOTE_KM = 5, 500.0, 1000.0

_SWAPPED = "latitude and longitude were swapped"
_SLIPS: dict[str, Callable[[Floats, Floats], tuple[Floats, Floats]]] = {
    "the longitude's sign were changed: west is negative": lambda lat, lon: (lat, -lon),
    "the latitude's sign were changed: south is negative": lambda lat, lon: (-lat, lon),
    "both signs were changed: south and west are negative": lambda lat, lon: (-lat, -lon),
    _SWAPPED: lambda lat, lon: (lon, lat),
    f"{_SWAPPED}, and the longitude's sign then changed": lambda lat, lon: (lon, -lat),
    f"{_SWAPPED}, and the latitude's sign then changed": lambda lat, lon: (-lon, lat),
    f"{_SWAPPED}, and both signs changed": lambda lat, lon: (-lon, -lat),
}

Placed = Sequence[Broadcast | Navaid]
Located = Sequence[Broadcast | Navaid | OwnPoint | Place]


def misplaced(lists: Lists) -> list[str]:
    stations = [station for each in lists.fm.values() for station in each.stations]
    navaids = [navaid for each in lists.aero.values() for navaid in each.stations]
    worldwide = any(each.worldwide for each in lists.aero.values())
    found = [
        slip
        for path, each in lists.fm.items()
        for slip in _in_list(path, each.stations, [*navaids, *lists.new_navaids], worldwide)
    ]
    found += [
        slip
        for path, each in lists.aero.items()
        if not each.worldwide
        for slip in _in_list(path, each.stations, [*stations, *lists.new_stations])
    ]
    # Either of two lists could be turned to meet the other. The one without minus signs is blamed.
    blamed = [text for unsigned, text in found if unsigned] or [text for _, text in found]
    proposed: Placed = [*lists.new_stations, *lists.new_navaids]
    on_air = positions([*stations, *lists.new_stations])
    published = {  # once for each row, though it is far from both its airport and its region
        place: f"in {path.name}, {place.navaid} lies far from the rest of {area[:60]}, and {slip}"
        for path, each in lists.aero.items()
        for area, places in each.areas.items()
        for place, slip in _out_of_area(places, on_air)
    }
    return [
        *(blamed or _outlying(_typed(lists))),
        *published.values(),
        *_proposed(proposed, positions([*stations, *navaids])),
    ]


def far_from_all(lists: Lists) -> Iterator[str]:
    """A caution and no more, since a national list may well hold a station overseas."""
    rows = _typed(lists)
    remote = _remote(positions(rows), REMOTE_KM)
    if remote.any() and not remote.all():
        names = _named(rows, remote)
        yield f"Check the coordinates of what lies over {REMOTE_KM:,g} km from all else: {names}."


def meant(latitude: float, longitude: float) -> tuple[list[str], Floats]:
    """Each slip that could have given these coordinates, and the position with it undone."""
    degrees = np.array(latitude), np.array(longitude)
    turned = ((words, undo(*degrees)) for words, undo in _SLIPS.items())
    undone = [(words, float(lat), float(lon)) for words, (lat, lon) in turned]
    undone += [(f"its latitude were {x:g}", x, longitude) for x in _retyped(latitude)]
    undone += [(f"its longitude were {x:g}", latitude, x) for x in _retyped(longitude)]
    words, lat, lon = zip(*(u for u in undone if abs(u[1]) <= 90 and abs(u[2]) <= 180), strict=True)
    return list(words), geometry.unit_vectors(lat, lon)


def _retyped(degrees: float) -> list[float]:
    """With the decimal point moved, or a digit more or fewer before it."""
    whole, decimals = f"{abs(degrees):.6f}".split(".")
    parts = [(whole[:at], whole[at:]) for at in range(len(whole) + 1)]
    wholes = [f"{head}{digit}{tail}" for head, tail in parts for digit in range(10)]
    wholes += [head + tail[1:] for head, tail in parts]
    sign = -1 if degrees < 0 else 1
    return [degrees * 10, degrees / 10, *(sign * float(f"{each}.{decimals}") for each in wholes)]


def _typed(lists: Lists) -> Placed:
    navaids = (n for each in lists.aero.values() if not each.worldwide for n in each.stations)
    return [*lists.stations, *navaids]


def _cut_off(position: Floats, suspect: Flags, step_km: float) -> Flags:
    """The suspect rows that cannot be reached from the others in steps of this length."""
    suspect, reached = suspect.copy(), ~suspect
    while suspect.any() and reached.any():
        near = geometry.nearest_km(position[suspect], position[reached]) <= step_km
        reached = np.zeros_like(suspect)
        reached[suspect] = near
        suspect &= ~reached
    return suspect


def _remote(position: Floats, apart_km: float) -> Flags:
    """The rows that lie alone, or a few together, this far from the rest."""
    cells = np.floor(position * geometry.EARTH_RADIUS_KM / (apart_km / 2))
    _, cell, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    company = counts[cell.ravel()]  # at the least, since all of a cell is within that distance
    least_cosine = np.cos(apart_km / geometry.EARTH_RADIUS_KM)
    for at in np.flatnonzero(company <= FEW):
        company[at] = np.count_nonzero(position @ position[at] > least_cosine)
    outnumbered = (company < company.max()) | (company.min() == company.max())
    return _cut_off(position, (company <= FEW) & outnumbered, apart_km)


def _likely_slip(row: Broadcast | Navaid | Place, others: Floats) -> str:
    """What would bring a remote row among those of the others that are far from it."""
    others = others[geometry.ground_km(positions([row]), others) > APART_KM]
    if len(others) and not (row.latitude and row.longitude):
        return "has a coordinate of 0. Give its place."
    words, moved = meant(row.latitude, row.longitude)
    moved_km = geometry.nearest_km(moved, others)
    if moved_km.min() > NEAR_KM:
        return ""
    return f"would lie among them if {words[moved_km.argmin()]}. Check its coordinates."


def _outlying(rows: Placed) -> Iterator[str]:
    position = positions(rows)
    zero = ~np.all(_degrees(rows), axis=0)
    if (nowhere := _cut_off(position, zero, LONE_KM)).any() and not zero.all():
        yield f"{_named(rows, nowhere)} has a coordinate of 0, far from the rest. Give its place."
    remote = _remote(position, APART_KM)
    rest = position if remote.all() else position[~remote]
    for at in np.flatnonzero(remote & ~zero).tolist():
        if slip := _likely_slip(rows[at], rest):
            yield f"{_name(rows[at])} lies far from the other rows, and {slip}"


def _out_of_area(places: Sequence[Place], on_air: Floats) -> Iterator[tuple[Place, str]]:
    """A list of the world is near anything, so a row is held to its own airport or region."""
    position = positions(places)
    if np.linalg.norm(np.ptp(position, axis=0)) * geometry.EARTH_RADIUS_KM < REMOTE_KM:
        return
    remote = _remote(position, REMOTE_KM)
    if not 0 < remote.sum() <= max(FEW, len(places) / 2):  # or else the name is not of one place
        return
    in_play = geometry.nearest_km(position, on_air) < NEAR_KM
    for at in np.flatnonzero(remote & ~in_play).tolist():
        if places[at].navaid and (slip := _likely_slip(places[at], position[in_play])):
            yield places[at], slip


def _in_list(
    path: Path, rows: Placed, others: Placed, worldwide: bool = False
) -> Iterator[tuple[bool, str]]:
    """Whether the suspect rows lack the sign in question, and what to say of them."""
    latitude, longitude = _degrees(rows)
    position, there = positions(rows), positions(others)
    apart_km = geometry.nearest_km(position, there)
    for words, undo in _SLIPS.items():
        undone = undo(latitude, longitude)
        moved = geometry.unit_vectors(*undone)
        unsigned = (undone[0] <= latitude) & (undone[1] <= longitude)
        all_unsigned = unsigned.all() and _SWAPPED not in words
        asked = (np.abs(undone[0]) <= 90) & ((apart_km > LONE_KM) | all_unsigned)
        moved_km = np.full(len(rows), np.inf)
        moved_km[asked] = geometry.nearest_km(moved[asked], there)
        nearer = (apart_km > LONE_KM) & (moved_km < np.minimum(NEAR_KM, NEARER * apart_km))
        stray = _cut_off(position, nearer, LONE_KM)
        if worldwide and len(home := position[apart_km <= LONE_KM]):
            # Most places are near some navaid of the world, so a row must come home to its list.
            stray[stray] = geometry.nearest_km(moved[stray], home) < APART_KM
        as_a_whole = np.median(moved_km) < np.median(apart_km) if worldwide else nearer.mean() > 0.5
        stray |= nearer & as_a_whole & (nearer.sum() > FEW)
        if all_unsigned and moved_km.min() < NEAR_KM:
            # Near Greenwich or the equator, a list without its signs is still near something. The
            # evidence must be stronger if the other list has rows on this side too.
            theirs = _degrees(others)
            opposite = (np.array(undo(*theirs)) >= theirs).all()
            before = np.median(apart_km) * np.median(geometry.nearest_km(there, position))
            after = np.median(moved_km) * np.median(geometry.nearest_km(there, moved))
            stray |= after < before * (1 if opposite else NEARER**2)
        if stray.any():
            text = f"in {path.name}, {_named(rows, stray)} would lie far nearer the other list"
            yield bool(unsigned[stray].all()), f"{text} if {words}. Check the coordinates."
            return


def _proposed(rows: Placed, everything: Floats) -> Iterator[str]:
    for row in rows:
        apart_km = geometry.nearest_km(positions([row]), everything)[0]
        for words, undo in _SLIPS.items():
            moved = geometry.unit_vectors(*undo(*_degrees([row])))
            moved_km = geometry.nearest_km(moved, everything)[0]
            if apart_km > LONE_PROPOSAL_KM and moved_km < min(LONE_PROPOSAL_KM, NEARER * apart_km):
                yield (
                    f"{_name(row)} lies {apart_km:,.0f} km from anything listed, but would lie "
                    f"{moved_km:,.0f} km if {words}. Check its coordinates."
                )
                break


def positions(rows: Located) -> Floats:
    return geometry.unit_vectors(*_degrees(rows))


def _degrees(rows: Located) -> tuple[Floats, Floats]:
    return np.array([row.latitude for row in rows]), np.array([row.longitude for row in rows])


def _named(rows: Placed, chosen: Flags) -> str:
    names = [_name(row) for row, wanted in zip(rows, chosen, strict=True) if wanted]
    return "the whole list" if chosen.all() else some(names, 5)


def _name(row: Broadcast | Navaid) -> str:
    return row.name if isinstance(row, Broadcast) else row.aero_id
