"""Runs the `navbench` command in this process, as the console script does."""

import contextlib
import io
from dataclasses import dataclass
from unittest import mock

from harness.cli.app import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def navbench(*arguments):
    out, err = io.StringIO(), io.StringIO()
    status = 0
    with (
        mock.patch("harness.cli.app.on_signal"),  # Ctrl-C stays pytest's
        mock.patch("sys.argv", ["navbench", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    return Outcome(status, out.getvalue(), err.getvalue())
