"""Which method and which drivers made a sitting, so that a replay knows what it can compare."""

from harness.journal.file import Record

# Raise `method` with any change to which dwells a run takes or what it journals of them, and
# `drivers` with any change to what an instrument is sent.
REVISION = {"method": 4, "drivers": 2}
FIRST_WITH_PROOFS = 2  # a revision of the method
_BEFORE_REVISIONS = {"method": 1, "drivers": 1}


def revision_of(sitting: Record) -> dict[str, int]:
    return dict(sitting.get("revision", _BEFORE_REVISIONS))


def revision_text(revision: dict[str, int]) -> str:
    return " and ".join(f"{part} {number}" for part, number in revision.items())
