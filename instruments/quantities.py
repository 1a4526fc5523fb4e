"""The signals and readings that the roles exchange. Carriers are whole hertz."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

UA_PER_DDM = 150 / 0.155
UA_PER_DEGREE = 15.0
FULL_TURN_UA = 360 * UA_PER_DEGREE
BURSTS_PER_S = 16  # with all eight slots in use
COM_TONE_HZ = 1000
COM_STEP_HZ = 25_000


class Service(StrEnum):
    LOC = "loc"
    VOR = "vor"
    GBAS = "gbas"
    COM = "com"

    @property
    def label(self) -> str:
        """Its name in a sentence."""
        return {"loc": "localizer"}.get(self.value, self.value.upper())


NEEDLE_SERVICES = (Service.LOC, Service.VOR)


def to_hz(frequency_mhz: float) -> int:
    return round(frequency_mhz * 1e6)


@dataclass(frozen=True)
class Programme:
    """Coloured noise at broadcast deviation (SM.1140 §3.3), as an external source supplies it.

    1 V peak stands for 75 kHz. With 50 µs the level is ±32 kHz quasi-peak; with 75 µs it is
    ±75 kHz peak.
    """

    stereo: bool
    preemphasis_us: int = 50

    @property
    def deviation_khz(self) -> float:
        return 32.0 if self.preemphasis_us == 50 else 75.0

    def __str__(self) -> str:
        return f"{'stereo' if self.stereo else 'mono'} noise, {self.preemphasis_us} µs"


@dataclass(frozen=True)
class FmModulation:
    """A programme on a carrier, at `multiple` times its broadcast deviation (3 for A1 offsets)."""

    programme: Programme
    multiple: float = 1.0

    @property
    def deviation_khz(self) -> float:
        """Quasi-peak with 50 µs, peak with 75 µs."""
        return self.multiple * self.programme.deviation_khz

    def __str__(self) -> str:
        detector = "quasi-peak" if self.programme.preemphasis_us == 50 else "peak"
        return f"{self.programme}, ±{self.deviation_khz:g} kHz {detector}"


@dataclass(frozen=True)
class Carrier:
    frequency_hz: int
    level_dbm: float
    modulation: FmModulation | None = None


@dataclass(frozen=True)
class Channel:
    service: Service
    frequency_hz: int

    @property
    def is_narrow(self) -> bool:
        """A COM channel of 8.33 kHz. One that shares a 25 kHz channel's frequency is not used."""
        return self.service is Service.COM and self.frequency_hz % COM_STEP_HZ != 0

    @property
    def dial_mhz(self) -> str:
        """What is set on the receiver: 118.010 names the channel at 118.00833 MHz."""
        if self.service in NEEDLE_SERVICES:
            return f"{self.frequency_hz / 1e6:.2f}"
        step, rest_hz = divmod(self.frequency_hz, COM_STEP_HZ)
        name_khz = 5 + 5 * round(3 * rest_hz / COM_STEP_HZ) if self.is_narrow else 0
        return f"{(25 * step + name_khz) / 1e3:.3f}"


@dataclass(frozen=True)
class NavSignal:
    """A localizer at `ddm` (m90 - m150, SDM 0.4), or a VOR on the radial `bearing_deg` (FROM).

    For COM it is a carrier with `am_depth` (0 to 1) of the test tone. For GBAS it is a full burst
    in every slot, and the level is the burst's.
    """

    channel: Channel
    level_dbm: float
    ddm: float = 0.0
    bearing_deg: float = 0.0
    am_depth: float = 0.0


@dataclass(frozen=True, eq=False)
class Samples:
    """Evenly spaced readings of a receiver's course guidance and flag.

    A VOR bearing is 15 µA a degree from 000, in any turn: 359.9° may be -1.5 or 5398.5 µA.
    `flag` is true where the warning flag shows. The deflection is finite, flag or no flag.
    The rig adds `monitor_dbm`, the level that a monitor saw at the receiver input.
    """

    deflection_ua: NDArray[np.float64]
    flag: NDArray[np.bool_]
    interval_s: float
    monitor_dbm: float | None = None


@dataclass(frozen=True)
class Count:
    """Of the VDB bursts that were `sent`, those that were lost or had a bad CRC.

    `runs` counts the unbroken runs that those failures came in, if the driver can tell.
    """

    sent: int
    failed: int
    runs: int | None = field(default=None, compare=False)
    monitor_dbm: float | None = None


@dataclass(frozen=True)
class Audio:
    """Readings of the audio output in rms volts, and the SINAD of each if that was asked for."""

    volts: tuple[float, ...]
    sinad_db: tuple[float, ...] = ()
    monitor_dbm: float | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    frequency_hz: NDArray[np.float64]
    level_dbm: NDArray[np.float64]
