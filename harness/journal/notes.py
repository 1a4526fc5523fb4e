"""Stores the code and the values of each sentence in a record, under the record's key `notes`.

The sentence itself stays where it is, so a journal can still be read by eye.
"""

from collections.abc import Iterator
from typing import Any

from harness.journal.file import Record
from instruments.notes import Note

_WITHOUT_SENTENCES = {
    "baseline",
    "dwell",
    "control",
    "looks",
    "tallies",
}  # so they are not searched


def with_notes(record: Record) -> Record:
    if record.get("type") in _WITHOUT_SENTENCES:
        return record
    notes = {str(each): {"code": each.code, **each.values} for each in _notes_in(record)}
    return record | {"notes": notes} if notes else record


def revived(record: Record) -> Record:
    """The record, with each sentence that is listed under `notes` turned back into a `Note`."""
    notes = record.get("notes")

    def revive(value: Any, within: frozenset[str] = frozenset()) -> Any:
        if isinstance(value, dict):
            return {key: revive(each, within) for key, each in value.items()}
        if isinstance(value, list):
            return [revive(each, within) for each in value]
        if notes and isinstance(value, str) and value in notes and value not in within:
            values = {key: each for key, each in notes[value].items() if key != "code"}
            return Note.stored(value, notes[value]["code"], revive(values, within | {value}))
        return value

    return (
        revive({key: each for key, each in record.items() if key != "notes"}) if notes else record
    )


def _notes_in(value: Any) -> Iterator[Note]:
    if isinstance(value, Note):
        yield value
        value = value.values
    if isinstance(value, dict):
        value = list(value.values())
    for each in value if isinstance(value, list | tuple) else ():
        yield from _notes_in(each)
