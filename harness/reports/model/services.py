"""Which services a run has, and whose limits each is compared with."""

from collections.abc import Iterable
from functools import cache

from harness.journal.run import RunRecord
from harness.reports.text.words import TERMINAL
from procedures.measure.method import Method
from procedures.measure.service import indicator_of
from procedures.model.points import Point
from procedures.services.registry import SERVICES
from procedures.sm1140.deviation import NEEDLE

SOURCE_COLUMNS = ("dial_mhz", "limit_source", "planning_source")


def services_of(run: RunRecord) -> tuple[str, ...]:
    """The services that have points in the run."""
    return tuple(dict.fromkeys(point.service for point in run.points.values()))


def outside_sm1140(services: Iterable[str]) -> list[str]:
    """The services that navbench measures by a procedure of its own."""
    return [service for service in services if not SERVICES[service].is_in_sm1140]


def has_criteria(run: RunRecord) -> bool:
    """Whether the plan's `criterion`, or another, applies to any of its services."""
    return any(SERVICES[service].criteria for service in services_of(run))


def is_read_by_needle(points: Iterable[Point], method: Method) -> bool:
    return any(indicator_of(point, method).name == NEEDLE for point in points)


@cache
def limit_sources(service: str) -> dict[str, str | None]:
    """Whose limits the `icao` and `sm1009` columns hold for this service."""
    words = TERMINAL.about(service)
    return {
        "limit_source": words.term("authority"),
        "planning_source": words.term("planner") or None,
    }


def sources(point: Point) -> dict[str, str | None]:
    return {"dial_mhz": point.channel.dial_mhz, **limit_sources(point.service)}
