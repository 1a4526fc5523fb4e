"""HP 8903B audio analyser. It answers a trigger with one number, and cannot be read back."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import Literal

from instruments.clock import Clock
from instruments.drivers.audio import AudioDriver, AudioSettings
from instruments.drivers.session import MOST_STALE_REPLIES, STATUS_TIMEOUT_S, shorten
from instruments.errors import TransientFault
from instruments.notes import Note, assumed_identity
from instruments.quantities import COM_TONE_HZ
from instruments.transport.link import Link, LinkTimeout

CLEAR_S = 2.0
SETTLING_WAIT_S = 5.0
NOTCH_PULL = 0.05  # how far from 1 kHz a clean tone may be counted
NOISE_PULL = 2.2  # and further, by the noise's share of the power: (2.3² - 1) / 2 for 0-4 kHz

NOTCH_UNTUNED, NO_SIGNAL = 13, 96
ERRORS = {
    10: "the reading is too large to show",
    13: "the notch cannot tune",
    14: "the input is too high",
    22: "no such special function",
    23: "no such special function",
    24: "no such code",
    30: "the input is overloaded",
    31: "it cannot measure",
}

LEVEL, SINAD = ("M1", "LN", "RR"), ("M2", "LG", "RR")
FREQUENCY = ("M2", "LG", "RL")
_FILTERS = {"none": "H0", "left": "H1", "right": "H2"}
_AT_POWER_ON = (*LEVEL, "H0")
_NUMBER = re.compile(rb"[-+]\d{5}E[-+]\d\d")
_ERROR = re.compile(rb"\+900(\d\d)E\+05")


class Hp8903bSettings(AudioSettings):
    """`fine_sinad` is unverified: special function 16.1, against steps of 0.5 dB."""

    psophometric_filter: Literal["none", "left", "right"] = "none"
    fine_sinad: bool = True


class Hp8903b(AudioDriver[Hp8903bSettings]):
    Settings = Hp8903bSettings

    def __init__(self, link: Link, clock: Clock, settings: Hp8903bSettings) -> None:
        super().__init__(link, clock, settings)
        self._fine = ("16.1SP",) if settings.fine_sinad else ()
        self._codes: Collection[str] = ()
        self._in_step = True

    @property
    def can_weight(self) -> bool:
        return self.settings.psophometric_filter != "none"

    def connect(self) -> str:
        was_in_step = self._in_step
        self.link.open()
        self.link.clear()
        self.link.write(b"41.0SP\n")
        self.clock.sleep(CLEAR_S)
        self._codes = ()
        # Its own source, though silent, is what tunes the notch for SINAD.
        self.link.write(f"FR{COM_TONE_HZ}HZAP0VLR0L2{''.join(self._fine)}\n".encode())
        if not was_in_step:
            self._skip_late_replies()
        self.read_volts(weighted=False)
        return assumed_identity("HP 8903B", Note("gives_no_identity", "it gives no identity"))

    def read_volts(self, weighted: bool) -> float:
        volts = self._measure(LEVEL, weighted, nothing=(NO_SIGNAL,))
        if volts < 0:
            raise TransientFault(f"{self.link.endpoint} read {volts:g} V, which is no rms level")
        return volts

    def read_sinad(self, weighted: bool) -> tuple[float, float]:
        volts = self.read_volts(weighted)
        if self.is_silent(volts):
            return volts, 0.0
        no_tone = (NO_SIGNAL, NOTCH_UNTUNED)
        sinad_db = self._measure(SINAD + self._fine, weighted, no_tone)
        if sinad_db <= 0:
            return volts, 0.0
        # A notch that has settled on a beat tone gives a good figure too.
        off_tune = abs(self._measure(FREQUENCY, weighted, no_tone) / COM_TONE_HZ - 1)
        on_tone = off_tune <= NOTCH_PULL + NOISE_PULL * 10 ** (-sinad_db / 10)
        return volts, sinad_db if on_tone else 0.0

    def _measure(self, mode: tuple[str, ...], weighted: bool, nothing: Collection[int]) -> float:
        """Sends what has changed, and what a power cycle would have undone unseen.

        The errors in `nothing` read as 0.
        """
        self.require_weighting(weighted)
        if not self._in_step:
            raise TransientFault(f"{self.link.endpoint} must be connected again after a fault")
        codes = (*mode, _FILTERS[self.settings.psophometric_filter if weighted else "none"])
        due = [code for code in codes if code not in self._codes or code not in _AT_POWER_ON]
        message = f"{''.join(due)}T3"
        self._in_step = False  # until the reply is in, whatever interrupts us
        self.link.write(f"{message}\n".encode())
        try:
            reply = self.link.read(SETTLING_WAIT_S).rstrip(b"\r\n")
        except LinkTimeout:
            raise self.link.endpoint.timeout(message, SETTLING_WAIT_S) from None
        error = _ERROR.fullmatch(reply)
        if not (error or (_NUMBER.fullmatch(reply) and abs(float(reply)) < 4e9)):
            raise TransientFault(
                f"{self.link.endpoint} answered {message} with "
                f"{shorten(reply.decode('latin-1'))!r}, which is not a reading of an HP 8903B"
            )
        self._codes, self._in_step = codes, True
        if not error:
            return float(reply)
        if (number := int(error[1])) in nothing:
            return 0.0
        raise TransientFault(
            f"{self.link.endpoint} reported error {number} after {message}: "
            f"{ERRORS.get(number, 'see its manual')}"
        )

    def _skip_late_replies(self) -> None:
        """It can echo nothing, so it is triggered once and read until it falls silent."""
        self.link.write(b"T3\n")
        self.link.read(SETTLING_WAIT_S)
        with suppress(LinkTimeout):
            for _ in range(MOST_STALE_REPLIES):
                self.link.read(STATUS_TIMEOUT_S - self.link.endpoint.timeout_s)
        self._in_step = True
