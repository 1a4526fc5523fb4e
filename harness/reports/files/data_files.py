"""Writes the files that programs read: CSV, `summary.json` and `junit.xml`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness.files import write_csv, write_json, write_text
from harness.reports.files.junit import junit
from harness.reports.model.report import Report

Writers = dict[str, Callable[[Path], None]]


def data_writers(report: Report) -> Writers:
    """A function that writes each file, by the file's name."""
    writers: Writers = {
        f"{name}.csv": partial(
            write_csv, header=table.columns, rows=[list(row.values()) for row in table.rows]
        )
        for name, table in report.data_tables.items()
    }
    writers["summary.json"] = partial(write_json, value=report.summary)
    writers["junit.xml"] = partial(write_text, text=junit(report))
    return writers
