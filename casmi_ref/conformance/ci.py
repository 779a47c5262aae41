"""Write a report as JUnit XML, for a CI server."""

from collections import Counter
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from casmi_ref.common.text import printable
from casmi_ref.conformance.mistakes import explain_mistake
from casmi_ref.conformance.report import Report, kit_versions

_JUNIT_TAGS = {"pass": "", "fail": "failure", "unsupported": "skipped"}


def format_junit(report: Report) -> str:
    """Write a test suite for each profile. An unsupported case is skipped. A crash is an error."""
    root = Element("testsuites", name="casmi-conformance")
    facts = {"implementation": report.implementation, **kit_versions()}
    for profile in report.tallies("profile"):
        suite = SubElement(root, "testsuite", name=profile)
        properties = SubElement(suite, "properties")
        for name, value in facts.items():
            SubElement(properties, "property", name=name, value=_xml_text(str(value)))
        for case in (case for case in report.results if case.profile == profile):
            test = SubElement(suite, "testcase", classname=profile, name=case.id)
            if tag := _JUNIT_TAGS.get(case.verdict, "error"):
                cause = f"; {case.cause}: {explain_mistake(case.cause)}" if case.cause else ""
                element = SubElement(test, tag, message=_xml_text(case.message))
                element.text = f"{case.verdict}; {', '.join(case.clauses)}{cause}"
    if not report.ok and not report.failures:
        # Without this, a server that reads only the XML would show the run as green.
        suite = SubElement(root, "testsuite", name="run")
        test = SubElement(suite, "testcase", classname="run", name="passed_something")
        SubElement(test, "failure", message="No case passed.")
    totals = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for group in (root, *root):
        tags = Counter(element.tag for element in group.iter())
        group.attrib |= {name: str(tags[tag]) for name, tag in totals.items()}
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n'


def _xml_text(text: str) -> str:
    """Replace the characters that XML forbids: control characters, U+FFFE and U+FFFF."""
    return printable(text).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")
