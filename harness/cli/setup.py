"""init, check, calibrate and off."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.cli import options as opt
from harness.cli.console import out
from harness.errors import EXIT_BENCH_FAULT, InputError

if TYPE_CHECKING:
    from harness.config.bench import BenchConfig
    from instruments.rig.calibration import GainCurve
    from procedures.model.findings import Finding

commands = typer.Typer()

_VERDICTS = {True: ("ok", "green"), False: ("FAIL", "bold red"), None: ("unsure", "yellow")}


def announce(bench: "BenchConfig") -> None:
    if bench.file.simulation:
        hint = " Name a real one with --bench." * (not Path(bench.source).is_file())
        out.print(f"SIMULATED bench {bench.file.name}.{hint}", style="bold")


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path(),
) -> None:
    """Write a commented bench.toml and plan.toml to start from."""
    from harness.config.toml_file import configs_folder
    from harness.files import write_bytes

    bench, plan = folder / "bench.toml", folder / "plan.toml"
    for path in (bench, plan):
        if path.exists():
            raise InputError(f"{path} exists, and is never overwritten. Name another folder.")
    for path in (bench, plan):
        write_bytes(path, (configs_folder() / "templates" / path.name).read_bytes())
    out.print(f"Wrote {bench} and {plan}. Edit them, then:")
    for command in ("plan", "check", "calibrate", "run"):
        out.print(f"  navbench {command} {plan} --bench {bench}")
    out.print("Add --simulate to try any of these with no instruments.")


@commands.command()
def check(
    plan: opt.PlanName = "quick",
    bench: opt.BenchName = "sim",
    receiver: opt.ReceiverName = None,
    service: opt.Services = None,
    folder: Annotated[
        Path | None, typer.Option("--out", help="For the traces; by default under checks/.")
    ] = None,
    simulate: opt.Simulate = False,
) -> None:
    """Identify the instruments, and prove the rig and the receiver's output for a plan."""
    from harness.cli.watch import Terminal
    from harness.config.bench import load_bench
    from harness.config.plan import load_plan
    from harness.reports.model.cautions import rig_cautions
    from harness.runs import commissioning
    from harness.runs.preview import preview
    from harness.runs.runner import new_folder
    from harness.runs.station import choose_receiver

    def show(finding: "Finding") -> None:
        word, style = _VERDICTS[finding.passed]
        record = commissioning.check_record(finding)
        subject = "§" * bool(finding.subject.kind.clause) + record["clause"]
        out.print(f"{word:6} {subject:13} {record['text']}", style=style)

    laid_out = preview(load_plan(plan, services=service), load_bench(bench, simulate=simulate))
    model = choose_receiver(laid_out.bench, receiver)
    folder = folder or new_folder(laid_out.bench.file.name, Path("checks"))
    announce(laid_out.bench)
    terminal = Terminal()
    findings = commissioning.check(laid_out, model, folder, terminal, terminal, show)
    for caution in rig_cautions(laid_out.rig_record() | {"findings": []}):
        out.print(f"! {caution}", style="yellow")
    failures = sum(finding.passed is False for finding in findings)
    out.print(f"Failed checks: {failures}. The findings and traces are in {folder}")
    if failures or (terminal.off and terminal.off.failed):
        raise typer.Exit(EXIT_BENCH_FAULT)


@commands.command()
def calibrate(
    plan: opt.PlanName = "sm1140",
    bench: opt.BenchName = "sim",
    service: opt.Services = None,
    path: Annotated[
        Path | None, typer.Option("--out", help="A new file; by default calibration-DATE.toml.")
    ] = None,
    uncertainty_db: Annotated[
        float | None,
        typer.Option(min=0, max=10, help="At 95 %; by default 0.5, or 1 with only an analyser."),
    ] = None,
    simulate: opt.Simulate = False,
) -> None:
    """Measure each path's gain for a plan, and where its amplifier compresses."""
    from harness.cli.watch import Terminal
    from harness.config.bench import load_bench
    from harness.config.plan import load_plan
    from harness.runs import commissioning
    from harness.runs.preview import preview

    def show(curve: "GainCurve") -> None:
        notches = f", notches on {curve.notch_mhz:g} MHz" if curve.notch_mhz else ""
        gains = f"{min(curve.gain_db):+.2f} to {max(curve.gain_db):+.2f} dB"
        out.print(f"{curve.path}{notches}: {gains} at {len(curve.gain_db)} frequencies")

    chosen = load_bench(bench, with_calibration=False, simulate=simulate)
    laid_out = preview(load_plan(plan, services=service), chosen)
    path = path or Path(f"calibration-{datetime.date.today()}.toml")
    announce(laid_out.bench)
    terminal = Terminal()
    calibration = commissioning.calibrate(laid_out, path, uncertainty_db, terminal, terminal, show)
    for name, drive_dbm in calibration.max_drive_dbm.items():
        out.print(f"{name} is linear up to {drive_dbm:+.1f} dBm from its generator")
    out.print("To use it, put this in the bench file:\n\n[calibration]")
    out.print(f"file = '{path.resolve().as_posix()}'")
    if terminal.off and terminal.off.failed:
        raise typer.Exit(EXIT_BENCH_FAULT)


@commands.command()
def off(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A run, to use the bench it recorded.")
    ] = None,
    bench: Annotated[
        str | None, typer.Option(help="A bench file; by default bench.toml, if there is one.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Even while a run holds the bench, which spoils it.")
    ] = False,
    allow_commands: opt.AllowCommands = False,
) -> None:
    """Tell every generator RF off, as after a hard kill."""
    from harness.cli.watch import Terminal
    from harness.config.bench import load_bench
    from harness.config.toml_file import read_toml
    from harness.journal.file import FILE_NAME
    from harness.runs.off import generators_of, switch_off
    from harness.runs.recorded_bench import latest_bench_document, read_header

    default = Path("bench.toml")
    left_out: list[str] = []
    if folder and not bench:
        header = read_header(folder)
        chosen, left_out = generators_of(
            latest_bench_document(folder), header["bench_source"], allow_commands
        )
    elif not bench and default.is_file() and Path(FILE_NAME).exists():
        # This is a run's folder, so its bench file may be anyone's.
        document = {"name": default.stem} | read_toml(default)
        chosen, left_out = generators_of(document, str(default), allow_commands)
    else:
        chosen = load_bench(bench or (default if default.is_file() else "sim"), False)
    if chosen.in_process:
        out.print(
            f"NOTHING WAS SWITCHED OFF: the bench {chosen.file.name} is simulated. "
            "Name a run's folder, or a real bench with --bench.",
            style="bold red",
        )
        return
    announce(chosen)
    terminal = Terminal()
    switch_off(chosen, terminal.rf_off, force, left_out)
    if terminal.off and terminal.off.failed:
        raise typer.Exit(EXIT_BENCH_FAULT)
