"""The verdict as test suites: one for the whole run, and one for each service."""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.reports.model import answer
from harness.reports.model.judged_run import JudgedRun
from harness.reports.text.words import Words
from procedures.judging.ruling import Part, part_of
from procedures.judging.verdict import Verdict
from procedures.model.points import Mechanism
from procedures.services.registry import SERVICES


@dataclass(frozen=True)
class Case:
    """One test case of `junit.xml`. `verdict` is a value of `Verdict`."""

    name: str
    verdict: str
    message: str
    details: list[str]


def suites(judged: JudgedRun, words: Words) -> dict[str, list[Case]]:
    """The cases of each suite, by the suite's name."""
    details = [*(answer.sentence(judged, each, words) for each in judged.failed)]
    remedies = answer.remedies(judged, words)
    because, verdict = answer.because(judged, words), judged.ruling.verdict.value
    return {
        "verdict": [Case(words("verdict.test_name"), verdict, because, details + remedies)],
        **{
            SERVICES[service].label: list(_cases(judged, service, remedies, words.about(service)))
            for service in judged.ruling.services
        },
    }


def _cases(judged: JudgedRun, service: str, remedies: list[str], words: Words) -> Iterator[Case]:
    """A case for each kind of check that a pass needs, and for each mechanism with no limit."""
    listed = [each for each in (*judged.failed, *judged.undecided) if each.point.service == service]
    for line in answer.part_lines(judged, words, service):
        own = [each for each in listed if part_of(each.point) is line.part]
        own = own or [each for each in line.checks if each.verdict is not Verdict.PASS]
        details = [answer.sentence(judged, each, words) for each in own]
        yield Case(line.name, line.verdict.value, line.gist(words), details or remedies)
    measured = {each.point.mechanism for each in judged.measured if each.point.service == service}
    for mechanism in Mechanism:
        if mechanism in measured and mechanism.value not in tuple(Part):
            name = words(f"mechanism.{mechanism}")
            yield Case(name, Verdict.NOT_JUDGED.value, words("verdict.no_limit"), [])
