"""Builds the rig that a bench file describes, on real, simulated or recorded links."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from harness.config.bench import BenchConfig, canonical_address
from harness.config.receiver import SimulatedReceiver, load_receiver
from harness.errors import InputError
from harness.journal.background import unblocked_output
from harness.runs.commands import CommandOperator
from instruments.assembly import InstrumentSpec, build_driver, real_links
from instruments.clock import Clock, RealClock, VirtualClock
from instruments.errors import BenchFault, TransientFault
from instruments.rig.budget import FM_PORTS
from instruments.rig.rig import Instruments, Rig
from instruments.rig.switching import SWITCH_PORTS, Automation, RoutedAnalyser, RoutedPowerMeter
from instruments.roles import Action, Operator, RfGenerator
from instruments.sim.bench import simulated_links
from instruments.sim.relays import Relays
from instruments.sim.remote import RemoteSimulation
from instruments.sim.world import World
from instruments.transport.link import BaseLink, Link
from instruments.transport.prologix import adapter_resource

SIMULATED_COMMAND_S = 5.0
_ROUTED = {"analyser": RoutedAnalyser, "power_meter": RoutedPowerMeter}


class NoOperator:
    def perform(self, actions: Sequence[Action]) -> None:
        raise BenchFault(f"This bench needs an operator, and none was given: {actions[0].text}")


@dataclass(frozen=True)
class _SimulatedOperator:
    act: Callable[[Sequence[Action]], None]
    clock: Clock
    step_s: float

    def perform(self, actions: Sequence[Action]) -> None:
        self.clock.sleep(self.step_s)
        self.act(actions)


@dataclass(frozen=True)
class Wiring:
    """`machine` does the steps that the bench file gives to commands."""

    links: Mapping[str, Link]
    clock: Clock
    operator: Operator
    world: World | None = None
    machine: Operator | None = None


def choose_receiver(bench: BenchConfig, choice: str | Path | None) -> SimulatedReceiver | None:
    simulation = bench.file.simulation
    if simulation and bench.in_process:
        beside_bench = Path(bench.source).parent / simulation.receiver
        return load_receiver(
            choice or (beside_bench if beside_bench.is_file() else simulation.receiver)
        )
    if choice is not None:
        raise InputError(
            f"--receiver picks a simulated receiver, and {bench.source} has its own. "
            "To label a real one, use --name."
        )
    return None


def build_world(bench: BenchConfig, receiver: SimulatedReceiver, seed: int) -> World:
    world = World(bench.file.rig, receiver.build(seed), VirtualClock(), bench.file.simulation, seed)
    world.relays = Relays(bench.file.positions)
    return world


@contextlib.contextmanager
def wired(
    bench: BenchConfig, receiver: SimulatedReceiver | None, seed: int, operator: Operator | None
) -> Iterator[Wiring]:
    """Meanwhile nothing that is printed can hold the bench up."""
    with unblocked_output(), _wired(bench, receiver, seed, operator) as wiring:
        yield wiring


@contextlib.contextmanager
def _wired(
    bench: BenchConfig, receiver: SimulatedReceiver | None, seed: int, operator: Operator | None
) -> Iterator[Wiring]:
    """A simulated bench brings its own operator."""
    simulation, step_s = bench.file.simulation, bench.file.operator_step_s
    if simulation and receiver:
        world = build_world(bench, receiver, seed)
        try:
            links = simulated_links(bench.specs, world, simulation.faults, seed)
        except ValueError as error:
            raise InputError(f"{bench.source}: {error}") from None
        person = _SimulatedOperator(world.perform, world.clock, step_s)
        yield Wiring(links, world.clock, person, world, replace(person, step_s=SIMULATED_COMMAND_S))
    elif simulation and simulation.control:
        with contextlib.closing(RemoteSimulation(simulation.control)) as remote:
            person = _SimulatedOperator(remote.perform, remote, step_s)
            machine = replace(person, step_s=SIMULATED_COMMAND_S)
            yield Wiring(real_links(bench.specs), remote, person, machine=machine)
    else:
        links, someone = real_links(bench.specs), operator or NoOperator()
        yield Wiring(links, RealClock(), someone, machine=CommandOperator(bench))


def _bus(spec: InstrumentSpec) -> str:
    """A driver with no link of ours may not be safe on another thread, so it gets no bus."""
    if spec.link_kind == "none":
        return ""
    if spec.adapter:
        return adapter_resource(spec.adapter).upper()
    wire = canonical_address(spec.address).split("::")[0]
    return wire if wire.startswith("GPIB") else spec.port


def build_rig(
    bench: BenchConfig,
    wiring: Wiring | None = None,
    on_fault: Callable[[TransientFault], None] = lambda fault: None,
    on_step: Callable[[Sequence[Action]], None] = lambda actions: None,
) -> Rig:
    """With no wiring the rig can only be asked about, as a plan does."""
    if wiring is None:
        unplugged = {spec.port: BaseLink(spec.endpoint) for spec in bench.specs}
        wiring = Wiring(unplugged, VirtualClock(), NoOperator())
    drivers = {s.port: build_driver(s, wiring.links[s.port], wiring.clock) for s in bench.specs}
    generators: dict[str, RfGenerator] = {
        port: drivers.pop(port) for port in FM_PORTS if port in drivers
    }
    positions, commanded = bench.file.positions, bench.file.commands.given()
    with_relays = {port: drivers[port] for port in SWITCH_PORTS if port in drivers}
    switches = {port: drivers.pop(port) for port in with_relays if port != "output"}
    for position in positions:
        if position.extra_loss_db and (meter := position.load) in drivers:
            drivers[meter] = _ROUTED[meter](drivers[meter], position.extra_loss_db)
    buses = {spec.port: _bus(spec) for spec in bench.specs}
    return Rig(
        Instruments(generators, **drivers, switches=switches, buses=buses),
        bench.file.rig,
        bench.gains(),
        bench.file.receiver,
        wiring.clock,
        wiring.operator,
        on_fault,
        Automation(wiring.clock, positions, with_relays, commanded, wiring.machine, on_step),
    )
