"""Which kinds of service a run has, and whose limits each is set against."""

from functools import cache

from harness.journal.run import RunRecord
from harness.reports.text.words import TERMINAL
from instruments.quantities import Service
from procedures.model.points import Point

SOURCE_COLUMNS = ("dial_mhz", "limit_source", "planning_source")


def services_of(run: RunRecord) -> tuple[Service, ...]:
    """Those that have points."""
    return tuple(dict.fromkeys(point.service for point in run.points.values()))


def has_needle(run: RunRecord) -> bool:
    return any(point.spec.has_needle for point in run.points.values())


def has_detector(run: RunRecord) -> bool:
    """In place of a needle, for any of its services."""
    return not all(point.spec.has_needle for point in run.points.values())


@cache
def limit_sources(service: Service) -> dict[str, str | None]:
    """What the `icao` and `sm1009` columns hold for it."""
    words = TERMINAL.about(service)
    return {
        "limit_source": words.term("authority"),
        "planning_source": words.term("planner") or None,
    }


def sources(point: Point) -> dict[str, str | None]:
    return {"dial_mhz": point.channel.dial_mhz, **limit_sources(point.service)}
