"""run, plan, resume and replay."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.cli import options as opt
from harness.cli.console import err, out
from harness.cli.report import check_language, conclude
from harness.errors import EXIT_DIFFERENCE, EXIT_INTERRUPTED
from instruments.errors import BenchFault

if TYPE_CHECKING:
    from harness.runs.preview import Preview

commands = typer.Typer()


@commands.command()
def run(
    plan: opt.PlanName = "quick",
    bench: opt.BenchName = "sim",
    receiver: opt.ReceiverName = None,
    seed: opt.Seed = 0,
    search: opt.SearchName = None,
    service: opt.Services = None,
    test: opt.Tests = None,
    wanted_dbm: opt.WantedLevels = None,
    wanted_mhz: opt.WantedChannels = None,
    folder: Annotated[
        Path | None, typer.Option("--out", help="A new folder; by default one under runs/.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="What to call the receiver.")] = None,
    lang: opt.Language = "en",
    fail_on_verdict: opt.FailOnVerdict = False,
    require_pass: opt.RequirePass = False,
    all_tables: opt.AllTables = False,
    simulate: opt.Simulate = False,
) -> None:
    """Measure a receiver's FM thresholds, and judge it against its immunity limits."""
    from harness.cli.watch import Terminal
    from harness.config.bench import load_bench
    from harness.config.plan import load_plan
    from harness.runs import runner
    from harness.runs.preview import preview
    from harness.runs.station import choose_receiver

    lang = check_language(lang)
    chosen = load_plan(
        plan,
        search=search,
        services=service,
        tests=test,
        wanted_dbm=wanted_dbm,
        wanted_mhz=wanted_mhz,
    )
    laid_out = preview(chosen, load_bench(bench, simulate=simulate))
    model = choose_receiver(laid_out.bench, receiver)
    name = runner.name_receiver(laid_out.bench, model, name)
    folder = folder or runner.new_folder(name)
    simulated = "SIMULATED " * (laid_out.bench.file.simulation is not None)
    err.print(f"Plan {chosen.name} on {simulated}bench {laid_out.bench.file.name}, into {folder}")
    for caution in _cautions(laid_out):
        err.print(f"! {caution}", style="yellow")
    terminal = Terminal()
    with _resumable(folder):
        runner.start(folder, laid_out, model, name, seed, terminal, terminal)
    conclude(
        folder,
        lang=lang,
        fail_on_verdict=fail_on_verdict,
        require_pass=require_pass,
        cuadros=True,
        all_tables=all_tables,
    )


@commands.command()
def plan(
    plan: opt.PlanName = "quick",
    bench: opt.BenchName = "sim",
    receiver: opt.ReceiverName = None,
    seed: opt.Seed = 0,
    search: opt.SearchName = None,
    service: opt.Services = None,
    test: opt.Tests = None,
    wanted_dbm: opt.WantedLevels = None,
    wanted_mhz: opt.WantedChannels = None,
    points: Annotated[bool, typer.Option("--points", help="List every point too.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the totals as JSON.")] = False,
    diagram: Annotated[
        Path | None, typer.Option(metavar="FILE.svg", help="Save the wiring diagram too.")
    ] = None,
    simulate: opt.Simulate = False,
) -> None:
    """Show what a plan will do and how long it will take, touching nothing."""
    import json

    from harness.cli.wiring import print_wiring, save_wiring
    from harness.config.bench import load_bench
    from harness.config.plan import load_plan
    from harness.journal.forecast import duration_text
    from harness.reports.model.basis import procedure_text
    from harness.reports.model.phrases import work_text
    from harness.reports.text.words import TERMINAL
    from harness.runs.preview import preview
    from harness.runs.station import choose_receiver
    from procedures.judging.ruling import part_of

    chosen = load_plan(
        plan,
        search=search,
        services=service,
        tests=test,
        wanted_dbm=wanted_dbm,
        wanted_mhz=wanted_mhz,
    )
    laid_out = preview(chosen, load_bench(bench, simulate=simulate))
    choose_receiver(laid_out.bench, receiver)
    if diagram:
        save_wiring(laid_out, diagram)
    if as_json:
        out.print(json.dumps(laid_out.totals(), indent=2))
        return
    out.print(f"Plan {chosen.name} on bench {laid_out.bench.file.name}", style="bold")
    print_wiring(laid_out)
    elapsed_s = 0.0
    for stage in laid_out.schedule_record():
        out.print(f"\nAt {duration_text(elapsed_s)}: {len(stage['point_ids']):,} points")
        for line in [*stage["new_actions"], *(stage["point_ids"] if points else [])]:
            out.print(f"  {line}")
        elapsed_s += sum(stage["seconds"])
        elapsed_s += laid_out.bench.file.operator_step_s * bool(stage["new_actions"])
    out.print()
    for purpose, count in Counter(point.purpose for point in chosen.points).items():
        kinds = Counter(f"{p.service} {p.test}" for p in chosen.points if p.purpose is purpose)
        each = ", ".join(f"{kind} {number}" for kind, number in kinds.items())
        out.print(f"{count:,} {purpose.replace('_', ' ')} points: {each}")
    words = TERMINAL.about(point.service for point in chosen.everything)
    if parts := Counter(words(f"part.{part_of(point)}") for point in laid_out.plan.checks):
        each = "; ".join(f"{part} {number}" for part, number in parts.items())
        out.print(f"{parts.total():,} checks at the {words.term('authority')} limits: {each}")
    totals = laid_out.totals()
    out.print(
        f"{work_text(totals)}: about "
        f"{duration_text(laid_out.bench_seconds)} of bench time ({chosen.method.search} search).\n"
        f"{laid_out.operator_steps} operator steps; "
        f"the least possible is {laid_out.least_operator_steps}.",
        style="bold",
    )
    if procedure := procedure_text(words.services, words):
        out.print(procedure)
    for caution in _cautions(laid_out):
        out.print(f"! {caution}", style="yellow")


@commands.command()
def resume(
    folder: opt.RunFolder,
    bench: Annotated[
        str | None,
        typer.Option(help="Your bench file, unchanged. Naming it allows its code."),
    ] = None,
    new_baseline: Annotated[
        bool,
        typer.Option("--new-baseline", help="Accept a receiver whose baseline has changed."),
    ] = False,
    new_addresses: Annotated[
        bool, typer.Option("--new-addresses", help="Accept the same instruments at new addresses.")
    ] = False,
    allow_commands: opt.AllowCommands = False,
    lang: opt.Language = "en",
    fail_on_verdict: opt.FailOnVerdict = False,
    require_pass: opt.RequirePass = False,
    all_tables: opt.AllTables = False,
) -> None:
    """Finish a run that was stopped or killed."""
    from harness.cli.watch import Terminal
    from harness.runs import runner

    lang = check_language(lang)
    terminal = Terminal()
    with _resumable(folder):
        runner.resume(
            folder, bench, new_baseline, new_addresses, terminal, terminal, allow_commands
        )
    conclude(
        folder,
        lang=lang,
        fail_on_verdict=fail_on_verdict,
        require_pass=require_pass,
        cuadros=True,
        all_tables=all_tables,
    )


@commands.command()
def replay(folder: opt.RunFolder, allow_commands: opt.AllowCommands = False) -> None:
    """Drive the drivers from a run's recorded traffic; exit with 3 on any difference."""
    from harness.runs.replay import replay as replay_run

    report = replay_run(folder, allow_commands)
    for line in (*report.notes, *report.differences):
        out.print(line)
    verdict = "The replay DIFFERS after" if report.differences else "No difference in"
    counts = [f"{report.dwells:,} dwells and {report.points:,} points"]
    if report.checks:
        counts = [*counts * bool(report.points), f"{report.checks:,} limit checks"]
    out.print(f"{verdict} {', and '.join(counts)}.")
    if report.differences:
        raise typer.Exit(EXIT_DIFFERENCE)


def _cautions(laid_out: "Preview") -> list[str]:
    """Those known before RF is on."""
    from harness.reports.model.basis import service_cautions
    from harness.reports.model.cautions import rig_cautions
    from harness.reports.text.words import TERMINAL

    points = laid_out.plan.everything
    found = (
        *rig_cautions(laid_out.rig_record()),
        *service_cautions(points, laid_out.plan.method, {}),
    )
    return [each.text(TERMINAL.about(point.service for point in points)) for each in found]


@contextlib.contextmanager
def _resumable(folder: Path) -> Iterator[None]:
    """Says how to go on. Results so far stay in the journal, for `report` or `resume`."""

    def way_on() -> str:
        from harness.runs.recorded_bench import resume_command

        if not (folder / "journal.jsonl").is_file():
            return ""
        return f"\nNothing measured is lost. To go on: {resume_command(folder)}"

    try:
        yield
    except KeyboardInterrupt:
        err.print(f"Interrupted.{way_on()}")
        raise typer.Exit(EXIT_INTERRUPTED) from None
    except BenchFault as fault:
        raise BenchFault(f"{fault}{way_on()}") from fault
