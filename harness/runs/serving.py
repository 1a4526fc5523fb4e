"""Serves a simulated bench on loopback, and writes the bench file that reaches it."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import tomli_w

from harness.config.bench import BenchConfig
from harness.config.toml_file import MAX_TOML_BYTES
from harness.errors import InputError
from harness.files import write_text
from harness.readers.tables.text import read_text
from harness.runs.runner import name_receiver
from harness.runs.station import build_world, choose_receiver
from instruments.sim.server import SimServer

_HEADING = "# Written by navbench sim serve, and good only while it runs.\n"


@contextlib.contextmanager
def served(
    bench: BenchConfig, receiver_choice: str | None, seed: int, path: Path
) -> Iterator[SimServer]:
    simulation = bench.file.simulation
    receiver = choose_receiver(bench, receiver_choice)
    if simulation is None or receiver is None:
        raise InputError(f"{bench.source}: only a bench with a plain [simulation] can be served.")
    if path.exists() and not read_text(path, MAX_TOML_BYTES).startswith(_HEADING):
        raise InputError(f"{path} exists and is not a served bench's. Choose another --out.")
    world = build_world(bench, receiver, seed)
    try:
        server = SimServer(bench.specs, world, simulation.faults, seed)
    except ValueError as error:
        raise InputError(f"{bench.source}: {error}") from None
    with contextlib.closing(server):
        specs, control = server.start()
        document = replace(bench, specs=tuple(specs)).document()
        document["simulation"] = {"control": control, "calibrated": bench.gains_are_exact}
        if bench.gains_are_exact:
            document["rig"]["uncertainty_db"] = bench.uncertainty_db
        document["receiver"]["name"] = name_receiver(bench, receiver, None)
        calibration = document["calibration"]
        for named in (calibration, *calibration["losses"]):
            if "file" in named:
                named["file"] = str(Path(bench.source).parent / named["file"])
        write_text(path, _HEADING + tomli_w.dumps(document))
        yield server
