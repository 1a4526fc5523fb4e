"""The lists of an assessment, read and joined."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from harness.errors import InputError
from harness.readers.stations.aero_list import read_aero_list, with_distinct_ids
from harness.readers.stations.fm_list import read_fm_list, with_distinct_names
from harness.readers.stations.listing import Listing, NoUsableRow, Remark
from procedures.assessment.stations import Broadcast, Navaid

MAX_PROPOSED = 50
_NEVER_HELD = {"loc": "localizers", "vor": "VORs"}


@dataclass(frozen=True)
class Lists:
    """Each file as it was read, and what is proposed: FM stations or navaids, never both."""

    fm: dict[Path, Listing[Broadcast]]
    aero: dict[Path, Listing[Navaid]]
    new_stations: tuple[Broadcast, ...] = ()
    new_navaids: tuple[Navaid, ...] = ()
    new_remarks: tuple[Remark, ...] = ()
    new_notes: tuple[str, ...] = ()

    @property
    def stations(self) -> tuple[Broadcast, ...]:
        return with_distinct_names(
            list(dict.fromkeys(s for f in self.fm.values() for s in f.stations))
        )

    @property
    def navaids(self) -> tuple[Navaid, ...]:
        """A proposed navaid takes the place of one of the same ident."""
        listed = list(dict.fromkeys(n for each in self.aero.values() for n in each.stations))
        new = {navaid.aero_id for navaid in self.new_navaids}
        return (*(n for n in with_distinct_ids(listed) if n.aero_id not in new), *self.new_navaids)

    @property
    def remarks(self) -> tuple[Remark, ...]:
        fm = (remark for each in self.fm.values() for remark in each.remarks)
        aero = (remark for each in self.aero.values() for remark in each.remarks)
        return (*fm, *self.new_remarks, *aero)

    @property
    def notes(self) -> tuple[str, ...]:
        fm = (note for each in self.fm.values() for note in each.notes)
        return (*fm, *self.new_notes, *(note for each in self.aero.values() for note in each.notes))

    @property
    def cautions(self) -> tuple[str, ...]:
        services = {navaid.service for each in self.aero.values() for navaid in each.stations}
        lacking = (
            f"{path.name} never holds {_NEVER_HELD[each.lacks]}, so none is assessed. Give a list "
            "of them with a second --aero."
            for path, each in self.aero.items()
            if each.lacks and each.lacks not in services and not self.new_navaids
        )
        return (*(caution for each in self.fm.values() for caution in each.cautions), *lacking)


def read_lists(
    fm: Sequence[Path], aero: Sequence[Path], *, licensed: bool, fcc_include: Collection[str]
) -> Lists:
    if not (fm and aero):
        raise InputError("Give at least one FM list and one navaid list.")
    return Lists(
        {path: read_fm_list(path, licensed=licensed, fcc_include=fcc_include) for path in fm},
        {path: read_aero_list(path) for path in aero},
    )


def with_proposed(
    lists: Lists, path: Path, *, licensed: bool, fcc_include: Collection[str], any_frequency: bool
) -> Lists:
    """The file's columns tell whether it proposes navaids or FM stations."""
    try:
        navaids = read_aero_list(path, any_frequency=any_frequency)
    except InputError as not_navaids:
        try:
            new = read_fm_list(
                path, licensed=licensed, fcc_include=fcc_include, any_frequency=any_frequency
            )
        except InputError as not_stations:
            recognised = isinstance(not_navaids, NoUsableRow)
            raise not_navaids if recognised else not_stations from None
        _check_proposal(path, new.remarks, len(new.stations))
        if new.cautions:
            raise InputError(
                f"{new.cautions[0]} A proposal is assessed whole or not at all."
            ) from None
        _check_stations(path, new.stations, lists)
        stations = tuple(replace(station, proposed=True) for station in new.stations)
        return replace(lists, new_stations=stations, new_remarks=new.remarks, new_notes=new.notes)
    _check_proposal(path, navaids.remarks, len(navaids.stations))
    return replace(
        lists, new_navaids=navaids.stations, new_remarks=navaids.remarks, new_notes=navaids.notes
    )


def _check_proposal(path: Path, remarks: Sequence[Remark], count: int) -> None:
    refuse_unusable(remarks)
    if count > MAX_PROPOSED:
        raise InputError(f"{path}: more than {MAX_PROPOSED} proposed stations. Split the file.")


def _check_stations(path: Path, new: Sequence[Broadcast], lists: Lists) -> None:
    names = {station.name for station in lists.stations}
    if taken := [station.name for station in new if station.name in names]:
        raise InputError(
            f"{path}: {taken[0]} is in the FM list already. If the proposal replaces it, remove "
            "it from that list; if not, give the proposal another name."
        )
    if len(new) > 1 and not all(station.frequency_hz for station in new):
        raise InputError(
            f"{path}: each station is tried with the others on air, so each needs a "
            "frequency_mhz. Give one, or propose one station at a time."
        )


def refuse_unusable(remarks: Sequence[Remark]) -> None:
    if unusable := [str(remark) for remark in remarks if remark.effect == "unusable"]:
        more = [f"And {len(unusable) - 20} more."] if unusable[20:] else []
        raise InputError("\n".join(unusable[:20] + more))
