"""The served twins, through real pyvisa-py and pyserial."""

import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import numpy as np
import pytest

from instruments.assembly import build_driver, check_address, real_links
from instruments.errors import BenchFault, TransientFault
from instruments.quantities import FmModulation, NavSignal, Programme
from instruments.roles import Action
from instruments.signals import arb
from instruments.sim.bench import simulated_links
from instruments.sim.connections import HAS_TERMINALS
from instruments.sim.faults import Fault
from instruments.sim.remote import RemoteSimulation
from instruments.sim.server import SimServer
from tests.instruments.twin_bench import LOC, VOR, make_world, spec

STEREO = Programme(stereo=True)


@contextmanager
def served(specs, faults=(), **options):
    """Drivers by port, the remote simulation, and the server's own world."""
    world = make_world()
    server = SimServer(specs, world, faults, **options)
    specs, control = server.start()
    thread = threading.Thread(target=server.serve_forever)
    thread.start()
    with ExitStack() as stack:
        stack.callback(thread.join)
        stack.callback(server.close)
        remote = RemoteSimulation(control)
        stack.callback(remote.close)
        links = real_links(specs)
        for described in specs:
            check_address(described)
            stack.callback(links[described.port].close)
        yield {s.port: build_driver(s, links[s.port], remote) for s in specs}, remote, world


def campaign(drivers, clock, operator):
    for driver in drivers.values():
        driver.connect()
    nav, output, generators = drivers["nav"], drivers["output"], [drivers["f1"], drivers["f2"]]
    dwells = []
    for channel in (LOC, VOR):
        operator.perform([Action("programme:f1", STEREO, "")])
        output.tune(channel)
        if not output.tunes_receiver:
            operator.perform([Action("receiver", channel, "")])
        (nav.set_localizer if channel == LOC else nav.set_vor)(channel.frequency_hz, 0)
        drivers["f1"].set_modulation(FmModulation(STEREO))
        for source in (nav, *generators):
            source.set_level_dbm(-30)
            source.rf_on()
        for source in (nav, *generators):
            source.verify()
        clock.sleep(0.5)
        dwells.append(output.acquire(channel.service, 50, 0.05).deflection_ua)
    return np.array(dwells)


@pytest.mark.parametrize(
    ("generator", "output", "terminals"),
    [
        ("hp8657b", "34970a", False),
        ("hp8657b", "simtec", HAS_TERMINALS),
        ("ifr2030", "hex-arinc", False),
        ("mxg", "34465a-pair", False),
        ("smb100a", "nidaqmx", False),
    ],
)
def test_a_served_run_agrees_with_one_in_process(generator, output, terminals):
    specs = [spec("f1", generator), spec("f2", generator), spec("nav", "sma100b")]
    specs.append(spec("output", output))
    local = make_world()
    links = simulated_links(specs, local)
    drivers = {s.port: build_driver(s, links[s.port], local.clock) for s in specs}
    expected = campaign(drivers, local.clock, local)
    with served(specs, terminals=terminals) as (drivers, remote, world):
        assert campaign(drivers, remote, remote) == pytest.approx(expected, abs=1e-6)
        assert remote.now_s() == pytest.approx(local.clock.now_s())
        assert remote.outputs_on() == ["f1", "f2", "nav"]
        assert world.emissions == local.emissions
        assert type(drivers["f1"].link).__name__ == "PrologixLink"


def test_a_waveform_passes_a_socket_and_a_prologix_adapter_unharmed(monkeypatch):
    monkeypatch.setattr(arb, "iq_waveform", partial(arb.iq_waveform, duration_s=1))
    specs = [spec("f1", "mxg", modulation="arb"), spec("f2", "smbv100b", modulation="arb")]
    with served(specs) as (drivers, _, world):
        for port, generator in drivers.items():
            generator.connect()
            generator.set_modulation(FmModulation(STEREO))
            generator.rf_on()
            assert world.emissions[port].modulation == FmModulation(STEREO)


@pytest.mark.parametrize("port", ["f1", "f2"], ids=["prologix", "socket"])
@pytest.mark.parametrize("kind", ["late-reply", "link-lost", "cut-short", "power-cycle"])
def test_faults_on_real_links_are_seen_and_cured(port, kind):
    fault = Fault(kind=kind, port=port, at_exchange=13)
    with served([spec(p, "mxg", timeout_s=0.25) for p in ("f1", "f2")], [fault]) as (
        drivers,
        _,
        world,
    ):
        generator = drivers[port]
        generator.connect()
        with pytest.raises(TransientFault, match=f"instruments.{port}"):
            for level_dbm in range(5):
                generator.set_level_dbm(level_dbm)
        with suppress(TransientFault):
            generator.connect()
        generator.connect()
        generator.set_level_dbm(-33)
        generator.rf_on()
        assert (fault.fired, world.emissions[port].level_dbm) == (1, -33)


@pytest.mark.parametrize("kind", ["link-lost", "stray-nul", "silent-bus"])
def test_faults_on_a_served_bus_are_seen_and_cured(kind):
    fault = Fault(kind=kind, port="output", at_exchange=4)
    with served([spec("output", "simtec")], [fault]) as (drivers, remote, _):
        output = drivers["output"]
        output.connect()
        output.tune(LOC)
        with pytest.raises(TransientFault):
            output.acquire(LOC.service, 50, 0.05)
        remote.sleep(1)
        with suppress(TransientFault):
            output.connect()
        output.connect()
        assert output.acquire(LOC.service, 50, 0.05).deflection_ua.mean() == pytest.approx(
            90, abs=3
        )


def test_instruments_keep_their_state_when_a_client_is_killed_in_mid_message():
    with served([spec("f1", "hp8657b"), spec("f2", "sma100b")]) as (drivers, remote, _):
        port = drivers["f2"].link.endpoint.address.split("::")[2]
        script = (
            f"import socket; s = socket.create_connection(('127.0.0.1', {port}));"
            "s.sendall(b'OUTP 1;*OPC?\\n'); s.recv(9);"
            "s.sendall(b'*IDN?\\nPOW -'); print(); input()"
        )
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-uc", script], **pipes) as client:
            client.stdout.readline()
            client.kill()
        assert remote.outputs_on() == ["f2"]
        assert drivers["f2"].rf_off() is True
        assert drivers["f1"].rf_off() is False
        assert remote.outputs_on() == []


def test_the_operator_works_remotely_and_a_bad_request_stops_nothing():
    signal = NavSignal(VOR, -50, bearing_deg=5)
    with served([spec("nav", "manual")]) as (_, remote, world):
        with pytest.raises(BenchFault, match="cannot do this: Dance"):
            remote.perform([Action("dance", None, "Dance")])
        remote.perform([Action("nav", signal, ""), Action("notches", 108_200_000, "")])
        assert (world.emissions, world.notch_hz) == ({"nav": signal}, 108_200_000)


def test_a_simulation_that_is_not_running_is_a_clear_fault():
    with socket.socket() as unserved:
        unserved.bind(("127.0.0.1", 0))
        remote = RemoteSimulation(f"127.0.0.1:{unserved.getsockname()[1]}")
        with pytest.raises(BenchFault, match="navbench sim serve"):
            remote.now_s()
