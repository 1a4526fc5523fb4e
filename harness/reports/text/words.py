"""The report's wording and numbers, in English or Spanish."""

import re
import string
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

from instruments.quantities import Channel, Service
from procedures.model.points import mhz_text
from procedures.services import SERVICES

LANGUAGES = ("en", "es")


@cache
def catalogue(name: str = "words") -> dict[str, Any]:
    return tomllib.loads((files(__package__) / f"{name}.toml").read_text(encoding="utf-8"))


def _layers(services: tuple[Service, ...]) -> list[dict[str, Any]]:
    """Where to look for a text, the most particular first."""
    voices, own = catalogue("service_words"), [s for s in services if not SERVICES[s].has_needle]
    names = ["mixed"] * bool(own)
    if own and len(own) == len(services):
        names = [own[0].value] * (len(own) == 1) + ["own"]
    return [*(voices[name] for name in names), catalogue()]


class Words(string.Formatter):
    """`words("caution.faults", count=2)`. Without `typeset`, a minus is a hyphen."""

    def __init__(
        self, lang: str = "en", typeset: bool = True, services: tuple[Service, ...] = ()
    ) -> None:
        self.lang = lang
        self.services = services
        self._typeset = typeset
        self._layers = _layers(services)
        self._index = LANGUAGES.index(lang)
        self._marks = str.maketrans({"-": "−" if typeset else "-", ".": ".,"[self._index]})

    def __call__(self, key: str, /, **values: object) -> str:
        section, name = key.split(".", 1)
        texts: dict[str, list[str]] = next(
            (e[section] for e in self._layers if name in e.get(section, ())), {}
        )
        template = re.sub(r"\$(\w+)", lambda found: self.term(found[1]), texts[name][self._index])
        template = template if self._typeset else template.replace("−", "-")
        return self.vformat(template.replace("§ ", "§\xa0"), (), values)

    def about(self, services: Service | Iterable[Service]) -> "Words":
        """The wording for one service, or for a run of several."""
        own = (services,) if isinstance(services, Service) else tuple(dict.fromkeys(services))
        return _words(self.lang, self._typeset, own)

    def has(self, key: str) -> bool:
        section, name = key.split(".", 1)
        return any(name in each.get(section, ()) for each in self._layers)

    def term(self, name: str) -> str:
        """Empty if no service has one."""
        voices = [self.about(service) for service in self.services] or [self]
        terms = dict.fromkeys(voice(f"term.{name}") for voice in voices)
        return f" {self('page.or')} ".join(filter(None, terms))

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, int | float):
            return self.number(value, format_spec or "g")
        return format(value, format_spec)

    def number(self, value: float, spec: str = "g") -> str:
        """Zero never has a sign."""
        text = format(value, spec)
        return (text if float(text) else text.lstrip("+-")).translate(self._marks)

    def mhz(self, frequency_hz: int) -> str:
        return mhz_text(frequency_hz).translate(self._marks)

    def channel(self, channel: Channel) -> str:
        """In MHz, with the name on the dial where that is another number."""
        mhz = self.mhz(channel.frequency_hz)
        return self("table.dial", mhz=mhz, dial=self.dial(channel)) if channel.is_narrow else mhz

    def dial(self, channel: Channel) -> str:
        return channel.dial_mhz.translate(self._marks)

    def join(self, items: Any) -> str:
        """A comma would be lost among decimal commas."""
        return (", ", "; ")[self._index].join(items)

    def recorded(self, text: str) -> str:
        """A sentence that the journal keeps in English. One that is not known stays as it is."""
        if self.lang == "en":
            return text
        said = text
        for pattern, spanish in catalogue()["recorded"].items():
            said = re.sub(pattern, spanish, said)
        if said == text:
            return text
        return re.sub(r"(?<=\d)\.(?=\d+(°| (MHz|DDM|dBm|V)\b))", ",", said)


_words = cache(Words)
TERMINAL = Words(typeset=False)
