"""The kit that every page is built from: a base template, a style sheet, macros and script."""

import json
from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, PrefixLoader, StrictUndefined
from markupsafe import Markup

from harness.files import without_control_codes


def render(package: str, template: str, /, **values: Any) -> str:
    """Render a template of the package's `templates` folder. It finds the kit under `kit/`."""
    return without_control_codes(_environment(package).get_template(template).render(**values))


@cache
def _environment(package: str) -> Environment:
    kit = PrefixLoader({"kit": PackageLoader("harness.reports.html", "kit")})
    environment = Environment(
        loader=ChoiceLoader([kit, PackageLoader(package)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"script_json": _script_json, "css_text": _css_text}
    return environment


def _script_json(value: object) -> Markup:
    """JSON for a script element. Each `<` is escaped, so that nothing can end the element."""
    text = json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


def _css_text(text: str) -> Markup:
    return Markup("".join(f"\\{ord(character):06x}" for character in text))
