"""`junit.xml`: a suite for each service, with a test case for each thing that a pass needs."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from harness.reports.model import answer
from harness.reports.model.digest import JudgedRun
from harness.reports.text.words import TERMINAL
from instruments.quantities import Service
from procedures.judging.ruling import Part, part_of
from procedures.judging.verdict import Verdict
from procedures.model.points import Mechanism

_TAGS = {Verdict.FAIL: "failure", Verdict.INCONCLUSIVE: "error"}
_COUNTS = {"failures": "failure", "errors": "error", "skipped": "skipped"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit(digest: JudgedRun) -> str:
    run, ruling = digest.run, digest.ruling
    root = Element(
        "testsuites", name=f"navbench: {run.receiver_name}{' (SIMULATED)' * run.simulated}"
    )
    whole = SubElement(root, "testsuite", name="verdict", time=f"{run.bench_s:.0f}")
    properties = SubElement(whole, "properties")
    for key in ("receiver", "plan", "bench", "simulated", "verdict"):
        SubElement(properties, "property", name=key, value=str(digest.summary[key]))
    details = [*digest.summary["failures"], *digest.summary["remedies"]]
    name = digest.terminal("verdict.test_name")
    _case(whole, digest, name, ruling.verdict, digest.summary["verdict_text"], details)
    for service in ruling.services:
        _service(SubElement(root, "testsuite", name=service.label), digest, service)
    for element in (root, *root):
        element.set("tests", str(len(element.findall(".//testcase"))))
        for name, tag in _COUNTS.items():
            element.set(name, str(len(element.findall(f".//{tag}"))))
    indent(root)
    text = tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{_NOT_IN_XML.sub("?", text)}\n'


def _service(suite: Element, digest: JudgedRun, service: Service) -> None:
    words = TERMINAL.about(service)
    listed = [*answer.failures(digest), *answer.with_verdict(digest.ruling, Verdict.INCONCLUSIVE)]
    for line in answer.part_lines(digest, words, service):
        own = [c for c in listed if c.point.service is service and part_of(c.point) is line.part]
        own = own or [each for each in line.checks if each.verdict is not Verdict.PASS]
        details = [answer.sentence(digest, each, words) for each in own]
        made = words("verdict.made", made=line.made, needed=line.needed)
        message = "; ".join(filter(None, [made, line.margin])).replace("\xa0", " ")
        _case(
            suite, digest, line.name, line.verdict, message, details or digest.summary["remedies"]
        )
    measured = {each.point.mechanism for each in digest.measured if each.point.service is service}
    for mechanism in Mechanism:
        if mechanism in measured and mechanism.value not in tuple(Part):
            name = words(f"mechanism.{mechanism}")
            _case(suite, digest, name, Verdict.NOT_JUDGED, words("verdict.no_limit"), [])


def _case(
    suite: Element, digest: JudgedRun, name: str, verdict: Verdict, message: str, details: list[str]
) -> None:
    classname = f"navbench.{'simulated.' * digest.run.simulated}{suite.get('name')}"
    case = SubElement(suite, "testcase", classname=classname, name=name)
    if verdict is Verdict.PASS:
        SubElement(case, "system-out").text = message
        return
    said = f"{TERMINAL(f'verdict.{verdict}')}: {message}"
    SubElement(case, _TAGS.get(verdict, "skipped"), message=said).text = "\n".join(details)
