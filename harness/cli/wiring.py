"""The wiring diagram that `plan` prints and saves."""

import textwrap
from pathlib import Path

from harness.cli.console import out
from harness.errors import InputError
from harness.files import write_text
from harness.reports.model import wiring
from harness.reports.text.words import TERMINAL, Words
from harness.runs.preview import Preview


def _diagram(preview: Preview, words: Words) -> wiring.Diagram:
    bench, plan = preview.bench, preview.plan
    calibration = bench.calibration.model_dump(mode="json") if bench.calibration else None
    return wiring.diagram(
        bench.document(), calibration, plan.everything, plan.method.max_dbm, words
    )


def print_wiring(preview: Preview) -> None:
    drawing = _diagram(preview, TERMINAL)
    notes = [line for note in drawing.notes for line in textwrap.wrap(note, 80)]
    out.print("\n".join(["", *wiring.as_text(drawing), "", *notes]))


def save_wiring(preview: Preview, path: Path) -> None:
    if path.suffix.lower() != ".svg":
        raise InputError(f"--diagram {path}: give a file name that ends in .svg.")
    drawing = _diagram(preview, Words())
    write_text(path, wiring.as_svg(drawing, " ".join(drawing.notes)))
