"""Every service that can be measured, by name."""

from procedures.services.com.service import COM
from procedures.services.definition import ServiceDefinition
from procedures.services.gbas.service import GBAS
from procedures.services.ils_vor.service import LOCALIZER, VOR

SERVICES: dict[str, ServiceDefinition] = {each.name: each for each in (LOCALIZER, VOR, GBAS, COM)}


def sm1140_services() -> tuple[str, ...]:
    """The names of the services that SM.1140 covers."""
    return tuple(name for name, each in SERVICES.items() if each.is_in_sm1140)
