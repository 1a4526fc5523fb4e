"""What a verdict rests on: each service's criterion, conditions and readings of the texts."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from harness.journal.run import RunRecord
from harness.reports.model.cautions import Caution
from harness.reports.model.services import has_criteria, limit_sources, outside_sm1140, services_of
from harness.reports.text.words import TERMINAL, Words, catalogue, catalogue_of
from procedures.judging.requirements import changed_conditions
from procedures.measure.method import Method
from procedures.measure.service import indicator_of
from procedures.model.points import Point
from procedures.model.results import Result
from procedures.services.registry import SERVICES


def _names(services: Iterable[str], words: Words, between: str = " / ") -> str:
    return between.join(words(f"service.{service}") for service in services)


def procedure_text(services: Iterable[str], words: Words) -> str:
    """The sentence that names the services outside SM.1140. It is empty if there are none."""
    names = _names(outside_sm1140(services), words, f" {words('page.or')} ")
    return names and words("because.own_procedure", services=names)


def criterion_text(points: Iterable[Point], method: Method, words: Words) -> str:
    """The interference criteria, in words, of the points that are outside SM.1140."""
    own = (indicator_of(point, method) for point in points if not point.spec.is_in_sm1140)
    indicators = {each.name: each for each in own}
    return "; ".join(
        words(f"detector.{name}", **indicators[name].wording()) for name in sorted(indicators)
    )


def _of(run: RunRecord, service: str) -> list[Point]:
    return [point for point in run.points.values() if point.service == service]


def rule_text(run: RunRecord, criterion: str, words: Words) -> str:
    """The interference criteria of all the run's services. `criterion` is the needle's."""
    rules = [words(f"criterion.{criterion}")] * has_criteria(run)
    for service in outside_sm1140(services_of(run)):
        rule = criterion_text(_of(run, service), run.method, words)
        rules.append(f"{words(f'service.{service}')}: {rule}")
    return " · ".join(rules)


def readings(run: RunRecord, words: Words) -> list[str]:
    """How navbench reads the unclear texts. A line names its services, unless it is for all."""
    services, wordings = services_of(run), catalogue("outside_sm1140")
    own = outside_sm1140(services)
    groups = [
        ([each for each in services if each not in own], catalogue()),
        (own, wordings["own"]),
        *(([service], catalogue_of(SERVICES[service]).get("about", {})) for service in own),
    ]
    lines = []
    for whose, texts in (group for group in groups if group[0]):
        names = _names(whose, words) * (len(whose) < len(services))
        lead = names and f"{names[0].upper()}{names[1:]}: "
        lines += [lead + words.about(whose)(f"reading.{key}") for key in texts.get("reading", ())]
    return lines


def service_cautions(
    points: Collection[Point], method: Method, results: Mapping[str, Result]
) -> Iterator[Caution]:
    """What each service says of its own conditions and results. A plan has no results yet."""
    for service in dict.fromkeys(point.service for point in points):
        own = [point for point in points if point.service == service]
        if SERVICES[service].reference_is_a_choice:
            yield from _unusual_conditions(service, own, method)
        causes = Counter(
            cause
            for result in (results[point.id] for point in own if point.id in results)
            for cause in {result.cause, *(each.cause for each in result.holds or ())}
        )
        counts = SERVICES[service].cautions(method, causes)
        yield from (Caution(code, {"count": count}) for code, count in counts.items() if count)
        yield from _unverified(service)


def _unverified(service: str) -> list[Caution]:
    applies = TERMINAL.about(service).has("caution.unverified")
    return [Caution("unverified", {"service": service})] * applies


def _unusual_conditions(service: str, points: list[Point], method: Method) -> Iterator[Caution]:
    """Cautions for conditions that are not the usual ones, at the limit checks' wanted level."""
    wanted = [point for point in points if point.wanted_dbm is not None]
    checks = [point for point in wanted if point.is_check] or wanted
    weakest = min(checks, key=lambda point: point.wanted_dbm or 0.0, default=None)
    conditions = changed_conditions(weakest, method) if weakest else []
    for code, is_easier in (("easier", True), ("harder", False)):
        if changed := [
            (each.name, {"found": each.found, "usual": each.usual})
            for each in conditions
            if each.is_easier == is_easier
        ]:
            yield Caution(code, {"service": service, "conditions": changed})


def figures(run: RunRecord, words: Words) -> dict[str, Any]:
    """The entries of `summary.json` for services outside SM.1140."""
    if not outside_sm1140(services_of(run)):
        return {}
    by_service = {}
    for service in outside_sm1140(services_of(run)):
        points = _of(run, service)
        by_service[service] = {
            "criterion": criterion_text(points, run.method, words),
            "wanted_dbm": sorted({p.wanted_dbm for p in points if p.wanted_dbm is not None}),
            **limit_sources(service),
            "unverified": " ".join(each.text(words) for each in _unverified(service)),
        }
    return {
        "procedure": procedure_text(services_of(run), words),
        "basis": by_service,
        "readings": readings(run, words),
    }
