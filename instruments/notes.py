"""A sentence that can be said again in another language."""

from typing import Any, Self


class Note(str):
    """An English sentence, with the `code` and the `values` that it was made from.

    A journal stores all three. A report in Spanish looks the code up and fills the values in.
    """

    code: str
    values: dict[str, Any]

    def __new__(cls, code: str, template: str, /, **values: Any) -> Self:
        return cls.stored(template.format(**values), code, values)

    @classmethod
    def stored(cls, text: str, code: str, values: dict[str, Any]) -> Self:
        """A note whose sentence is already written."""
        note = str.__new__(cls, text)
        note.code, note.values = code, values
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return self.stored, (str(self), self.code, self.values)


class AssumedIdentity(Note):
    """The identity of an instrument that cannot be asked for one."""


def assumed_identity(model: str, why: Note) -> AssumedIdentity:
    return AssumedIdentity("assumed", "{model} (assumed: {why})", model=model, why=why)


NO_IDENTITY = Note("has_no_identity", "it has no identity")
