"""TOML files into validated settings, with errors that name the file, the key and the remedy."""

import difflib
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from harness.config.reasons import reworded
from harness.errors import InputError
from harness.readers.tables.text import read_text

MAX_TOML_BYTES = 2_000_000
MAX_PROBLEMS_SHOWN = 8
MAX_DIGITS = 100

Model = TypeVar("Model", bound=BaseModel)


def configs_folder() -> Path:
    """Inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def locate(name_or_path: str | Path, folder: str) -> Path:
    """A user's file, or else the built-in one of that name in `configs/<folder>`."""
    path = Path(name_or_path)
    built_in = {file.stem: file for file in sorted((configs_folder() / folder).glob("*.toml"))}
    if path.is_file() and name_or_path in built_in:
        raise InputError(
            f"{name_or_path} is one of the built-in {folder}, and also a file in this folder. "
            f"Write ./{name_or_path} for the file, or work in another folder for the built-in one."
        )
    if path.is_file():
        return path
    if found := built_in.get(str(name_or_path).casefold()):
        return found
    raise InputError(
        f"{name_or_path}: no such file, and not one of the built-in {folder} "
        f"({', '.join(built_in)})."
    )


def read_toml(path: Path, newest_format: int = 1) -> dict[str, Any]:
    """The file's tables with lower-case keys, once its `format` is known to be readable."""
    text = read_text(path, MAX_TOML_BYTES)
    try:
        document: dict[str, Any] = _tidied(tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}, {_syntax_fault(text, str(error))}") from None
    except ValueError:  # Python converts no integer of thousands of digits
        digits = max(re.finditer(r"\d[\d_]*", text), key=lambda found: len(found[0]))
        line = text.count("\n", 0, digits.start()) + 1
        raise _too_many_digits(f"{path}, line {line}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply. Check that it is the right file.") from None
    version = document.get("format", 1)
    if isinstance(version, int) and version > newest_format:
        raise InputError(
            f"{path}: format {version} is newer than this navbench reads ({newest_format}). "
            "Upgrade navbench."
        )
    return document


def validate(
    model: type[Model],
    document: Any,
    source: str | Path,
    under: str = "",
    also_known: Collection[str] = (),
) -> Model:
    """`under` names the table that `document` came from, and `also_known` its other keys."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        problems = _first_causes(error.errors())[:MAX_PROBLEMS_SHOWN]
        lines = (
            f"{source}: {_describe(model, problem, _place(document, problem, under), also_known)}"
            for problem in problems
        )
        raise InputError("\n".join(dict.fromkeys(lines))) from None


def _tidied(value: Any, path: Path, place: str = "") -> Any:
    """With lower-case keys, and no number so long that arithmetic or printing would fail."""
    if isinstance(value, list):
        return [_tidied(item, path, place) for item in value]
    if (isinstance(value, int) and abs(value) >= 10**MAX_DIGITS) or (
        isinstance(value, str) and re.search(rf"\d{{{MAX_DIGITS + 1}}}", value)
    ):
        raise _too_many_digits(f"{path}, {place}")
    if not isinstance(value, dict):
        return value
    lowered: dict[str, Any] = {}
    for key, item in value.items():
        name = key.strip().lower()
        if name in lowered:
            raise InputError(f"{path}: {key} is given twice, in different letter case. Keep one.")
        lowered[name] = _tidied(item, path, f"{place}.{name}".lstrip("."))
    return lowered


def _too_many_digits(place: str) -> InputError:
    return InputError(f"{place}: a number has more than {MAX_DIGITS} digits. Correct it.")


def _syntax_fault(text: str, complaint: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+), column \d+\)$", complaint)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:120]
    if re.match("Cannot|Duplicate", complaint):
        remedy = "This key or [table] is already given above. Keep one."
    elif line.startswith("```"):
        remedy = "Remove the ``` lines that came with the pasted text."
    elif re.search("[“”‘’]", line):
        remedy = 'Use straight quotes (").'
    elif re.search("[\u00a0\u200b\u2212\u2013]", line):
        remedy = "Retype the line: it holds a typographic space or minus sign."
    elif re.search(r"=\s*[-+]?\d+,\d", line):
        remedy = "Write decimals with a point, not a comma."
    elif "\\" in line:
        remedy = "Put a Windows path in single quotes, or use forward slashes."
    elif re.match("Unclosed|Unterminated|Illegal", complaint) or not place:
        remedy = "Look here and above for a missing comma, bracket or quotation mark."
    else:
        remedy = 'Write key = value, with text in "quotes" and true or false in lower case.'
    return f"line {number}: not valid TOML.\n    {line}\n{remedy}"


def _first_causes(problems: list[ErrorDetails]) -> list[ErrorDetails]:
    """A list whose items were refused is also reported as too short, which it is not."""
    return [
        problem
        for problem in problems
        if problem["type"] != "too_short" or len(problem["input"]) < problem["ctx"]["min_length"]
    ]


def _place(document: Any, problem: ErrorDetails, under: str) -> str:
    """The keys that lead to it, without the names of the types that were tried on the way."""
    place, value = under, document
    for part in problem["loc"]:
        if isinstance(value, dict) and part in value:
            place, value = f"{place}.{part}", value[part]
        elif isinstance(part, int):
            place += f"[{part + 1}]"
            value = value[part] if isinstance(value, list | tuple) and part < len(value) else None
        elif problem["type"] in ("missing", "extra_forbidden") and part == problem["loc"][-1]:
            place += f".{part}"
    return place.lstrip(".")


def _describe(
    model: type[BaseModel], problem: ErrorDetails, place: str, also_known: Collection[str]
) -> str:
    if problem["type"] == "extra_forbidden":
        known = [*also_known, *_keys_at(model, problem["loc"][:-1])]
        if close := difflib.get_close_matches(str(problem["loc"][-1]), known, n=1):
            return f"unknown key {place}. Did you mean {close[0]}?"
        return f"unknown key {place}. Remove it, or use one of: {', '.join(known)}."
    if problem["type"] == "missing":
        return f"{place} is missing. Add it."
    reason = reworded(problem["msg"])
    if isinstance(problem["input"], dict):
        return f"{place}: {reason}." if place else f"{reason}."
    return f"{place} = {_as_written(problem['input'])[:80]}: {reason}."


def _as_written(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_written, value[:40]))}]"
    if isinstance(value, dict):
        return "{...}"
    return repr(value) if isinstance(value, str) else str(value).lower()


def _keys_at(annotation: Any, location: tuple[int | str, ...]) -> list[str]:
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return [key for inner in get_args(annotation) for key in _keys_at(inner, location)]
    for depth, part in enumerate(location):
        if field := annotation.model_fields.get(str(part)):
            return _keys_at(field.annotation, location[depth + 1 :])
    return list(annotation.model_fields)
