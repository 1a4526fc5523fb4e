"""report and view."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.cli import options as opt
from harness.cli.console import err, out
from harness.errors import EXIT_BAD_INPUT, EXIT_DIFFERENCE, InputError

if TYPE_CHECKING:
    from procedures.measure.method import CriterionName

commands = typer.Typer()

_CRITERIA: tuple["CriterionName", ...] = ("two-sigma", "7.5ua", "do-196")


def check_language(lang: str) -> str:
    if lang.lower() not in ("en", "es"):
        raise InputError(f"--lang {lang}: choose en or es.")
    return lang.lower()


def _check_criterion(criterion: str) -> "CriterionName":
    spelled = criterion.lower().replace(",", ".").replace("µ", "u").replace("μ", "u")
    for name in _CRITERIA:
        if name == spelled:
            return name
    raise InputError(f"--criterion {criterion}: choose from {', '.join(_CRITERIA)}.")


def conclude(
    folder: Path,
    *,
    lang: str,
    fail_on_verdict: bool,
    require_pass: bool,
    cuadros: bool,
    all_tables: bool,
    criterion: "CriterionName | None" = None,
    elsewhere: Path | None = None,
) -> None:
    """Write every output of a run from its journal, and print the gist."""
    from harness.cli.tables import print_summary, print_tables
    from harness.reports.outputs import OutputsLocked, output_folder, write_outputs

    locked = None
    try:
        made = write_outputs(folder, lang=lang, criterion=criterion, out=elsewhere)
    except OutputsLocked as error:
        made, locked = error.report, str(error)
    if cuadros or all_tables:
        print_tables(made, all_tables)
    print_summary(made)
    written = output_folder(folder, made, elsewhere)
    out.print(f"Results are in {written}; the report is {written / 'report.html'}")
    if locked:
        err.print(locked, style="red")
    if (require_pass and made.verdict != "pass") or (fail_on_verdict and made.verdict == "fail"):
        raise typer.Exit(EXIT_DIFFERENCE)
    if locked:
        raise typer.Exit(EXIT_BAD_INPUT)


@commands.command()
def report(
    folder: opt.RunFolder,
    lang: opt.Language = "en",
    criterion: Annotated[
        str | None,
        typer.Option(
            help="Judge a needle's stored samples again, by 7.5ua, do-196 or two-sigma, "
            "into DIR/criterion-NAME."
        ),
    ] = None,
    fail_on_verdict: opt.FailOnVerdict = False,
    require_pass: opt.RequirePass = False,
    all_tables: opt.AllTables = False,
    elsewhere: Annotated[
        Path | None, typer.Option("--out", help="Write here, and leave the run's folder as it is.")
    ] = None,
) -> None:
    """Rebuild a run's tables and report from its journal."""
    conclude(
        folder,
        lang=check_language(lang),
        fail_on_verdict=fail_on_verdict,
        require_pass=require_pass,
        cuadros=False,
        all_tables=all_tables,
        elsewhere=elsewhere,
        criterion=None if criterion is None else _check_criterion(criterion),
    )


@commands.command()
def view(
    folder: opt.RunFolder,
    lang: opt.Language = "en",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 0,
    browser: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
) -> None:
    """Follow a run on a read-only page, served to this computer only."""
    import contextlib
    import webbrowser

    from harness.journal.file import run_folder
    from harness.reports.live import LiveRun
    from harness.reports.server import LiveServer
    from harness.reports.text.words import Words

    live = LiveRun(run_folder(folder), Words(check_language(lang)))
    with LiveServer(live, port) as server, contextlib.suppress(KeyboardInterrupt):
        out.print(f"Following {folder} at {server.url}\nCtrl-C ends the view, not the run.")
        if browser:
            webbrowser.open(server.url)
        server.serve_forever()
