"""Bench files: the instruments, the rig between them, and the receiver's limits."""

import datetime
import statistics
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from harness.config.automation import Notices, StepCommands, check_positions
from harness.config.calibration import CalibrationSource, load_calibration
from harness.config.toml_file import locate, read_toml, validate
from harness.errors import InputError
from instruments.assembly import InstrumentSpec, build_driver, check_address, driver_class
from instruments.clock import VirtualClock
from instruments.rig.budget import FM_PORTS, Budget, PathGains
from instruments.rig.calibration import MAX_SURPRISE_DB, CalibratedGains, Calibration, GainCurve
from instruments.rig.levels import ReceiverLimits
from instruments.rig.switching import SWITCH_PORTS, Position
from instruments.settings import Settings
from instruments.sim.faults import Fault
from instruments.sim.remote import RemoteSimulation
from instruments.sim.world import Imperfections
from instruments.transport.link import BaseLink
from instruments.transport.rs232 import Rs232

MAX_IMPORTED_DIFFERENCE_DB = 3
MAX_DIP_DB = 2
SHARED_SCANNER = " For cards in the same unit, write output = { ... } under [[positions]]."
INSTALLED_VISA = ("@py", "@ivi", "")  # any other value names a file or a module to load
SIMULATED_UNCERTAINTY_DB = 0.5  # as a power meter would leave it

_Table = dict[str, Any]


class ReceiverTable(ReceiverLimits):
    name: str = Field("unnamed receiver", min_length=1, max_length=200)


class Simulation(Imperfections):
    """With `control`, the instruments are those that `navbench sim serve` offers.

    `calibrated` stands for a calibration that found every gain just as the budget has it.
    """

    receiver: str = "icao-1998"
    calibrated: bool = False
    control: str | None = None
    faults: tuple[Fault, ...] = ()
    disk_full_after_bytes: int | None = Field(None, ge=0)

    @field_validator("control")
    @classmethod
    def _is_an_address(cls, address: str | None) -> str | None:
        if address is not None:
            RemoteSimulation(address)  # opens nothing
        return address


class _Wiring(Settings):
    driver: str
    address: str = ""
    flag_address: str = ""
    adapter: str = ""
    visa_library: str = "@py"
    timeout_s: float = Field(2.0, ge=0.01, le=600)


class _Ports(Settings):
    f1: _Table
    f2: _Table | None = None
    f3: _Table | None = None
    nav: _Table
    output: _Table | None = None
    analyser: _Table | None = None
    power_meter: _Table | None = None
    monitor: _Table | None = None
    switch: _Table | None = None
    switch2: _Table | None = None
    switch3: _Table | None = None
    messages: _Table | None = None
    audio: _Table | None = None


class BenchFile(Settings):
    format: Literal[1] = 1
    name: str = Field(min_length=1, max_length=200)
    operator_step_s: float = Field(90.0, ge=0, le=86_400)
    receiver: ReceiverTable = ReceiverTable()
    instruments: _Ports
    rig: Budget
    calibration: CalibrationSource = CalibrationSource()
    simulation: Simulation | None = None
    positions: tuple[Position, ...] = Field((), max_length=200)
    commands: StepCommands = StepCommands()
    notices: Notices = Notices()


@dataclass(frozen=True)
class BenchConfig:
    """`source` is what the user called it: a built-in name, or a full path.

    `written` has the dotted name of each key that the file states, as against the defaults.
    `may_run_commands` is for a file that the user named, and not for what a journal holds or names.
    """

    source: str
    file: BenchFile
    specs: tuple[InstrumentSpec, ...]
    calibration: Calibration | None
    may_run_commands: bool = False
    written: frozenset[str] = frozenset()

    @property
    def in_process(self) -> bool:
        return self.file.simulation is not None and self.file.simulation.control is None

    @property
    def gains_are_exact(self) -> bool:
        """Not once a simulated rig is given errors: only a real calibration could find those."""
        simulation = self.file.simulation
        if simulation is None or not simulation.calibrated or self.calibration:
            return False
        compresses = simulation.amplifier_headroom_db < Imperfections().amplifier_headroom_db
        errors = (*simulation.gain_error_db.values(), simulation.tilt_db_per_mhz)
        return not (compresses or any(errors))

    @property
    def uncertainty_db(self) -> float:
        if self.gains_are_exact and "uncertainty_db" not in self.file.rig.model_fields_set:
            return SIMULATED_UNCERTAINTY_DB
        return (self.calibration or self.file.rig).uncertainty_db

    def gains(self) -> PathGains:
        if self.calibration is None:
            return self.file.rig
        return CalibratedGains(self.calibration, self.file.rig, self.file.calibration.extrapolate)

    def document(self) -> _Table:
        """The bench file with every default filled in."""
        document = self.file.model_dump(mode="json", exclude_none=True)
        wiring = [
            field.name for field in fields(InstrumentSpec) if field.name in _Wiring.model_fields
        ]
        document["instruments"] = {
            spec.port: {key: getattr(spec, key) for key in wiring if getattr(spec, key)}
            | spec.rs232.given
            | spec.settings.model_dump(mode="json", exclude_none=True)
            for spec in self.specs
        }
        return document


class CodeNotAllowed(InputError):
    """A run's folder leads to code that the user has not allowed. `named` is by its key."""

    def __init__(self, source: str, named: dict[str, str]) -> None:
        listed = "".join(f"\n  {key} = {text}" for key, text in named.items())
        super().__init__(
            f"{source}: this run's bench uses code from outside navbench:{listed}\n"
            "If you trust that code, add --allow-commands, or name your own bench file with "
            "--bench."
        )
        self.named = named


def load_bench(
    name_or_path: str | Path,
    with_calibration: bool = True,
    simulate: bool = False,
    allow_code: bool = True,
) -> BenchConfig:
    """`simulate` stands for a bare [simulation], in a file that has none.

    Without `allow_code`, a file that names a driver file or a library raises `CodeNotAllowed`.
    """
    path = locate(name_or_path, "benches")
    source = str(path.resolve() if path == Path(name_or_path) else path.stem)
    defaults: _Table = {"name": path.stem, "simulation": {} if simulate else None}
    document = read_toml(path)
    file = validate(BenchFile, defaults | document, path)
    calibration = load_calibration(file.calibration, path) if with_calibration else None
    if calibration:
        _check_calibration(calibration, file, path)
    specs, written = _specs(file, path, allow_code), frozenset(dotted_keys(document))
    return BenchConfig(source, file, specs, calibration, allow_code, written)


def bench_from(
    document: _Table, calibration: _Table | None, source: str, allow_code: bool = False
) -> BenchConfig:
    """The bench as a journal recorded it. `allow_code` is as for `load_bench`."""
    file = validate(BenchFile, document, source)
    measured = validate(Calibration, calibration, source) if calibration else None
    return BenchConfig(source, file, _specs(file, Path(source), allow_code), measured)


def dotted_keys(document: _Table, under: str = "") -> dict[str, Any]:
    """Each value that is not a table, by a name such as `rig.f1.loss_db`."""
    values: dict[str, Any] = {}
    for key, value in document.items():
        is_table = isinstance(value, dict)
        values |= dotted_keys(value, f"{under}{key}.") if is_table else {f"{under}{key}": value}
    return values


def named_code(tables: dict[str, _Table]) -> dict[str, str]:
    """The driver files, modules and VISA libraries that these instruments would load, by key."""
    named = {}
    for port, table in tables.items():
        driver, library = str(table.get("driver")), str(table.get("visa_library", "@py"))
        if ":" in driver:
            named[f"instruments.{port}.driver"] = repr(driver)
        if library not in INSTALLED_VISA:
            named[f"instruments.{port}.visa_library"] = repr(library)
    return named


def instrument_specs(tables: dict[str, _Table], path: Path) -> tuple[InstrumentSpec, ...]:
    """This loads each driver, and so runs any file that `named_code` lists."""
    return tuple(_spec(port, table, path) for port, table in tables.items())


def _specs(file: BenchFile, path: Path, allow_code: bool) -> tuple[InstrumentSpec, ...]:
    tables = file.instruments.model_dump(exclude_none=True)
    if not allow_code and (named := named_code(tables)):
        raise CodeNotAllowed(str(path), named)
    specs = instrument_specs(tables, path)
    if not tables.keys() & {"output", "messages", "audio"}:
        raise InputError(
            f"{path}: instruments.output is missing. Add it or, for a GBAS or COM receiver, "
            "instruments.messages or instruments.audio."
        )
    for port in (*FM_PORTS, "monitor"):
        if (port in tables) != bool(getattr(file.rig, port)):
            raise InputError(
                f"{path}: instruments.{port} and rig.{port} go together. Add the other."
            )
    users: dict[tuple[str, str], str] = {}
    for spec in specs:
        for address in filter(None, (spec.address, spec.flag_address)):
            other = users.setdefault(
                (canonical_address(spec.adapter), canonical_address(address)), spec.port
            )
            if other != spec.port:
                raise InputError(
                    f"{path}: instruments.{other} and instruments.{spec.port} are both at "
                    f"{address}. Give each its own address."
                    + SHARED_SCANNER
                    * (other == "output" and spec.port in SWITCH_PORTS)
                )
    _check_switching(file, specs, path)
    return specs


def _check_switching(file: BenchFile, specs: tuple[InstrumentSpec, ...], path: Path) -> None:
    drivers = {
        spec.port: build_driver(spec, BaseLink(spec.endpoint), VirtualClock())
        for spec in specs
        if spec.port in SWITCH_PORTS and (file.positions or spec.port != "output")
    }
    meters = [spec.port for spec in specs if spec.port in ("analyser", "power_meter")]
    needed = {"path": ["main", "a1"], "load": ["receiver", *meters]}
    check_positions(file.positions, drivers, needed, file.commands, path)
    # A switch that no step ever sets would stay wherever it was left.
    for target, lacking, what in (
        ("path", not file.rig.has("a1"), "rig.a1"),
        ("notches", not file.rig.notches.count, "notches (rig.notches.count is 0)"),
        ("load", not meters, "analyser or power meter"),
    ):
        if lacking and any(position.target == target for position in file.positions):
            raise InputError(
                f"{path}: [[positions]] switches the {target}, but the bench has no {what}. "
                "Add that, or remove those positions."
            )


def _spec(port: str, table: _Table, path: Path) -> InstrumentSpec:
    place = f"instruments.{port}"
    common = {key: value for key, value in table.items() if key in _Wiring.model_fields}
    wiring = validate(_Wiring, common, path, place).model_dump()
    module, colon, name = wiring["driver"].rpartition(":")
    if module.lower().endswith(".py"):
        wiring["driver"] = f"{(path.parent / module).resolve()}:{name}"
    elif not colon:
        wiring["driver"] = name.lower()
    try:
        own = {key: value for key, value in table.items() if key not in common}
        kind = driver_class(wiring["driver"], port).Settings
        line_keys = Rs232.model_fields.keys() - kind.model_fields.keys()  # a driver's own win
        line = {key: own.pop(key) for key in list(own) if key in line_keys}
        rs232 = validate(Rs232, line, path, place)
        known = [*_Wiring.model_fields, *sorted(line_keys)]
        settings = validate(kind, own, path, place, also_known=known)
        spec = InstrumentSpec(port=port, settings=settings, rs232=rs232, **wiring)
        check_address(spec)
    except ValueError as error:
        raise InputError(f"{path}: {place}: {str(error).rstrip('.')}.") from None
    return spec


def canonical_address(address: str) -> str:
    """The same for each way of spelling one address."""
    from pyvisa import rname

    try:
        return rname.to_canonical_name(address.upper()).upper()
    except ValueError:
        return address.upper()


def _check_calibration(calibration: Calibration, file: BenchFile, path: Path) -> None:
    """A slip in a loss table would put every level wrong, and past the receiver's limit."""
    if calibration.simulated and file.simulation is None:
        raise InputError(f"{path}: its calibration is simulated. Run navbench calibrate.")
    if calibration.date > datetime.date.today() + datetime.timedelta(days=1):
        raise InputError(f"{path}: its calibration is dated {calibration.date}. Correct the date.")
    allowed_db = MAX_IMPORTED_DIFFERENCE_DB if file.calibration.losses else MAX_SURPRISE_DB
    for curve in calibration.curves:
        place = f"{path}: the calibration of path {curve.path}"
        if not file.rig.has(curve.path):
            raise InputError(f"{place} has no rig.{curve.path}. Add it.")
        differences_db = _differences_db(curve, file.rig)
        median_db = statistics.median(differences_db)
        if abs(median_db) > allowed_db:
            raise InputError(
                f"{place} is {median_db:+.1f} dB from rig.{curve.path}, and they must agree within "
                f"{allowed_db:g}. Check the sign (loss_db is positive for a loss) and that it "
                "covers the whole path from generator to receiver, or correct the rig."
            )
        notch_unnamed = curve.path in FM_PORTS and curve.notch_mhz is None
        if notch_unnamed and any(position.target == "notches" for position in file.positions):
            raise InputError(f"{place} names no notch, and each has its own loss. Add notch_mhz.")
        if notch_unnamed and median_db - min(differences_db) > MAX_DIP_DB:
            raise InputError(f"{place} has a dip. If the notches were tuned, add notch_mhz.")


def _differences_db(curve: GainCurve, budget: Budget) -> list[float]:
    """From the budget, over the bands in use; at the nearest points if none lies in them."""
    pairs = list(zip(curve.frequency_mhz, curve.gain_db, strict=True))
    inside = [pair for pair in pairs if 87 <= pair[0] <= 119]
    return [
        gain_db - budget.gain_db(curve.path, round(mhz * 1e6), curve.notch_hz)
        for mhz, gain_db in inside or sorted(pairs, key=lambda pair: abs(pair[0] - 103))[:2]
    ]
