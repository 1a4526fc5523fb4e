"""What a verdict rests on: each service's criterion, conditions and readings of the texts."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from harness.journal.run import RunRecord
from harness.reports.model.cautions import Caution
from harness.reports.model.services import has_detector, has_needle, limit_sources, services_of
from harness.reports.text.words import Words, catalogue
from instruments.quantities import Service
from procedures.judging.requirements import easier_or_harder
from procedures.measure.method import AudioSettings, Method
from procedures.model.points import Point
from procedures.services import SERVICES


def _own(services: Iterable[Service]) -> list[Service]:
    """Those that SM.1140 has no procedure for."""
    return [service for service in services if not SERVICES[service].has_needle]


def _names(services: Iterable[Service], words: Words, between: str = " / ") -> str:
    return between.join(words(f"service.{service}") for service in services)


def _detectors(points: Iterable[Point], method: Method) -> list[str]:
    own = (point.spec.detector(point, method) for point in points if not point.spec.has_needle)
    return sorted({detector.name for detector in own if detector})


def procedure_text(services: Iterable[Service], words: Words) -> str:
    """Empty if SM.1140 covers them all."""
    names = _names(_own(services), words, f" {words('page.or')} ")
    return names and words("because.own_procedure", services=names)


def criterion_text(points: Iterable[Point], method: Method, words: Words) -> str:
    """Of those of these points that have no needle."""
    audio = method.audio
    settings = {
        "measure": words(f"audio.{audio.measure}"),
        "weighting": words(f"audio.{audio.weighting}"),
        "db": audio.threshold_db,
        "depth": 100 * audio.am_depth,
    }
    return "; ".join(words(f"detector.{name}", **settings) for name in _detectors(points, method))


def _of(run: RunRecord, service: Service) -> list[Point]:
    return [point for point in run.points.values() if point.service is service]


def rule_text(run: RunRecord, criterion: str, words: Words) -> str:
    """Of all its services. `criterion` is the needle's."""
    rules = [words(f"criterion.{criterion}")] * has_needle(run)
    for service in _own(services_of(run)):
        rule = criterion_text(_of(run, service), run.method, words)
        rules.append(f"{words(f'service.{service}')}: {rule}")
    return " · ".join(rules)


def readings(run: RunRecord, words: Words) -> list[str]:
    """Where a run has several kinds of service, each says whose it is."""
    services, voices = services_of(run), catalogue("service_words")
    own = _own(services)
    groups = [
        ([each for each in services if each not in own], catalogue()),
        (own, voices["own"]),
        *(([service], voices[service]) for service in own),
    ]
    lines = []
    for whose, texts in (group for group in groups if group[0]):
        names = _names(whose, words) * (len(whose) < len(services))
        lead = names and f"{names[0].upper()}{names[1:]}: "
        lines += [lead + words.about(whose)(f"reading.{key}") for key in texts["reading"]]
    return lines


def plan_cautions(points: Collection[Point], method: Method) -> Iterator[Caution]:
    for service in _own(dict.fromkeys(point.service for point in points)):
        own = [point for point in points if point.service is service]
        if "audio" in _detectors(own, method):
            yield from _unusual(service, own, method.audio)
            yield from [Caution("may_mute")] * method.audio.may_mute
        yield Caution("unverified", {"service": service})


def _unusual(service: Service, points: list[Point], audio: AudioSettings) -> Iterator[Caution]:
    """A pass is earned at the level of the checks, whatever the thresholds were measured at."""
    heard = [point for point in points if point.wanted_dbm is not None]
    weakest = min([p for p in heard if p.is_check] or heard, key=lambda p: p.wanted_dbm or 0.0)
    for code, easier in (("easier", True), ("harder", False)):
        if changed := [
            (name, {"found": found, "usual": due})
            for name, found, due, is_easier in easier_or_harder(weakest, audio)
            if is_easier == easier
        ]:
            yield Caution(code, {"service": service, "conditions": changed})


def result_cautions(run: RunRecord) -> Iterator[Caution]:
    causes = Counter(
        cause
        for result in run.results.values()
        for cause in {result.cause, *(hold.cause for hold in result.holds or ())}
    )
    counts = {
        "muted": causes["muted"],
        "gated": causes["sinad"] * (run.method.audio.measure == "sn"),
    }
    return (Caution(code, {"count": count}) for code, count in counts.items() if count)


def figures(run: RunRecord, words: Words) -> dict[str, Any]:
    """For `summary.json`."""
    if not has_detector(run):
        return {}
    by_service = {}
    for service in _own(services_of(run)):
        points = _of(run, service)
        by_service[service.value] = {
            "criterion": criterion_text(points, run.method, words),
            "wanted_dbm": sorted({p.wanted_dbm for p in points if p.wanted_dbm is not None}),
            **limit_sources(service),
            "unverified": Caution("unverified", {"service": service}).text(words),
        }
    return {
        "procedure": procedure_text(services_of(run), words),
        "basis": by_service,
        "readings": readings(run, words),
    }
