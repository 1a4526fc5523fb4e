"""A digital receiver on an ARINC 429 bus, whatever serial adapter carries the words."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise
from typing import ClassVar, Literal, TypeVar

import numpy as np
from pydantic import Field, field_validator

from instruments.clock import Clock
from instruments.drivers import arinc429 as a429
from instruments.drivers.arinc_blocks import (
    BLOCK_START,
    WORDS_BY_TYPE,
    block_types,
    whole_bursts_ms,
)
from instruments.drivers.base import Driver
from instruments.drivers.slot_count import Heard, SlotCounter
from instruments.errors import BenchFault, SettingRefused, TransientFault
from instruments.notes import NO_IDENTITY, assumed_identity
from instruments.quantities import (
    BURSTS_PER_S,
    FULL_TURN_UA,
    UA_PER_DDM,
    Channel,
    Count,
    Samples,
    Service,
)
from instruments.settings import Settings
from instruments.transport.link import Capture, Link

TUNING_REPEATS = 3
TUNING_INTERVAL_S = 0.2
FROZEN_S = 1.0  # this long without a change is suspect in a lively output
LIVELY = 0.5  # the share of its other words that differ from the one before
LONE_BLOCKS = 4  # so many of type 1, with none of type 3, are not the work of interference
_FREQUENCY_LABELS = (a429.VOR_ILS_FREQUENCY, a429.ILS_FREQUENCY)


class ArincSettings(Settings):
    """In `wire` order the low byte of label 173 is DE; in `natural` order it is 7B."""

    baud: int = Field(230_400, ge=1200, le=12_000_000)
    label_order: Literal["wire", "natural"] = "wire"
    parity: Literal["check", "ignore"] = "check"
    bits: int = Field(12, ge=8, le=18)
    sdi: int | None = Field(None, ge=0, le=3)
    polarity: Literal["normal", "reversed"] = "normal"
    bearing: Literal["from", "to"] = "from"
    tuning_label: Literal["034", "033", "none"] = "034"
    max_gap_s: float = Field(0.2, ge=0.05, le=2)
    max_constant_s: float = Field(30.0, ge=0, le=600)
    gbas_blocks: Literal["1+3", "1"] = "1+3"  # the types that the receiver relays: unverified
    max_latency_s: float = Field(0.3, ge=0.15, le=5)

    @field_validator("gbas_blocks", mode="before")
    @classmethod
    def _type_may_be_a_number(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    @field_validator("tuning_label", mode="before")
    @classmethod
    def _label_may_be_a_number(cls, value: object) -> object:
        return f"0{value}" if value in (33, 34, "33", "34") else value


A = TypeVar("A", bound=ArincSettings)


class ArincOutput(Driver[A], ABC):
    """Each sample is the newest word at the end of its interval."""

    LINK = "serial"
    NAME: ClassVar[str]

    def __init__(self, link: Link, clock: Clock, settings: A) -> None:
        super().__init__(link, clock, settings)
        self._channel: Channel | None = None
        self._tuning = b""

    @abstractmethod
    def frame(self, word: int) -> bytes:
        """What makes the adapter transmit a word."""

    @abstractmethod
    def unframe(self, stream: bytes) -> Iterator[tuple[int, int]]:
        """Each word, after the offset at which its frame ends. Either end may be a part frame."""

    @property
    def word_bytes(self) -> int:
        """The fewest in which the adapter passes a word on."""
        return 4

    @property
    def tunes_receiver(self) -> bool:
        return self.settings.tuning_label != "none"

    def connect(self) -> str:
        self._channel, self._tuning = None, b""
        self.link.open()
        return assumed_identity(self.NAME, NO_IDENTITY)

    def tune(self, channel: Channel) -> None:
        settings = self.settings
        if self.tunes_receiver:
            label = int(settings.tuning_label, 8)
            if channel.service == Service.VOR:
                label = a429.VOR_ILS_FREQUENCY
            try:
                word = a429.encode_frequency(label, channel, settings.sdi or 0)
            except ValueError as error:
                raise SettingRefused(f"{self.link.endpoint.name}: {error}") from None
            natural = settings.label_order == "natural"
            self._tuning = self.frame(a429.reverse_label(word) if natural else word)
            for _ in range(TUNING_REPEATS):
                self.link.write(self._tuning)
                self.clock.sleep(TUNING_INTERVAL_S)
        self._channel = channel

    def acquire(self, service: Service, count: int, interval_s: float) -> Samples:
        """An adapter may repeat its last word for a dead bus, so a frozen dwell is taken again."""
        label = a429.LOCALIZER_DEVIATION if service == Service.LOC else a429.VOR_BEARING
        patience_s = self.settings.max_constant_s
        for _ in range(max(1, math.ceil(patience_s / (count * interval_s)))):
            words = self._sample(label, count, interval_s)
            if not patience_s or not self._frozen(words, interval_s):
                return self._samples(service, words, interval_s)
        raise TransientFault(
            f"{self.link.endpoint} repeated one word of label {label:03o} for {patience_s:g} s. "
            "If the receiver really is that steady, set max_constant_s = 0"
        )

    def count_messages(self, bursts: int) -> Count:
        return self.slot_counter().count(bursts)

    def slot_counter(self) -> SlotCounter:
        """Raises if the link is too slow. No I/O: a plan asks this."""
        settings, types = self.settings, self.settings.gbas_blocks.split("+")
        words_per_s = BURSTS_PER_S * sum(WORDS_BY_TYPE[kind] for kind in types)
        counter = SlotCounter(
            self.link,
            self.clock,
            self._blocks,
            per_burst=1,
            max_latency_s=settings.max_latency_s,
            baud=settings.baud,
            remedy=f"check that the bus and the adapter carry {words_per_s} words a second, "
            "with a delay that varies by under 20 ms",
        )
        counter.require_room(words_per_s * self.word_bytes)
        return counter

    def garbled(self, stream: bytes) -> TransientFault:
        return TransientFault(
            f"{self.link.endpoint} sent {stream[:24]!r}, which is not a word. "
            "If it recurs, check the baud rate and the driver"
        )

    def _sample(self, label: int, count: int, interval_s: float) -> list[int]:
        most_missed = int(self.settings.max_gap_s / interval_s + 1e-9)
        chunks = self.link.listen(self.clock, count, interval_s, self._tuning)
        newest = self._newest(chunks, label)
        late = next((slot for slot, word in enumerate(newest) if word is not None), count)
        if 0 < late <= most_missed:  # a slow bus had nothing for the first interval
            more = self.link.listen(self.clock, late, interval_s, self._tuning)
            newest = newest[late:] + self._newest(more, label)
        words: list[int] = []
        missed = 0
        for word in newest:
            missed = missed + 1 if word is None else 0
            if missed > most_missed or (word is None and not words):
                raise self._silent(label, chunks)
            words.append(words[-1] if word is None else word)
        return words

    def _blocks(self, capture: Capture) -> Heard:
        words = [(capture.times_ms[chunk], word) for chunk, word in self._words(capture.chunks)]
        latency_ms = self.settings.max_latency_s * 1e3
        blocks = list(block_types(words, latency_ms, capture.times_ms[-1]))
        if not blocks and any(word & 0xFF == BLOCK_START for _, word in words):
            other = "wire" if self.settings.label_order == "natural" else "natural"
            raise TransientFault(
                f'{self.link.endpoint} gave label 045 reversed: try label_order = "{other}"'
            )
        if self.settings.gbas_blocks == "1":
            return Heard([ms for ms, kind in blocks if kind == 1], [], [])
        if len(blocks) >= LONE_BLOCKS and all(kind == 1 for _, kind in blocks):
            raise BenchFault(
                f"the receiver on {self.link.endpoint} relays blocks of type 1 but not of type 3. "
                'Set gbas_blocks = "1"'
            )
        return Heard(list(whole_bursts_ms(blocks)), [], [])

    def _words(self, chunks: list[bytes]) -> Iterator[tuple[int, int]]:
        """Our receiver's, in wire order, each after the number of the chunk in which it ends."""
        settings = self.settings
        natural, checked = settings.label_order == "natural", settings.parity == "check"
        ends = list(accumulate(map(len, chunks)))
        for end, word in self.unframe(b"".join(chunks)):
            if checked and not a429.parity_is_odd(word):
                raise TransientFault(f"{self.link.endpoint} gave {word:08X}, which has bad parity")
            if natural:
                word = a429.reverse_label(word)
            if settings.sdi is None or a429.sdi_of(word) == settings.sdi:
                yield bisect_left(ends, end), word

    def _newest(self, chunks: list[bytes], label: int) -> list[int | None]:
        newest: list[int | None] = [None] * len(chunks)
        tunings = set()
        for chunk, word in self._words(chunks):
            heard = a429.label_of(word)
            if heard == label:
                newest[chunk] = word
            elif heard in _FREQUENCY_LABELS:
                tunings.add(word)
        self._check_tuning(tunings)
        return newest

    def _check_tuning(self, words: set[int]) -> None:
        """A receiver that reports its frequency must report ours."""
        if self._channel is None:
            return
        reported = set()
        for word in words:
            if a429.label_of(word) == a429.ILS_FREQUENCY and self._channel.service == Service.VOR:
                continue
            try:
                if a429.status_of(word) == 0:
                    reported.add(a429.decode_frequency(word).frequency_hz)
            except ValueError:
                continue  # other equipment uses these labels for other things
        if reported and self._channel.frequency_hz not in reported:
            raise TransientFault(
                f"the receiver on {self.link.endpoint} is tuned to {min(reported) / 1e6:.2f} MHz, "
                f"not {self._channel.frequency_hz / 1e6:.2f} MHz"
            )

    def _silent(self, label: int, chunks: list[bytes]) -> TransientFault:
        low_bytes = {word & 0xFF for _, word in self.unframe(b"".join(chunks))}
        natural = self.settings.label_order == "natural"
        advice = "Check the receiver's power and the bus wiring"
        if (a429.reverse_label(label) if natural else label) in low_bytes:
            advice = f'It came reversed: try label_order = "{"wire" if natural else "natural"}"'
        return TransientFault(
            f"{self.link.endpoint} gave no label {label:03o} for over "
            f"{self.settings.max_gap_s:g} s. {advice}"
        )

    def _frozen(self, words: list[int], interval_s: float) -> bool:
        if len(words) - len(set(words)) + 1 < FROZEN_S / interval_s:
            return False
        length, word = max((len(list(run)), word) for word, run in groupby(words))
        if length * interval_s < FROZEN_S:
            return False
        bits = self.settings.bits
        pegged = abs(a429.bnr_count(word, bits)) >= (1 << bits) - 1
        if pegged or a429.status_of(word) != a429.Status.NORMAL:
            return False
        changes = sum(before != after for before, after in pairwise(words))
        return changes >= LIVELY * (len(words) - length)

    def _samples(self, service: Service, words: list[int], interval_s: float) -> Samples:
        settings = self.settings
        array = np.array(words, dtype=np.uint32)
        status = array >> 29 & 3
        if (status == a429.Status.FUNCTIONAL_TEST.value).any():
            raise TransientFault(f"the receiver on {self.link.endpoint} is in its self-test")
        fraction = ((array << 3).view(np.int32) >> (31 - settings.bits)) / (1 << settings.bits)
        if service == Service.LOC:
            sign = 1 if settings.polarity == "normal" else -1
            deflection_ua = fraction * (sign * a429.DEVIATION_RANGE_DDM * UA_PER_DDM)
        else:
            if settings.bearing == "to":
                fraction = fraction % 2 - 1
            deflection_ua = fraction * (FULL_TURN_UA / 2)
        return Samples(deflection_ua, status != a429.Status.NORMAL.value, interval_s)
