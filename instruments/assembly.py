"""From the instruments named in a bench file to links and drivers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from instruments.clock import Clock
from instruments.drivers.base import LinkKind
from instruments.drivers.catalogue import ROLES, built_in_drivers, driver_class
from instruments.settings import Settings
from instruments.transport.link import BaseLink, Endpoint, Link
from instruments.transport.pair import LinkPair
from instruments.transport.rs232 import Rs232, is_rs232

__all__ = [
    "PORTS",
    "InstrumentSpec",
    "build_driver",
    "built_in_drivers",
    "check_address",
    "driver_class",
    "real_links",
]

PORTS = tuple(ROLES)

_EXAMPLES = {
    "visa": "GPIB0::19::INSTR or TCPIP0::HOST::5025::SOCKET",
    "visa-pair": "TCPIP0::HOST::5025::SOCKET",
    "serial": "COM3, /dev/ttyUSB0 or socket://HOST:4001",
    "daqmx": "Dev1",
    "portaudio": "USB Audio",
}
_NAMES = {
    "serial": re.compile(r"(?i)(\\\\\.\\)?COM\d+|/.+|(socket|rfc2217)://[^\s/]+:\d{1,5}(\?\S+)?"),
    "daqmx": re.compile(r"[\w-]+"),
    "portaudio": re.compile(r".*\S.*"),
}


@dataclass(frozen=True)
class InstrumentSpec:
    """`adapter` is a Prologix INTFC resource; `flag_address` is the second meter of a pair."""

    port: str
    driver: str
    address: str = ""
    adapter: str = ""
    visa_library: str = "@py"
    timeout_s: float = 2.0
    settings: Settings = field(default_factory=Settings)
    flag_address: str = ""
    rs232: Rs232 = field(default_factory=Rs232)

    @property
    def endpoint(self) -> Endpoint:
        return Endpoint(self.port, self.address, self.timeout_s, self.flag_address)

    @property
    def link_kind(self) -> LinkKind:
        return getattr(driver_class(self.driver, self.port), "LINK", "visa")

    @property
    def full_rs232(self) -> Rs232:
        """What `rs232` leaves out is as the driver's instrument comes from the factory."""
        factory: Rs232 = getattr(driver_class(self.driver, self.port), "RS232", Rs232())
        return factory.model_copy(update=self.rs232.given)

    @property
    def driver_settings(self) -> Any:
        """`settings`, or the driver's defaults if none were given."""
        if type(self.settings) is Settings:
            return driver_class(self.driver, self.port).Settings()
        return self.settings


def build_driver(spec: InstrumentSpec, link: Link, clock: Clock) -> Any:
    return driver_class(spec.driver, spec.port)(link, clock, spec.driver_settings)


def check_address(spec: InstrumentSpec) -> None:
    """Raises ValueError for a missing or malformed address. Opens nothing."""
    _check_place(spec)
    alias = spec.visa_library != "@py" and "::" not in spec.address
    if spec.rs232.given and not (spec.link_kind == "visa" and (is_rs232(spec.address) or alias)):
        raise ValueError(
            f"{', '.join(spec.rs232.given)} can be set only for an RS-232 instrument, "
            "at an address such as ASRL3::INSTR"
        )


def _check_place(spec: InstrumentSpec) -> None:
    kind = spec.link_kind
    if spec.flag_address and kind != "visa-pair":
        raise ValueError(f"{spec.driver} takes no flag_address")
    if spec.adapter and kind not in ("visa", "visa-pair"):
        raise ValueError(f"{spec.driver} is not a GPIB instrument, so it takes no adapter")
    if kind == "none":
        if spec.address:
            raise ValueError(f"{spec.driver} takes no address")
        return
    if not spec.address:
        raise ValueError(f"{spec.driver} needs an address, such as {_EXAMPLES[kind]}")
    if kind in ("visa", "visa-pair") or (kind in ("daqmx", "portaudio") and "::" in spec.address):
        _check_resource(spec.address, spec)
    elif not _NAMES[kind].fullmatch(spec.address):
        raise ValueError(f"{spec.address!r} is not an address such as {_EXAMPLES[kind]}")
    if kind == "visa-pair":
        if not spec.flag_address or spec.flag_address.upper() == spec.address.upper():
            raise ValueError(f"{spec.driver} needs a flag_address: that of the second meter")
        _check_resource(spec.flag_address, spec)


def _check_resource(address: str, spec: InstrumentSpec) -> None:
    from pyvisa import rname

    from instruments.transport import prologix

    # A VISA serial port is opened by pyserial, where some kinds of URL would write a file.
    serial = re.fullmatch(
        r"(?i)ASRL(.*?)(::INSTR)?",
        prologix.adapter_resource(spec.adapter) if spec.adapter else address,
    )
    if (
        serial
        and "://" in serial[1]
        and serial[1] != "loop://"
        and not _NAMES["serial"].fullmatch(serial[1])
    ):
        raise ValueError(f"{serial[1]!r} is not a serial port, such as {_EXAMPLES['serial']}")
    if spec.adapter or address.upper().startswith("GPIB"):
        prologix.bus_address(address)
        return
    if spec.visa_library != "@py" and re.fullmatch(r"[\w-]+|RSNRP::\S+", address):
        return  # an alias, or an interface that only the vendor's library knows
    try:
        resource = rname.parse_resource_name(address)
    except ValueError:
        resource = None
    port = getattr(resource, "port", "1")
    if resource is None or not (port.isdigit() and 0 < int(port) < 65536) or " " in address:
        raise ValueError(f"{address!r} is not a VISA address such as {_EXAMPLES['visa']}")
    if resource.resource_class == "INTFC":
        raise ValueError(f"{address} belongs in adapter; address is then like GPIB0::19::INSTR")


def real_links(specs: Iterable[InstrumentSpec]) -> dict[str, Link]:
    """Nothing is opened until a driver connects."""
    from instruments.transport import daqmx, portaudio, prologix, serial_port, visa

    specs = list(specs)
    adapters: dict[str, prologix.Adapter] = {}

    def visa_link(spec: InstrumentSpec, address: str) -> Link:
        endpoint = replace(spec.endpoint, address=address)
        if not spec.adapter:
            return visa.VisaLink(endpoint, spec.visa_library, rs232=spec.full_rs232)
        key = prologix.adapter_resource(spec.adapter).upper()
        if key not in adapters:
            timeout_s = max(other.timeout_s for other in specs if other.adapter)
            adapters[key] = prologix.Adapter(spec.adapter, spec.visa_library, timeout_s)
        return prologix.PrologixLink(endpoint, adapters[key])

    def link(spec: InstrumentSpec) -> Link:
        match spec.link_kind:
            case "none":
                return BaseLink(spec.endpoint)
            case "serial":
                baud = getattr(spec.driver_settings, "baud", 9600)
                return serial_port.SerialLink(spec.endpoint, baud)
            case "daqmx" if "::" not in spec.address:  # a served twin has a socket instead
                return daqmx.DaqmxLink(spec.endpoint)
            case "portaudio" if "::" not in spec.address:
                return portaudio.PortAudioLink(spec.endpoint)
            case "visa-pair":
                meters = (visa_link(spec, spec.address), visa_link(spec, spec.flag_address))
                return LinkPair(spec.endpoint, *meters)
        return visa_link(spec, spec.address)

    return {spec.port: link(spec) for spec in specs}
