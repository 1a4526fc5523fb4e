import re
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from instruments.assembly import (
    PORTS,
    InstrumentSpec,
    build_driver,
    built_in_drivers,
    check_address,
    driver_class,
)
from instruments.clock import VirtualClock
from instruments.drivers import catalogue
from instruments.sim.bench import simulated_links
from tests.instruments.exchange import ScriptedLink, asks, does, greeting
from tests.instruments.twin_bench import make_world

MANUAL = (Path(__file__).parents[2] / "docs" / "drivers.md").read_text(encoding="utf-8")
COUNTING = (Path(__file__).parents[2] / "docs" / "gbas-counting.md").read_text(encoding="utf-8")
MANUAL += (Path(__file__).parents[2] / "docs" / "audio-meters.md").read_text(encoding="utf-8")
PROLOGIX = "PRLGX-TCPIP0::bench::1234::INTFC"


@pytest.mark.parametrize(
    "spec",
    [
        InstrumentSpec("f1", "HP8657B", "GPIB0::7::INSTR"),
        InstrumentSpec("f1", "hp8657b", "GPIB0::7::INSTR", PROLOGIX),
        InstrumentSpec("f1", "hp8657b", "gpib::7", "PRLGX-ASRL0::COM3::INTFC"),
        InstrumentSpec("f1", "mxg", "TCPIP0::bench::hislip0::INSTR"),
        InstrumentSpec("f1", "mxg", "sig-gen", visa_library="@ivi"),
        InstrumentSpec("power_meter", "nrp", "USB0::0x0AAD::0x00E2::100001::INSTR"),
        InstrumentSpec("nav", "manual"),
        InstrumentSpec("output", "simtec", "com12"),
        InstrumentSpec("output", "simtec", "/dev/ttyUSB0"),
        InstrumentSpec("output", "nidaqmx", "cDAQ1Mod2"),
        InstrumentSpec("output", "34465a-pair", "GPIB0::1::INSTR", flag_address="GPIB0::2::INSTR"),
    ],
)
def test_good_addresses(spec):
    assert check_address(spec) is None


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (InstrumentSpec("f1", "mxg"), "needs an address"),
        (InstrumentSpec("f1", "mxg", "19"), "not a VISA address"),
        (InstrumentSpec("f1", "mxg", "GPIB0::31::INSTR"), "0 to 30"),
        (InstrumentSpec("f1", "mxg", "TCPIP0::bench::99999::SOCKET"), "not a VISA address"),
        (InstrumentSpec("f1", "mxg", PROLOGIX), "belongs in adapter"),
        (InstrumentSpec("f1", "mxg", "TCPIP0::bench::INSTR", PROLOGIX), "not a GPIB address"),
        (InstrumentSpec("f1", "mxg", "GPIB0::7::INSTR", "COM3"), "not a Prologix adapter"),
        (InstrumentSpec("f1", "mxg", "GPIB0::7::INSTR", flag_address="x"), "no flag_address"),
        (InstrumentSpec("nav", "manual", "GPIB0::7::INSTR"), "takes no address"),
        (InstrumentSpec("output", "simtec", "ASRL3::INSTR"), "COM3"),
        (InstrumentSpec("output", "simtec", "COM3", PROLOGIX), "takes no adapter"),
        (InstrumentSpec("output", "nidaqmx", "Dev1/ai0"), "Dev1"),
        (InstrumentSpec("output", "34465a-pair", "GPIB0::1::INSTR"), "needs a flag_address"),
    ],
)
def test_bad_addresses(spec, cause):
    with pytest.raises(ValueError, match=cause):
        check_address(spec)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("34970a", "not a driver for f1. Use one of hp8657b, "),
        ("no_such_package:Thing", "cannot load no_such_package"),
        ("no-such-file.py:Thing", "cannot load no-such-file.py"),
        ("instruments.drivers.simtec:Nope", "has no class 'Nope'"),
        ("instruments.drivers.manual:ManualNav", "also has needs_programme, require_modulation"),
    ],
)
def test_a_driver_that_cannot_be_had(name, cause):
    with pytest.raises(ValueError, match=cause):
        driver_class(name, "f1")


def test_an_installed_driver_derived_from_ours_gets_our_twin(monkeypatch):
    point = EntryPoint("ours", "instruments.drivers.keysight_mxg:Mxg", "navbench.drivers")
    monkeypatch.setattr(catalogue, "entry_points", lambda group: [point])
    spec, world = InstrumentSpec("f1", "ours"), make_world()
    generator = build_driver(spec, simulated_links([spec], world)["f1"], world.clock)
    assert "N5182B" in generator.connect()


def test_the_driver_in_the_manual_works(tmp_path):
    file = tmp_path / "my drivers.py"
    file.write_text(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], encoding="utf-8")
    name = f"{file}:AcmeMeter"
    settings = driver_class(name, "power_meter").Settings(pad_db=20)
    spec = InstrumentSpec("power_meter", name, "GPIB0::13::INSTR", settings=settings)
    script = [
        *greeting("Acme,PM1,7,1.0"),
        does("*RST;*CLS"),
        does(":FREQ 107900000"),
        asks(":READ?", "-25.5"),
    ]
    meter = build_driver(spec, ScriptedLink(script), VirtualClock())
    assert meter.connect() == "Acme,PM1,7,1.0"
    assert meter.read_dbm(107_900_000) == -5.5
    with pytest.raises(ValueError, match="no simulated instrument"):
        simulated_links([spec], make_world())


@pytest.mark.parametrize("port", PORTS[2:])
def test_the_manual_names_every_driver_and_setting(port):
    for name in built_in_drivers(port):
        words = [name, *driver_class(name, port).Settings.model_fields]
        manual = COUNTING if port == "messages" else MANUAL
        assert [word for word in words if f"`{word}`" not in manual] == []
