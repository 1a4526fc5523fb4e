"""Every service that can be measured. A new one is added here."""

from instruments.quantities import Service
from procedures.measure.service import ServiceSpec
from procedures.model.points import Point
from procedures.services.com import service as com
from procedures.services.gbas import service as gbas
from procedures.services.ils_vor.service import SPECS as NEEDLES
from procedures.services.limit_checks import limit_checks as needle_checks

__all__ = ["NEEDLES", "SERVICES", "limit_checks"]

_SPECS: tuple[ServiceSpec, ...] = (*NEEDLES.values(), gbas.GBAS, com.COM)
SERVICES = {spec.name: spec for spec in _SPECS}
_OWN_CHECKS = {Service.GBAS: gbas.limit_checks, Service.COM: com.limit_checks}


def limit_checks(
    service: Service,
    preemphasis_us: int = 50,
    modulate_flag_checks: bool = False,
    wanted_dbm: float | None = None,
) -> list[Point]:
    """What must be measured before a receiver can be said to meet the service's limits."""
    if own := _OWN_CHECKS.get(service):
        return own(wanted_dbm or SERVICES[service].reference_dbm, preemphasis_us)
    return needle_checks(service, preemphasis_us, modulate_flag_checks)
