"""Each fault, on each instrument that can have it, at each message of a dwell."""

import contextlib
import math

import numpy as np
import pytest

from instruments.assembly import PORTS, built_in_drivers
from instruments.errors import BenchFault, TransientFault
from instruments.quantities import Carrier, Count, FmModulation, Programme
from instruments.roles import Sweep
from instruments.sim.bench import simulated_links
from instruments.sim.faults import KINDS, Fault, possible_kinds, random_faults
from instruments.sim.scene import Sound
from tests.instruments.bursts import lose
from tests.instruments.twin_bench import LOC, device_of, make_world, on_twin, set_wanted, spec

MODULATION = FmModulation(Programme(stereo=True))
CASES = [
    (port, name, kind)
    for port in PORTS[2:]
    if port not in ("switch2", "switch3", "monitor")  # their drivers are those of other ports
    for name in built_in_drivers(port)
    for kind in possible_kinds(spec(port, name))
]
SETTINGS = {
    "rs-analyser": {"points": 101},
    "keysight-analyser": {"points": 101},
    "hp8903b": {"psophometric_filter": "left"},
    "keithley2015": {"psophometric_filter": "ccitt"},
}


def dwell(port, instrument, world):
    """One use of the instrument. Whatever it vouches for without raising must be true."""
    if port == "output":
        instrument.tune(LOC)
        world.tune(LOC)
        world.clock.sleep(5)
        samples = instrument.acquire(LOC.service, 50, 0.05)
        assert world.receiver.given.interval_s == pytest.approx(0.05)
        assert np.abs(samples.deflection_ua - world.receiver.given.deflection_ua).max() < 0.05
    elif port in ("analyser", "power_meter"):
        world.load = port
        world.emit("f1", Carrier(107_900_000, 0))
        if port == "analyser":
            trace = instrument.sweep(Sweep(107_900_000, 100_000, 10_000, 30_000, 0, 10))
            assert (len(trace.level_dbm), trace.level_dbm.argmax()) == (101, 50)
        level_dbm = (
            trace.level_dbm.max() if port == "analyser" else instrument.read_dbm(107_900_000)
        )
        assert level_dbm == pytest.approx(-10, abs=0.05)
    elif port == "messages":
        lose(world, lambda slots: slots % 8 == 3)
        assert instrument.count_messages(16) == Count(16, 2)
    elif port == "audio":
        for scale in (1, 2):  # so that a stale reading would show
            world.sound = lambda *_, s=scale: Sound(0.1 * s, 0.05, 0.02, 0)
            volts = math.hypot(0.1122 * scale, 0.02)
            due = (volts, 20 * math.log10(volts / 0.02))
            assert instrument.read_sinad(True) == pytest.approx(due, rel=1e-3)
    elif port == "switch":
        for states in ({"a": 2, "b": 1}, {"a": 1, "b": 2}):
            if instrument.rest_state is not None:
                states = {"109": states["a"] - 1, "110": states["b"] - 1}
            instrument.set_states(states)
            if instrument.read_states(list(states)) != states:
                raise TransientFault("as the rig does")
            assert {r: world.relays.states.get((port, r), 0) for r in states} == states
    else:
        world.programmes[port] = MODULATION.programme
        instrument.set_level_dbm(-20)
        if port == "nav":
            wanted = set_wanted(instrument)
        else:
            instrument.set_frequency_hz(107_900_000)
            instrument.set_modulation(MODULATION)
            wanted = Carrier(107_900_000, -20, MODULATION)
        instrument.rf_on()
        instrument.verify()
        assert world.emissions == {port: wanted}


def patiently(port, instrument, world):
    for _ in range(6):
        with contextlib.suppress(TransientFault):
            instrument.connect()
            return dwell(port, instrument, world)
    raise TransientFault("repeats did not help")


def exchanges(port, name):
    instrument, world = on_twin(port, name, **SETTINGS.get(name, {}))
    connected = device_of(instrument).exchanges
    dwell(port, instrument, world)
    return connected, device_of(instrument).exchanges


@pytest.mark.parametrize(("port", "name", "kind"), CASES)
def test_a_fault_ends_in_a_true_reading_or_a_clear_stop(port, name, kind):
    connected, total = exchanges(port, name)
    for at_exchange in sorted({1, 3, *range(connected + 1, total + 1)}):
        fault = Fault(kind=kind, port=port, at_exchange=at_exchange)
        instrument, world = on_twin(port, name, [fault], False, **SETTINGS.get(name, {}))
        if kind == "tripped":
            with pytest.raises(BenchFault, match="reverse-power") as stop:
                patiently(port, instrument, world)
            assert not isinstance(stop.value, TransientFault)
        else:
            patiently(port, instrument, world)
            if not fault.fired:  # it was armed too late for that dwell
                patiently(port, instrument, world)
        assert fault.fired == 1, at_exchange


@pytest.mark.parametrize("name", built_in_drivers("f1"))
@pytest.mark.parametrize("kind", ["link-lost", "late-reply", "cut-short", "power-cycle"])
def test_rf_off_gets_through(name, kind):
    if kind not in possible_kinds(spec("f1", name)):
        kind = "link-lost"
    fault = Fault(kind=kind, port="f1", at_exchange=exchanges("f1", name)[1] + 1)
    generator, world = on_twin("f1", name, [fault])
    dwell("f1", generator, world)
    assert generator.rf_off() is generator.reads_back
    assert fault.fired
    assert not world.emissions


@pytest.mark.parametrize("name", ["hp8657b", "sma100b"])
def test_rf_off_raises_if_it_could_not_even_be_sent(name):
    at_exchange = exchanges("f1", name)[1] + 1
    fault = Fault(kind="link-lost", port="f1", at_exchange=at_exchange, permanent=True)
    generator, world = on_twin("f1", name, [fault])
    dwell("f1", generator, world)
    with pytest.raises(TransientFault, match=r"link to instruments\.f1"):
        generator.rf_off()
    assert "f1" in world.emissions


def test_a_lost_link_refuses_the_first_reopening():
    generator, _ = on_twin("f1", "mxg", [Fault(kind="link-lost", port="f1")], connect=False)
    for cause in ("reset", "refused"):
        with pytest.raises(TransientFault, match=cause):
            generator.connect()
    assert "N5182B" in generator.connect()


def test_a_late_reply_outlives_a_reopening_and_a_device_clear():
    link = on_twin("f1", "mxg", [Fault(kind="late-reply", port="f1")], connect=False)[0].link
    link.open()
    link.write(b"*OPC?\n")
    with pytest.raises(TransientFault):
        link.read()
    link.open()
    link.clear()
    link.write(b"*IDN?\n")
    assert link.read() == b"1\n"


@pytest.mark.parametrize(
    ("port", "name", "kind"),
    [
        ("f1", "mxg", "unlevelled"),
        ("f1", "ifr2030", "unlevelled"),
        ("output", "simtec", "stale-repeats"),
    ],
)
def test_a_permanent_fault_never_gives_a_reading(port, name, kind):
    instrument, world = on_twin(port, name, [Fault(kind=kind, port=port, permanent=True)], False)
    with pytest.raises(TransientFault, match="did not help"):
        patiently(port, instrument, world)


def test_a_fault_repeats_as_often_as_asked():
    fault = Fault(kind="overload", port="output", times=3)
    patiently("output", *on_twin("output", "34970a", [fault], False))
    assert fault.fired == 3


def test_a_fault_that_the_port_cannot_have_is_refused():
    with pytest.raises(ValueError, match="f1 cannot have the fault late-reply"):
        simulated_links(
            [spec("f1", "hp8657b")], make_world(), [Fault(kind="late-reply", port="f1")]
        )


def test_random_faults_are_seeded_and_reach_every_kind():
    def draw(output):
        specs = [spec("f1", "hp8657b"), spec("nav", "sma100b"), spec("output", output)]
        faults = random_faults(specs, np.random.default_rng(1), 150, 500)
        simulated_links(specs, make_world(), faults)
        return faults

    assert draw("simtec") == draw("simtec")
    assert {fault.kind for fault in draw("simtec") + draw("34970a")} == set(KINDS)
