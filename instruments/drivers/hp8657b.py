"""HP 8657B. It only listens, so ranges are checked here and its state is sent again and again."""

from typing import ClassVar, TypeVar

from pydantic import Field

from instruments.clock import Clock
from instruments.drivers.base import Source, SourceSettings
from instruments.drivers.wanted import am_percent
from instruments.notes import Note, assumed_identity
from instruments.quantities import FmModulation
from instruments.transport.link import Link

LOWEST_DBM = -143.5


class Hp8657bNavSettings(SourceSettings):
    min_level_dbm: float = Field(LOWEST_DBM, ge=LOWEST_DBM, le=0)
    max_level_dbm: float = Field(7.0, ge=-50, le=17)  # leaves room for the peaks of AM
    switching_s: float = Field(0.15, ge=0, le=10)
    one_code_per_message: bool = False


class Hp8657bSettings(Hp8657bNavSettings):
    max_level_dbm: float = Field(13.0, ge=-50, le=17)
    max_deviation_khz: float = Field(200.0, ge=1, le=400)


H = TypeVar("H", bound=Hp8657bNavSettings)


class Hp8657bSource(Source[H]):
    FREQUENCY_RANGE_MHZ = (0.1, 2060.0)
    UNMODULATED: ClassVar[str]  # switches off the modulation that is used
    UNUSED: ClassVar[str]  # and the other

    reads_back = False

    def __init__(self, link: Link, clock: Clock, settings: H) -> None:
        super().__init__(link, clock, settings)
        self._forget()

    def connect(self) -> str:
        self._forget()
        self.link.open()
        self._send("R2")
        self.link.clear()  # restores the power-on settings, which have RF on
        self._change(self._state())
        return assumed_identity("HP 8657B", Note("no_read_back", "it cannot be read back"))

    def set_level_dbm(self, level_dbm: float) -> None:
        self.require_level(level_dbm)
        self._level = f"AP {level_dbm:.1f} DM"
        self._change(self._level)

    def rf_on(self) -> None:
        self._on = True
        self._change(self._state())

    def tell_off(self) -> None:
        self.send_anyhow(b"R2\n")

    def rf_off(self) -> bool:
        self._on = False
        return self.insist_off(b"R2\n", confirm=None)

    def verify(self) -> None:
        self._send(self._state())
        self.clock.sleep(self._settled_s - self.clock.now_s())

    def _state(self) -> str:
        """Off comes first; level and on come last, once the carrier is where it belongs."""
        settings = f"AO 0 DB|{self.UNUSED}|{self._frequency}|{self._modulation}|{self._level}"
        return f"{settings}|R3" if self._on else f"R2|{settings}"

    def _forget(self) -> None:
        self._frequency = "FR 100000000 HZ"
        self._modulation = self.UNMODULATED
        self._level = f"AP {LOWEST_DBM} DM"
        self._on = False
        self._settled_s = 0.0

    def _change(self, codes: str) -> None:
        self._send(codes)
        self._settled_s = self.clock.now_s() + self.settings.switching_s

    def _send(self, codes: str) -> None:
        """`codes` are parted by bars."""
        separate = self.settings.one_code_per_message
        for message in codes.split("|") if separate else [codes.replace("|", " ")]:
            self.link.write(f"{message}\n".encode())


class Hp8657b(Hp8657bSource[Hp8657bSettings]):
    Settings = Hp8657bSettings
    UNMODULATED = "FM S4"
    UNUSED = "AM S4"

    needs_programme = True

    def set_frequency_hz(self, frequency_hz: int) -> None:
        self.require_frequency(frequency_hz)
        self._frequency = f"FR {frequency_hz} HZ"
        self._change(self._frequency)

    def require_modulation(self, modulation: FmModulation) -> None:
        self.deviation_hz(modulation, self.settings.max_deviation_khz)

    def set_modulation(self, modulation: FmModulation | None) -> None:
        if modulation is None:
            self._modulation = self.UNMODULATED
            self._change(self._modulation)
            return
        deviation_hz = self.deviation_hz(modulation, self.settings.max_deviation_khz)
        decimals = 1 if deviation_hz < 99_950 else 0  # it takes three digits
        self._modulation = f"FM S1|FM {deviation_hz / 1e3:.{decimals}f}KZ"
        self._change(f"FM S4|{self._modulation}")  # one source does not deselect another


class Hp8657bNav(Hp8657bSource[Hp8657bNavSettings]):
    Settings = Hp8657bNavSettings
    UNMODULATED = "AM S4"
    UNUSED = "FM S4"

    by_hand = False

    def set_am(self, frequency_hz: int, depth: float) -> None:
        """Source 3 is its own 1 kHz."""
        percent = am_percent(self, frequency_hz, depth)
        frequency = f"FR {frequency_hz} HZ"
        modulation = f"AM {percent:.1f} PC|AM S3" if percent else self.UNMODULATED
        codes = [
            new for new in (frequency, modulation) if new not in (self._frequency, self._modulation)
        ]
        self._frequency, self._modulation = frequency, modulation
        if codes:
            self._change("|".join(codes))
