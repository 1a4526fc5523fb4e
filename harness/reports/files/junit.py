"""Writes `junit.xml`."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from harness.reports.model.report import Report

_TAGS = {"fail": "failure", "inconclusive": "error"}  # by verdict
_COUNTS = {"failures": "failure", "errors": "error", "skipped": "skipped"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit(report: Report) -> str:
    summary = report.summary
    root = Element(
        "testsuites", name=f"navbench: {report.receiver}{' (SIMULATED)' * report.simulated}"
    )
    for name, cases in report.suites.items():
        suite = SubElement(root, "testsuite", name=name)
        if len(root) == 1:
            suite.set("time", f"{summary['bench_seconds']:.0f}")
            properties = SubElement(suite, "properties")
            for key in ("receiver", "plan", "bench", "simulated", "verdict"):
                SubElement(properties, "property", name=key, value=str(summary[key]))
        classname = f"navbench.{'simulated.' * report.simulated}{name}"
        for case in cases:
            element = SubElement(suite, "testcase", classname=classname, name=case.name)
            if case.verdict == "pass":
                SubElement(element, "system-out").text = case.message
            else:
                said = f"{report.words(f'verdict.{case.verdict}')}: {case.message}"
                tag = _TAGS.get(case.verdict, "skipped")
                SubElement(element, tag, message=said).text = "\n".join(case.details)
    for element in (root, *root):
        element.set("tests", str(len(element.findall(".//testcase"))))
        for name, tag in _COUNTS.items():
            element.set(name, str(len(element.findall(f".//{tag}"))))
    indent(root)
    text = tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{_NOT_IN_XML.sub("?", text)}\n'
