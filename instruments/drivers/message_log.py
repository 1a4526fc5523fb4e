"""A GBAS receiver's text log, in a format that the bench file describes."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from instruments.clock import Clock
from instruments.drivers.base import Driver
from instruments.drivers.hex_arinc import LINE_ENDS, Line
from instruments.drivers.slot_count import SLOT_MS, SLOTS_PER_FRAME, Heard, SlotCounter
from instruments.errors import TransientFault
from instruments.notes import NO_IDENTITY, assumed_identity
from instruments.quantities import BURSTS_PER_S, Count
from instruments.settings import Settings
from instruments.transport.link import Capture, Link

GROUPS = ("slot", "sequence")
REPEAT_MS = SLOT_MS * SLOTS_PER_FRAME / 2  # no slot letter comes round again so soon
MOST_REPEATS = 0.25  # of the lines; with more, they are no accident

_SLOTS = {
    name: number % SLOTS_PER_FRAME
    for names in ("ABCDEFGH", "abcdefgh", "012345678", [f"0{digit}" for digit in range(9)])
    for number, name in enumerate(names)
}

Pattern = Annotated[str, Field(max_length=1000)]
Example = Annotated[str, Field(pattern=r"^[\t -~]{1,2000}$")]


class MessageLogSettings(Settings):
    """A pattern must match a whole line. `example` is the lines that one good burst gives."""

    baud: int = Field(115_200, ge=1200, le=12_000_000)
    good: Pattern = "(?P<slot>[A-H]) OK"
    example: tuple[Example, ...] = Field(("A OK",), min_length=1, max_length=2)
    bad: Pattern = ""
    ignore: Pattern = ""
    setup_lines: tuple[Line, ...] = ()
    line_end: Literal["lf", "crlf", "cr"] = "crlf"
    max_latency_s: float = Field(0.3, ge=0.15, le=5)

    @field_validator("example", "setup_lines", mode="before")
    @classmethod
    def _one_line_needs_no_list(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value

    @field_validator("good", "bad", "ignore")
    @classmethod
    def _is_a_pattern(cls, text: str) -> str:
        try:
            names = re.compile(text).groupindex
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(f"is not a regular expression: {error}") from None
        if unknown := [name for name in names if name not in GROUPS]:
            raise ValueError(
                f"has a group named {unknown[0]}; the names are {' and '.join(GROUPS)}"
            )
        return text

    @model_validator(mode="after")
    def _example_is_good(self) -> Self:
        for line in self.example:
            if not (found := re.fullmatch(self.good, line)):
                raise ValueError(
                    f"good must match the whole of the example {line!r}. "
                    "Correct good, or set example to a good line of the log"
                )
            if self.bad and re.fullmatch(self.bad, line):
                raise ValueError(f"bad matches the good example {line!r}. Make it narrower")
            groups = found.groupdict()
            if groups.get("slot", "A") not in _SLOTS:
                raise ValueError(f"the group slot must be A to H, 0 to 7 or 1 to 8 in {line!r}")
            if not re.fullmatch("[0-9A-Fa-f]+", groups.get("sequence", "0") or ""):
                raise ValueError(f"the group sequence must be a number in {line!r}")
            spans = sorted(map(found.span, groups))
            if len(spans) > 1 and spans[0][1] > spans[1][0]:
                raise ValueError("the groups slot and sequence must not overlap")
        return self


class MessageLog(Driver[MessageLogSettings]):
    Settings = MessageLogSettings
    LINK = "serial"

    def __init__(self, link: Link, clock: Clock, settings: MessageLogSettings) -> None:
        super().__init__(link, clock, settings)
        self._good, self._bad, self._ignored = (
            re.compile(text or "(?!)") for text in (settings.good, settings.bad, settings.ignore)
        )
        self._lettered = "slot" in self._good.groupindex
        lines = settings.example
        self._lines_differ = bool(self._good.groupindex) and len(set(lines)) == len(lines)
        remedy = "check that example has every line of one burst, and try a larger max_latency_s"
        if not self._lettered:
            remedy += ". A link with uneven delay needs a log with slot letters, and a group slot"
        self._counter = SlotCounter(
            link, clock, self._parse, len(lines), settings.max_latency_s, settings.baud, remedy
        )

    def connect(self) -> str:
        settings, end = self.settings, LINE_ENDS[self.settings.line_end]
        self._counter.require_room(BURSTS_PER_S * sum(len(line + end) for line in settings.example))
        self.link.open()
        for line in settings.setup_lines:
            self.link.write((line + end).encode())
        return assumed_identity("message log", NO_IDENTITY)

    def count_messages(self, bursts: int) -> Count:
        return self._counter.count(bursts)

    def _parse(self, capture: Capture) -> Heard:
        heard = Heard([], [], [])
        last_ms: dict[str, int] = {}
        repeats = 0
        for ms, line in self._lines(capture):
            if self._bad.fullmatch(line):
                heard.bad_ms.append(ms)
            elif found := self._good.fullmatch(line):
                if self._lines_differ:
                    if ms - last_ms.get(line, -REPEAT_MS) < REPEAT_MS:
                        repeats += 1
                        continue
                    last_ms[line] = ms
                heard.good_ms.append(ms)
                if self._lettered:
                    if (slot := _SLOTS.get(found["slot"])) is None:
                        raise self._garbled(line, "names no slot")
                    heard.slots.append(slot)
            elif not self._ignored.fullmatch(line):
                raise self._garbled(line, "matches none of good, bad and ignore")
        if repeats > max(2, MOST_REPEATS * (repeats + len(heard.good_ms))):
            raise TransientFault(
                f"{self.link.endpoint} repeats its lines, so failures cannot be counted. Check "
                "that example has every line of one burst, and that the group slot is not the SSID"
            )
        return heard

    def _lines(self, capture: Capture) -> Iterator[tuple[int, str]]:
        """Each with the time of its end. The first slot's may be old, and the first a part."""
        latency_ms = self.settings.max_latency_s * 1e3
        rest, rest_ms, whole = "", 0, False
        for chunk, ms in zip(*capture, strict=True):
            if not rest:
                rest_ms = ms
            *lines, rest = (rest + chunk.decode("latin-1")).replace("\r", "\n").split("\n")
            for line in lines:
                line, rest_ms = line.strip(), ms
                if (
                    line
                    and ms >= SLOT_MS
                    and (whole or ms >= latency_ms or self._good.fullmatch(line))
                ):
                    yield ms, line
                whole = True
        rest = rest.strip()
        if (
            rest
            and capture.times_ms[-1] - rest_ms > latency_ms
            and not self._ignored.fullmatch(rest)
        ):
            raise self._garbled(rest, "has no line end")

    def _garbled(self, line: str, why: str) -> TransientFault:
        return TransientFault(
            f"{self.link.endpoint} sent {line[:80]!r}, which {why}. "
            "If it recurs, check the baud rate and those patterns"
        )
