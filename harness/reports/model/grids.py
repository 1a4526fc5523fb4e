"""The Recommendation's tables as the page shows them, with limits and verdicts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from harness.reports.model.phrases import derived_text, known_text, limit_tag, tag
from harness.reports.model.tables import Row, Table, WantedLevel
from harness.reports.text.words import Words
from procedures.judging.partners import Measured, shown
from procedures.judging.ruling import RunVerdict
from procedures.judging.verdict import Verdict
from procedures.model.points import TestKind
from procedures.services.registry import SERVICES

LEVELS_ACROSS = 4  # what fits on A4, and what the plots have marks for
NOTE_MARKS = {"corrected": "*", "second_product": "†"}
_FREQUENCY_HEADS = {"f1_mhz": "1", "f2_mhz": "2", "f3_mhz": "3"}


@dataclass(frozen=True)
class Cell:
    """One point in a table. `derived` is the protection ratio, or the difference from Δf = 0."""

    point_id: str
    text: str
    is_threshold: bool
    plus: str
    minus: str
    tag: str
    derived: str
    cause: str
    verdict: Verdict | None
    planning: str
    planning_missed: bool


@dataclass(frozen=True)
class Line:
    keys: list[str]
    marks: str
    starts_group: bool
    icao: str
    verdict: Verdict | None
    cells: list[Cell | None]


@dataclass(frozen=True)
class Grid:
    """One table on the page. Each of `key_heads` is a symbol, its subscript and its unit."""

    name: str
    title: str
    key_heads: list[tuple[str, str, str]]
    level_heads: list[str]
    derived_head: str
    icao_head: str
    planning_head: str
    has_icao: bool
    lines: list[Line]
    notes: list[str]


def in_groups(levels_dbm: Sequence[WantedLevel]) -> list[Sequence[WantedLevel]]:
    return [levels_dbm[at : at + LEVELS_ACROSS] for at in range(0, len(levels_dbm), LEVELS_ACROSS)]


def table_title(table: Table, words: Words) -> str:
    words, service = words.about(table.service), words(f"service.{table.service}")
    if table.cuadro:
        signals = len(table.rows[0].point.carriers_hz)
        return words("table.cuadro", number=table.cuadro, service=service, signals=signals)
    return words(f"table.{table.test}", service=service)


def level_head(level_dbm: WantedLevel, words: Words) -> str:
    return (
        words("table.squelch") if level_dbm is None else words("table.wanted_at", level=level_dbm)
    )


def caveats(table: Table, words: Words) -> list[str]:
    """What must be said wherever this table is shown."""
    cells = [cell for row in table.rows for cell in row.cells.values()]
    spec, words = SERVICES[table.service], words.about(table.service)
    lowest_dbm = min(spec.wanted_dbm)
    said = {
        "about_bound": any(cell.is_bound for cell in cells),
        "about_unknown": any(c.limited_by == "unknown" and not c.result.doubt for c in cells),
        "about_doubt": any(cell.result.doubt for cell in cells),
        "about_notches": table.test is TestKind.A2 and table.has_notches,
        "about_lowest": spec.is_in_sm1140
        and any(dbm and dbm <= lowest_dbm for dbm in table.measured_levels_dbm),
    }
    return [words(f"table.{key}", level=lowest_dbm) for key, applies in said.items() if applies]


def grids(table: Table, ruling: RunVerdict, words: Words) -> Iterator[Grid]:
    words = words.about(table.service)
    has_icao = any(row.point.spec.limit_dbm(row.point) is not None for row in table.rows)
    derived = table.quantities[0] if len(table.quantities) > 1 else None
    notes = [words(f"table.about_{derived}")] if derived else []
    notes += [words("table.about_a2")] * (table.test is TestKind.A2)
    notes += caveats(table, words)
    about_icao = "table.about_icao" if has_icao else "table.about_no_icao"
    notes.append(words(about_icao, level=SERVICES[table.service].reference_dbm))
    for note in sorted({note for row in table.rows for note in row.notes}):
        notes.append(f"{NOTE_MARKS[note]} {words(f'table.{note}')}")
    for levels_dbm in in_groups(table.measured_levels_dbm) or [()]:
        lines = [_line(table, row, levels_dbm, ruling, words) for row in table.rows]
        cases = [_case(row) for row in table.rows]
        yield Grid(
            table.name,
            table_title(table, words),
            [_key_head(table, column, words) for column in table.key_columns],
            [level_head(dbm, words) for dbm in levels_dbm],
            words(f"table.{derived}") if derived else "",
            words("table.icao"),
            words.term("planner"),
            has_icao,
            [
                replace(line, starts_group=at > 0 and cases[at] != cases[at - 1])
                for at, line in enumerate(lines)
            ],
            notes,
        )


def _case(row: Row) -> tuple[int, int]:
    return row.point.wanted_hz, len(row.point.carriers_hz)


def _key_head(table: Table, column: str, words: Words) -> tuple[str, str, str]:
    if column == "wanted_mhz":
        return "f", SERVICES[table.service].subscript, "MHz"
    if column in _FREQUENCY_HEADS:
        return "f", _FREQUENCY_HEADS[column], "MHz"
    symbol, _, unit = words(f"column.{column}").partition(" ")
    return "Mod." if column == "modulated" else symbol, "", unit.strip("()")


def key_text(column: str, value: object, words: Words) -> str:
    if isinstance(value, bool):
        return words("page.yes" if value else "page.no")
    if isinstance(value, str):  # a dial
        return words.number(float(value), ".3f")
    if not isinstance(value, float):
        return ""
    if column.endswith("_mhz"):
        return words.mhz(round(value * 1e6))
    return words.number(value, {"delta_f3": ".2f" if value >= 1 else ".3f"}.get(column, "g"))


def _line(
    table: Table, row: Row, levels_dbm: Sequence[WantedLevel], ruling: RunVerdict, words: Words
) -> Line:
    own = [row.cells.get(dbm) for dbm in levels_dbm]
    limit_dbm = row.point.spec.limit_dbm(row.point)
    return Line(
        [key_text(*pair, words) for pair in zip(table.key_columns, row.keys, strict=True)],
        "".join(NOTE_MARKS[note] for note in row.notes),
        False,
        "" if limit_dbm is None else words.number(limit_dbm, ".1f"),
        ruling.of_combination([m.point for m in own if m]),
        [_cell(each, ruling, words) if each else None for each in own],
    )


def _cell(measured: Measured, ruling: RunVerdict, words: Words) -> Cell:
    point, found = measured.point, shown(measured)
    icao, planning = ruling.icao.get(point.id), ruling.planning.get(point.id)
    minus = plus = ""
    is_threshold = found.value is not None and not found.at_least and not measured.result.doubt
    if is_threshold and (around := found.less(found.value or 0.0).interval):
        minus, plus = f"−{words.number(-around[0], '.1f')}", f"+{words.number(around[1], '.1f')}"
    tags = ["F" if measured.result.cause == "flag" else tag(found, words)]
    derived, cause = _derived(measured, words), limit_tag(measured, words)
    if not derived:
        tags, cause = [*tags, cause], ""
    return Cell(
        point.id,
        # A figure for a spurious response could be read as a B2 result (§4.3.9).
        "" if found.word == "spurious" else known_text(found, words),
        is_threshold,
        plus,
        minus,
        " ".join(filter(None, tags)),
        derived,
        cause,
        icao.verdict if icao else None,
        words.number(planning.limit_dbm, ".1f") if planning else "",
        planning is not None and planning.verdict is Verdict.FAIL,
    )


def _derived(measured: Measured, words: Words) -> str:
    if (
        measured.point.test not in (TestKind.A1, TestKind.A2)
        or measured.result.threshold_dbm is not None
    ):
        return derived_text(measured, words)
    above_dbm, wanted_dbm = measured.result.level.above, measured.point.wanted_dbm
    return (
        ""
        if above_dbm is None or wanted_dbm is None
        else f"<\xa0{words.number(wanted_dbm - above_dbm)}"
    )
