"""No message shows a library's internals, and no user's text commands the terminal."""

import io
import re
import warnings
from unittest import mock

import pytest
from rich.control import Control
from rich.table import Table
from rich.text import Text

from harness.cli.console import out
from scenarios.command import navbench

LONG = "9" * 5000
CODES = "\x1b]0;x\x07\x9b2J\r\x08\x7f\u202e"
INTERNALS = re.compile(
    r"Input should|[Uu]nable to parse|validation|instance of|[Tt]uple|function-|literal\["
    r"|datetime|digits\) for|Cannot (declare|overwrite)|\[key\]|'\)"
)


def refusal(*arguments):
    outcome = navbench(*arguments)
    assert outcome.status == 2
    assert not INTERNALS.search(outcome.err)
    assert (outcome.out + outcome.err).replace("\n", "").isprintable()
    return outcome.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"\n[calibration]\nmax_age_days = {LONG}", "line 3: a number has more than 100 digits"),
        (f"format = 0x{LONG}", "format: a number has more"),
        (f"calibration.uncertainty_db = {LONG[:400]}", "uncertainty_db: a number has more"),
        (f"calibration.max_age_days = '{LONG}'", "max_age_days: a number has more"),
        ("calibration = 3", "calibration = 3: it should be a table"),
        ("calibration.max_age_days = 1.5", "it should be a whole number"),
        ("calibration.max_age_days = 2026-01-02", "max_age_days = 2026-01-02: it should"),
        ("calibration.date = 'May'", "it should be a date"),
        ("calibration.extrapolate = 'perhaps'", "it should be true or false"),
        ("calibration.losses = [{ path = 'nav' }]", "calibration.losses[1].file is missing"),
        ("[rig]\n[rig]", "line 2: not valid TOML.\n    [rig]\nThis key or [table] is already"),
        ("a = [1,\n2\n\n", "missing comma, bracket"),
        ('"\\u001b[2J" = 1', "unknown key \\x1b[2j"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file(tmp_path, text, words):
    (tmp_path / "bench.toml").write_text(text, encoding="utf-8")
    assert words in refusal("plan", "--bench", tmp_path / "bench.toml")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "--seed", LONG], "'--seed': it has too many digits"),
        (["run", "--seed", "x"], "'--seed': it should be a whole number"),
        (["plan", "--wanted-dbm", LONG], "it should be a finite number"),
        (["run", f"--{CODES}"], "No such option"),
        (["plan", "quick", CODES], "extra argument"),
        ([CODES], "No such command"),
        (["plan", f"a{CODES}.toml"], "a\\x1b]0;x\\x9b2J\\x7f\\u202e.toml: no such file"),
        (["signal", "measure", CODES, "--service", "loc"], "cannot be read"),
        (["signal", "measure"], "Try 'navbench signal measure --help'"),
        (["signal"], "Commands:"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_bad_command_line(arguments, words):
    assert words in refusal(*arguments)


def test_tables_and_styled_text_are_disarmed_but_our_own_codes_are_kept():
    console = type(out)(file=io.StringIO(), force_terminal=True, color_system="standard")
    table = Table("a wide enough header", box=None, header_style=None)
    table.add_row("\x1b[2J")
    console.print(table, Text("\x1b[2Jσ", "red"), Control.home())
    assert re.findall(r"\x1b\[\d*.", console.file.getvalue()) == ["\x1b[31m", "\x1b[0m", "\x1b[H"]
    assert console.file.getvalue().count("\\x1b[2J") == 2


def test_a_librarys_warning_goes_through_the_console():
    with mock.patch("harness.cli.app.app", lambda **_: warnings.warn("a\x1b", stacklevel=1)):
        assert navbench().err == "Warning: a\\x1b\n"
