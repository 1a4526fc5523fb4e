"""Numbers as people type them, with either decimal mark."""

import math
import re
from collections.abc import Iterable

_SIGNS = str.maketrans("\u2212\u2013\u2014\u2010\u2011\u2019", "-----'")
_SPACED = re.compile(r"[-+]?\d{1,3}([\s']\d{3})+([.,]\d+)?")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}((,\d{3})+\.\d+|(,\d{3}){2,})"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}((\.\d{3})+,\d+|(\.\d{3}){2,})"),
}
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class AmbiguousNumber(ValueError):
    """Raised for a number such as 1,250, if nothing shows whether the comma is a decimal mark."""


def decimal_marks(texts: Iterable[object]) -> frozenset[str]:
    """The decimal marks that these cells use beyond doubt."""
    plain = (_ungrouped(text) for text in texts if isinstance(text, str) and text)
    sure = (text for text in plain if _PLAIN.fullmatch(text) and not _EITHER.fullmatch(text))
    return frozenset(mark for text in sure for mark in ".," if mark in text)


def parse_number(text: str, marks: frozenset[str] = frozenset()) -> float:
    """Read a number, or raise ValueError. `marks` are the decimal marks of the numbers near it."""
    plain = _ungrouped(text)
    if not _PLAIN.fullmatch(plain) or not math.isfinite(value := float(plain.replace(",", "."))):
        raise ValueError("is not a number")
    if _EITHER.fullmatch(plain) and ("," in plain) != (marks == {","}):
        whole = re.sub("[.,]", "", plain)
        decimal = plain.replace(",", ".")
        raise AmbiguousNumber(f"could be {value:g} or {whole}. Write {decimal}0 or {whole}")
    return value


def _ungrouped(text: str) -> str:
    text = text.strip().translate(_SIGNS).removeprefix("'")
    if _SPACED.fullmatch(text):
        return re.sub(r"[\s']", "", text)
    for separator, grouped in _GROUPED.items():
        if grouped.fullmatch(text):
            return text.replace(separator, "")
    return text
