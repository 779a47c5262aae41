"""A report as JUnit XML, for a CI server."""

from collections import Counter
from collections.abc import Sequence
from xml.etree import ElementTree

from casmi_ref.common.text import printable
from casmi_ref.conformance.grading.causes.mistakes import explanation
from casmi_ref.conformance.grading.report import Report
from casmi_ref.conformance.grading.verdicts import CaseResult, kit_versions


def as_junit(report: Report) -> str:
    """A test suite for each profile. An unsupported case is skipped; a crash is an error."""
    root = ElementTree.Element(
        "testsuites", _junit_counts(report.results), name="casmi-conformance"
    )
    facts = {"implementation": report.implementation, **kit_versions()}
    for profile in report.tallies("profile"):
        results = [case for case in report.results if case.profile == profile]
        suite = ElementTree.SubElement(root, "testsuite", _junit_counts(results), name=profile)
        properties = ElementTree.SubElement(suite, "properties")
        for name, value in facts.items():
            ElementTree.SubElement(properties, "property", name=name, value=_xml_text(str(value)))
        for case in results:
            test = ElementTree.SubElement(suite, "testcase", classname=profile, name=case.id)
            if tag := _junit_tag(case):
                element = ElementTree.SubElement(test, tag, message=_xml_text(case.message))
                element.text = f"{case.verdict}; {', '.join(case.clauses)}"
                element.text += f"; {case.cause}: {explanation(case.cause)}" if case.cause else ""
    if not report.ok and not report.failures:
        # Without this, a server that reads only the XML would show the run as green.
        counts = {"tests": "1", "failures": "1", "errors": "0", "skipped": "0"}
        suite = ElementTree.SubElement(root, "testsuite", counts, name="run")
        test = ElementTree.SubElement(suite, "testcase", classname="run", name="passed_something")
        ElementTree.SubElement(test, "failure", message="No case passed.")
        root.attrib |= {"tests": str(len(report.results) + 1), "failures": "1"}
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _junit_tag(case: CaseResult) -> str:
    return {"pass": "", "fail": "failure", "unsupported": "skipped"}.get(case.verdict, "error")


def _junit_counts(results: Sequence[CaseResult]) -> dict[str, str]:
    tags = Counter(map(_junit_tag, results))
    counts = {"failures": tags["failure"], "errors": tags["error"], "skipped": tags["skipped"]}
    return {name: str(count) for name, count in {"tests": len(results), **counts}.items()}


def _xml_text(text: str) -> str:
    """XML forbids control characters and these two."""
    return printable(text).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")
