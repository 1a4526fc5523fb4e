"""Switching a bench off from outside a run."""

import contextlib
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from harness.config.bench import BenchConfig, BenchFile, instrument_specs, named_code
from harness.config.toml_file import validate
from harness.runs.guard import locked, rf_off_on_exit
from harness.runs.station import build_rig, wired
from instruments.rig.budget import FM_PORTS
from instruments.rig.sources import OffReport

_NOT_LOADED = (
    "the run's folder names its driver or library. If you trust that, add --allow-commands; "
    "or name your own bench file with --bench"
)


def generators_of(document: object, source: str, allow_code: bool) -> tuple[BenchConfig, list[str]]:
    """A bench with only its generators, and the ports whose code may not be loaded.

    Leaving a generator out must not keep the others on.
    """
    file = validate(BenchFile, document, source)
    tables = file.instruments.model_dump(include={*FM_PORTS, "nav"}, exclude_none=True)
    left_out = [port for port in tables if not allow_code and named_code({port: tables[port]})]
    loadable = {"nav": {"driver": "manual"}} | {
        port: table for port, table in tables.items() if port not in left_out
    }
    specs = instrument_specs(loadable, Path(source))
    return BenchConfig(source, file.model_copy(update={"positions": ()}), specs, None), left_out


def switch_off(
    bench: BenchConfig,
    tell: Callable[[OffReport], None],
    force: bool,
    left_out: Collection[str] = (),
) -> None:
    """Connects to nothing first, so one dead instrument cannot keep the others on."""

    def with_left_out(report: OffReport) -> None:
        by_hand = [port for port in report.by_hand if port not in left_out]
        failed = report.failed | dict.fromkeys(left_out, _NOT_LOADED)
        tell(replace(report, by_hand=by_hand, failed=failed))

    lock = contextlib.nullcontext() if force else locked(bench)
    with (
        lock,
        wired(bench, None, 0, None) as wiring,
        rf_off_on_exit(build_rig(bench, wiring), with_left_out),
    ):
        pass
