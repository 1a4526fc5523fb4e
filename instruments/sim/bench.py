"""Giving each instrument of a bench its twin."""

import importlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from instruments.assembly import PORTS, InstrumentSpec, driver_class
from instruments.sim.device import Device
from instruments.sim.faults import Fault, possible_kinds
from instruments.sim.link import SimLink
from instruments.sim.twins.twin import Twin
from instruments.sim.world import World
from instruments.transport.link import BaseLink, Link
from instruments.transport.pair import LinkPair

_TWIN_MODULES = {  # by driver class; its twin has the same name, ending in Twin
    "Hp8657b": "hp8657b",
    "Sma100b": "rs_rf",
    "Smb100a": "rs_rf",
    "Smbv100b": "rs_rf",
    "Mxg": "keysight_mxg",
    "Ifr2030": "ifr2030",
    "Sma100bNav": "rohde_schwarz",
    "Smbv100bNav": "rohde_schwarz",
    "Smb100aNav": "rohde_schwarz",
    "Hp8657bNav": "hp8657b",
    "MxgNav": "keysight_mxg",
    "Ifr2030Nav": "ifr2030",
    "Keysight34970a": "keysight_34970a",
    "KeysightDaq970a": "keysight_34970a",
    "Keysight34465aPair": "keysight_34465a",
    "NiDaqmx": "ni_daqmx",
    "Simtec": "arinc",
    "HexArinc": "arinc",
    "MessageLog": "message_log",
    "RsAnalyser": "analysers",
    "KeysightAnalyser": "analysers",
    "Nrp": "power_meters",
    "U2000": "power_meters",
    "MiniCircuitsRc": "switches",
    "Keysight34970aSwitch": "switches",
    "Keysight11713": "switches",
    "Hp8903b": "hp8903b",
    "Keithley2015": "keithley2015",
    "SoundCard": "sound_card",
}


def _twin_class(spec: InstrumentSpec) -> type[Twin]:
    """A driver derived from one of ours gets that one's twin."""
    for driver in driver_class(spec.driver, spec.port).__mro__:
        if driver.__module__.startswith("instruments.") and driver.__name__ in _TWIN_MODULES:
            module = f"instruments.sim.twins.{_TWIN_MODULES[driver.__name__]}"
            twin: type[Twin] = getattr(importlib.import_module(module), f"{driver.__name__}Twin")
            return twin
    raise ValueError(f"instruments.{spec.port}: {spec.driver} has no simulated instrument")


def devices(
    specs: Sequence[InstrumentSpec], world: World, faults: Sequence[Fault], seed: int
) -> dict[str, list[Device]]:
    """By port: none for an instrument set by hand, two for a pair, otherwise one."""
    by_port = {spec.port: spec for spec in specs}
    for fault in faults:
        kinds = possible_kinds(by_port[fault.port]) if fault.port in by_port else ()
        if fault.kind not in kinds:
            raise ValueError(
                f"instruments.{fault.port} cannot have the fault {fault.kind}; "
                f"it can have {', '.join(kinds) or 'none'}"
            )
    made: dict[str, list[Device]] = {spec.port: [] for spec in specs}
    for spec in specs:
        if spec.link_kind == "none":
            continue
        rng = np.random.default_rng([seed, 7, PORTS.index(spec.port)])
        twin = _twin_class(spec)(spec, world, rng)
        made[spec.port].append(Device(twin, [f for f in faults if f.port == spec.port]))
        if partner := getattr(twin, "partner", None):
            made[spec.port].append(Device(partner))
    return made


def simulated_links(
    specs: Sequence[InstrumentSpec], world: World, faults: Sequence[Fault] = (), seed: int = 0
) -> dict[str, Link]:
    """Raises ValueError for a driver with no twin, or a fault that its port cannot have."""
    made = devices(specs, world, faults, seed)
    links: dict[str, Link] = {}
    for spec in specs:
        endpoint = replace(
            spec.endpoint,
            address=spec.address or f"sim:{spec.port}",
            flag_address=spec.flag_address or f"sim:{spec.port}-flag",
        )
        match made[spec.port]:
            case [device]:
                links[spec.port] = SimLink(endpoint, device)
            case [first, second]:
                flag = SimLink(replace(endpoint, address=endpoint.flag_address), second)
                links[spec.port] = LinkPair(endpoint, SimLink(endpoint, first), flag)
            case _:
                links[spec.port] = BaseLink(spec.endpoint)
    return links
