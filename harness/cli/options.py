"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

PlanName = Annotated[
    str, Argument(metavar="[PLAN]", help="A file, or quick, icao, sm1140, gbas or com.")
]
BenchName = Annotated[
    str,
    Option(
        "--bench",
        help="A bench file, or sim, sim-arinc, sim-modern, sim-automatic, sim-atlantic-city, "
        "sim-gbas, sim-com.",
    ),
]
Simulate = Annotated[
    bool, Option("--simulate", help="Try the bench file on the simulator, opening no address.")
]
ReceiverName = Annotated[
    str | None,
    Option("--receiver", help="A simulated receiver's file, or icao-1998, montreal, waveform."),
]
Seed = Annotated[int, Option("--seed", min=0, max=2**32 - 1, help="Seeds the simulator's noise.")]
SearchName = Annotated[str | None, Option("--search", help="adaptive (the default) or staircase.")]
Services = Annotated[list[str] | None, Option("--service", help="Only loc, vor, gbas or com.")]
Tests = Annotated[
    list[str] | None, Option("--test", help="Only a1, a2, b1, b1-offset or b2. May be repeated.")
]
WantedLevels = Annotated[
    list[float] | None,
    Option("--wanted-dbm", help="In place of the plan's wanted levels. May be repeated."),
]
WantedChannels = Annotated[
    list[float] | None, Option("--wanted-mhz", help="Only this channel. May be repeated.")
]
RunFolder = Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")]
FailOnVerdict = Annotated[
    bool, Option("--fail-on-verdict", help="Exit with status 3 if the receiver fails.")
]
RequirePass = Annotated[
    bool, Option("--require-pass", help="Exit with status 3 unless the verdict is pass.")
]
AllTables = Annotated[
    bool, Option("--all-tables", help="Print every table, not Cuadros 1-4 alone.")
]
Language = Annotated[str, Option("--lang", help="The report's language: en or es.")]
AllowCommands = Annotated[
    bool,
    Option(
        "--allow-commands",
        help="Load the driver files and libraries that the run names, and let resume run its "
        "commands. Only for a run that you trust.",
    ),
]
