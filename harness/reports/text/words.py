"""The report's wording and numbers, in English or Spanish."""

import re
import string
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from instruments.notes import Note
from instruments.quantities import Channel
from procedures.model.findings import Subject
from procedures.model.points import mhz_text
from procedures.services.definition import ServiceDefinition
from procedures.services.registry import SERVICES

LANGUAGES = ("en", "es")


def _read(file: Traversable) -> dict[str, Any]:
    return tomllib.loads(file.read_text(encoding="utf-8"))


@cache
def catalogue(name: str = "words") -> dict[str, Any]:
    return _read(files(__package__) / f"{name}.toml")


@cache
def catalogue_of(service: ServiceDefinition) -> dict[str, Any]:
    """A service's own texts. Those under `about` replace general ones for that service alone."""
    return _read(service.words_file) if service.words_file else {}


@cache
def _layers(about: tuple[str, ...], every: tuple[ServiceDefinition, ...]) -> list[dict[str, Any]]:
    """Where to look for a text, the most particular first."""
    wordings, own = catalogue("outside_sm1140"), [s for s in about if not SERVICES[s].is_in_sm1140]
    layers = [wordings["mixed"]] * bool(own)
    if own and len(own) == len(about):
        alone = catalogue_of(SERVICES[own[0]]).get("about", {}) if len(own) == 1 else {}
        layers = [alone, wordings["own"]]
    return [*layers, catalogue(), catalogue("notes"), *map(catalogue_of, every)]


class Words(string.Formatter):
    """Gives texts by key: `words("caution.faults", count=2)`. `typeset` prints a true minus sign.

    In a text, `{measure:audio}` looks its value up in the section `audio`, and `{mhz:decimal}`
    puts the language's decimal mark in a number that is already text.
    """

    def __init__(
        self, lang: str = "en", typeset: bool = True, services: tuple[str, ...] = ()
    ) -> None:
        self.lang = lang
        self.services = services
        self._typeset = typeset
        self._index = LANGUAGES.index(lang)
        self._marks = str.maketrans({"-": "−" if typeset else "-", ".": ".,"[self._index]})

    def __call__(self, key: str, /, **values: object) -> str:
        template = re.sub(
            r"\$(\w+)", lambda found: self.term(found[1]), self._find(key)[self._index]
        )
        template = template if self._typeset else template.replace("−", "-")
        return self.vformat(template.replace("§ ", "§\xa0"), (), values)

    def about(self, services: str | Iterable[str]) -> "Words":
        """The wording for one service, or for a run of several."""
        own = (services,) if isinstance(services, str) else tuple(dict.fromkeys(services))
        return _words(self.lang, self._typeset, own)

    def has(self, key: str) -> bool:
        section, name = key.split(".", 1)
        return any(name in each.get(section, ()) for each in self._layers)

    @property
    def _layers(self) -> list[dict[str, Any]]:
        return _layers(self.services, tuple(SERVICES.values()))

    def _find(self, key: str) -> Any:
        section, name = key.split(".", 1)
        for layer in self._layers:
            if name in layer.get(section, ()):
                return layer[section][name]
        raise KeyError(key)

    def term(self, name: str) -> str:
        """The services' words for this term, joined by "or". It is empty if none has one."""
        wordings = [self.about(service) for service in self.services] or [self]
        terms = dict.fromkeys(each(f"term.{name}") for each in wordings)
        return f" {self('page.or')} ".join(filter(None, terms))

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, int | float) and format_spec != "decimal":
            return self.number(value, format_spec or "g")
        if isinstance(value, Note):
            return self.recorded(value)
        if format_spec == "subject":
            word = Subject.of(value).kind.value
            return str(value).replace(word, catalogue("notes")["subject"].get(word, word))
        if format_spec == "decimal":
            return str(value).translate(self._marks)
        return (
            self(f"{format_spec}.{value}") if format_spec.isalpha() else format(value, format_spec)
        )

    def number(self, value: float, spec: str = "g") -> str:
        """A number with the language's decimal mark. Zero never has a sign."""
        text = format(value, spec)
        return (text if float(text) else text.lstrip("+-")).translate(self._marks)

    def mhz(self, frequency_hz: int) -> str:
        return mhz_text(frequency_hz).translate(self._marks)

    def channel(self, channel: Channel) -> str:
        """The channel in MHz, with its name on the dial if that is another number."""
        mhz = self.mhz(channel.frequency_hz)
        return self("table.dial", mhz=mhz, dial=self.dial(channel)) if channel.is_narrow else mhz

    def dial(self, channel: Channel) -> str:
        return channel.dial_mhz.translate(self._marks)

    def clause(self, clause: str) -> str:
        """Translate a clause's reference, such as `5.4.5 note 1`."""
        number, _, note = clause.partition(" note ")
        return self("table.clause_note", clause=number, note=note) if note else clause

    def join(self, items: Any) -> str:
        """Join a list. Spanish uses semicolons, since its numbers have decimal commas."""
        return (", ", "; ")[self._index].join(items)

    def recorded(self, text: str) -> str:
        """Translate a sentence that the journal keeps in English. An unknown one stays as it is."""
        if self.lang == "en":
            return str(text)
        if isinstance(text, Note) and self.has(f"note.{text.code}"):
            return self.vformat(self._find(f"note.{text.code}"), (), text.values)
        said = str(text)
        for pattern, spanish in catalogue("notes")["before_format_3"].items():
            said = re.sub(pattern, spanish, said)
        if said == text:
            return text
        return re.sub(r"(?<=\d)\.(?=\d+(°| (MHz|DDM|dBm|V)\b))", ",", said)


_words = cache(Words)
TERMINAL = Words(typeset=False)
