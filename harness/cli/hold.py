"""hold."""

from typing import TYPE_CHECKING, Annotated

import typer

from harness.cli import options as opt
from harness.cli.console import err, out
from harness.errors import EXIT_BENCH_FAULT, EXIT_INTERRUPTED

if TYPE_CHECKING:
    from harness.runs.hold import Reading

commands = typer.Typer()

REAL_S, SIMULATED_S = 600, 10
FULL_SCALE_UA = 150
HALF_WIDTH = 15


def _needle(deflection_ua: float) -> str:
    scale = list("-" * HALF_WIDTH + "+" + "-" * HALF_WIDTH)
    swing = max(-1.0, min(1.0, deflection_ua / FULL_SCALE_UA))
    scale[HALF_WIDTH + round(swing * HALF_WIDTH)] = "#"
    return f"[{''.join(scale)}]"


def _show(reading: "Reading") -> None:
    dwell = reading.dwell
    when = "no FM" if reading.elapsed_s is None else f"{reading.elapsed_s:.0f} s"
    flagged = bool(dwell.samples.flag.any())
    out.print(
        f"{when:>6}  {_needle(dwell.mean_ua)} {dwell.mean_ua:+7.1f} µA   "
        f"2σ {dwell.two_sigma_ua:5.1f} µA   {'FLAG SHOWS' if flagged else 'no flag'}",
        style="red" if flagged else None,
    )


@commands.command()
def hold(
    bench: opt.BenchName = "sim",
    receiver: opt.ReceiverName = None,
    service: Annotated[str, typer.Option(help="loc or vor.")] = "loc",
    wanted_mhz: Annotated[
        float | None, typer.Option(help="The channel; by default the service's first.")
    ] = None,
    wanted_dbm: Annotated[
        float | None, typer.Option(help="At the receiver; by default the reference level.")
    ] = None,
    fm_mhz: Annotated[
        list[float] | None, typer.Option(help="An FM carrier. Repeat it for up to three.")
    ] = None,
    level_dbm: Annotated[
        float | None, typer.Option(help="Of each FM carrier, at the receiver.")
    ] = None,
    generator: Annotated[str, typer.Option(help="That of the first carrier: f1, f2 or f3.")] = "f1",
    path: Annotated[str, typer.Option(help="main, or a1 to bypass the notches.")] = "main",
    modulated: Annotated[
        bool, typer.Option("--modulated", help="Put programme noise on the carriers.")
    ] = False,
    seconds: Annotated[
        int | None,
        typer.Option(min=1, max=86_400, help=f"By default {REAL_S}, or {SIMULATED_S} simulated."),
    ] = None,
    simulate: opt.Simulate = False,
) -> None:
    """Hold one stimulus, and show the needle, 2σ and the flag each second until Ctrl-C."""
    from harness.cli.setup import announce
    from harness.cli.watch import Terminal
    from harness.config.bench import load_bench
    from harness.runs import hold as holding
    from harness.runs.station import choose_receiver
    from instruments.quantities import Carrier

    stimulus = holding.stimulus_for(
        service, wanted_mhz, wanted_dbm, fm_mhz or [], level_dbm, generator, path, modulated
    )
    chosen = load_bench(bench, simulate=simulate)
    model = choose_receiver(chosen, receiver)
    drives = holding.drives_for(chosen, stimulus)
    announce(chosen)
    assert stimulus.wanted
    levels_dbm = [stimulus.wanted.level_dbm, *(each.level_dbm for each in stimulus.carriers)]
    for (port, drive), arriving_dbm in zip(drives.items(), levels_dbm, strict=True):
        frequency_hz = (drive if isinstance(drive, Carrier) else drive.channel).frequency_hz
        out.print(
            f"{port:>3}: {frequency_hz / 1e6:g} MHz, {drive.level_dbm:+.1f} dBm at the generator "
            f"for {arriving_dbm:+.1f} at the receiver"
        )
    out.print(holding.due_text(stimulus.wanted))
    seconds = seconds or (SIMULATED_S if chosen.file.simulation else REAL_S)
    if (hot_s := holding.longest_s(chosen, stimulus)) < seconds:
        out.print(
            f"This is above receiver.hot_dbm, so it ends after {hot_s:.0f} s.", style="yellow"
        )
    terminal = Terminal()
    try:
        holding.hold(
            chosen, model, stimulus, seconds, terminal, terminal, _show, terminal.repeating
        )
    except KeyboardInterrupt:
        err.print("Stopped.")
        raise typer.Exit(EXIT_INTERRUPTED) from None
    if terminal.off and terminal.off.failed:
        raise typer.Exit(EXIT_BENCH_FAULT)
