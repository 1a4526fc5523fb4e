"""Writes the files that programs read: CSV, `summary.json` and `junit.xml`."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from harness.files import write_csv, write_json, write_text
from harness.reports.files.junit import junit
from harness.reports.model.check_rows import (
    limit_columns,
    limit_rows,
    response_columns,
    response_rows,
)
from harness.reports.model.digest import JudgedRun
from harness.reports.model.requirement_rows import REQUIREMENT_COLUMNS, requirement_rows
from harness.reports.model.results import result_columns
from harness.reports.model.tables import NOTES, Row, Table, WantedLevel, cell_value

Writers = dict[str, Callable[[Path], None]]


def data_writers(digest: JudgedRun) -> Writers:
    """By file name."""
    results = [list(row.values()) for row in digest.result_rows()]
    writers: Writers = {
        "results.csv": partial(write_csv, header=result_columns(digest.run), rows=results),
        "summary.json": partial(write_json, value=digest.summary),
        "junit.xml": partial(write_text, text=junit(digest)),
    }
    for name, header, own in (
        ("limits.csv", limit_columns(digest.run), limit_rows(digest.run, digest.ruling)),
        ("responses.csv", response_columns(digest.run), response_rows(digest.run, digest.ruling)),
        ("requirements.csv", REQUIREMENT_COLUMNS, requirement_rows(digest)),
    ):
        writers[name] = partial(write_csv, header=header, rows=[list(r.values()) for r in own])
    for table in digest.tables:
        rows = table_rows(table, digest.run.simulated)
        writers[f"tables/{table.name}.csv"] = partial(
            write_csv, header=list(rows[0]), rows=[list(row.values()) for row in rows]
        )
    return writers


def table_rows(table: Table, simulated: bool) -> list[dict[str, object]]:
    return [dict(_cells(table, row, simulated)) for row in table.rows]


def _name(level_dbm: WantedLevel) -> str:
    return "squelch" if level_dbm is None else f"{level_dbm:g}"


def _cells(table: Table, row: Row, simulated: bool) -> Iterator[tuple[str, object]]:
    yield from zip(table.key_columns, row.keys, strict=True)
    for quantity in table.quantities:
        for level_dbm in table.levels_dbm:
            yield (
                f"{quantity}_at_{_name(level_dbm)}",
                cell_value(row.cells.get(level_dbm), quantity),
            )
    for level_dbm in table.levels_dbm if table.has_pairs else ():
        cell = row.cells.get(level_dbm)
        yield f"mechanism_at_{_name(level_dbm)}", cell.mechanism if cell else None
    yield "simulated", simulated
    yield "note", "; ".join(NOTES[note] for note in row.notes)
    for level_dbm in table.levels_dbm:
        cell = row.cells.get(level_dbm)
        yield (
            f"limited_by_at_{_name(level_dbm)}",
            cell and cell.limited_by and cell.limited_by.value,
        )
