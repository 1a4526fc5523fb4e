"""What a proof of the bench is about, what it found, and the readings that it is compared with."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum

from instruments.notes import Note


class Kind(StrEnum):
    """What can be proved. Each value is the word that a journal stores."""

    SCALE = "scale"
    POLARITY = "polarity"
    CENTRING = "centring"
    SETTLING = "settling"
    OUTPUT_NOISE = "noise"
    FLAG = "flag"
    READING = "reading"
    SENSITIVITY = "sensitivity"
    SQUELCH = "squelch"
    AUDIO = "audio"
    HUM = "hum"
    MONITOR = "monitor"
    BASELINE = "baseline"
    WANTED_LEVEL = "wanted signal"
    PATH = "path"
    MODULATION = "modulation"
    LEVEL = "levels"
    REACH = "4.2.5"
    NOTCH = "4.2.6"
    ISOLATION = "4.2.7"
    RIG_NOISE = "4.3.1"
    RIG_PRODUCT = "4.3.3"
    DEVIATION = "4.3.6"
    OTHER = ""  # an instrument or a point, which `Subject.name` gives

    @property
    def clause(self) -> str | None:
        """The clause of SM.1140 that asks for it, if there is one."""
        return self.value if self.value[:1].isdigit() else None


@dataclass(frozen=True)
class Subject:
    """One thing to prove, such as the level of path f1, or the scale of the localizer's needle."""

    kind: Kind
    service: str | None = None
    path: str | None = None
    name: str | None = None

    def __str__(self) -> str:
        return " ".join(filter(None, (self.service, self.kind.value, self.path, self.name)))

    @classmethod
    def of(cls, subject: object) -> "Subject":
        """The subject itself, or the one that a journal or the rig gives as text."""
        if isinstance(subject, Subject):
            return subject
        text, kinds = str(subject), {kind.value: kind for kind in Kind if kind.value}
        first, _, second = text.partition(" ")
        if text in kinds:
            return cls(kinds[text])
        if first in kinds:
            return cls(kinds[first], path=second)
        return cls(kinds[second], first) if second in kinds else cls(Kind.OTHER, name=text)


@dataclass(frozen=True)
class Finding:
    """What a proof found on one subject. `passed` is None where it could not tell."""

    subject: Subject
    passed: bool | None
    note: Note


def meter_errors_db(findings: Iterable[Finding]) -> dict[str, float]:
    """By path: what a meter last read, less the level that was set."""
    return {
        each.subject.path: each.note.values["found"]
        for each in findings
        if each.subject.kind is Kind.LEVEL and each.subject.path and each.passed
    }


@dataclass(frozen=True)
class Estimate:
    """A level in dB and its standard error. The error is 0 if the level is out of reach."""

    db: float
    sigma_db: float


@dataclass(frozen=True)
class SetUp:
    """How the receiver is set. `path` is given only for readings that depend on the rig's noise."""

    service: str
    is_narrow: bool = False
    is_squelched: bool = False
    path: str | None = None


@dataclass(frozen=True)
class Monitored:
    """Names one level at which the receiver reacts. `off_notches`: it was tuned away from them."""

    set_up: SetUp
    subject: Subject
    off_notches: bool = False


@dataclass
class References:
    """What the bench read at its last full verification. Later proofs look for a drift."""

    levels: dict[Monitored, Estimate] = field(default_factory=dict)
    channels_hz: dict[SetUp, int] = field(default_factory=dict)  # of the wanted level's reading
    two_sigma_ua: dict[SetUp, float] = field(default_factory=dict)  # with a strong wanted signal
    scale_proved_by_hand: set[SetUp] = field(default_factory=set)
    rig_product_dbm: float | None = None  # the rig's own product, from two carriers of 0 dBm

    def update(self, newer: "References") -> None:
        self.levels |= newer.levels
        self.channels_hz |= newer.channels_hz
        self.two_sigma_ua |= newer.two_sigma_ua
        self.scale_proved_by_hand |= newer.scale_proved_by_hand
        if newer.rig_product_dbm is not None:
            self.rig_product_dbm = newer.rig_product_dbm


def tenths(value: float) -> float:
    """A finding gives its figures to one decimal, and zero with no sign."""
    return round(value, 1) + 0.0
