"""Reports for continuous integration: a comparison with an earlier run, and JUnit XML."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import get_args
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from casmi_ref.common.errors import DataError
from casmi_ref.common.text import listed, printable
from casmi_ref.conformance.cases import Case
from casmi_ref.conformance.judge import CaseVerdict
from casmi_ref.conformance.mistakes import explain_mistake
from casmi_ref.conformance.report import Report, describe_failures, describe_verdict, join_blocks

_JUNIT_TAGS = {"pass": "", "fail": "failure", "unsupported": "skipped"}
_FAILURES_LISTED = 12


def read_earlier_run(path: Path, cases: Sequence[Case]) -> dict[str, str]:
    """Read each case's verdict from the output of an earlier `run --json` or `grade --json`."""
    advice = "Give --expect the output of an earlier run with --json and the same cases."
    try:
        verdicts = {case["id"]: case["verdict"] for case in json.loads(path.read_bytes())["cases"]}
    except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
        cause = error.strerror if isinstance(error, OSError) else "It is not a list of verdicts"
        raise DataError(f"Cannot read {path}: {cause}. {advice}") from error
    if not any(verdicts.get(case.id) in get_args(CaseVerdict) for case in cases):
        raise DataError(f"{path} has a verdict on none of these cases. {advice}")
    return verdicts


def compare_runs(earlier: Mapping[str, str], report: Report) -> dict[str, list[str]]:
    """Sort the ids of cases by what has changed. Only "worse" counts against this run."""
    old = [(case, earlier[case.id]) for case in report.results if case.id in earlier]
    return {
        "worse": [case.id for case, was in old if was == "pass" != case.verdict],
        "better": [case.id for case, was in old if was != "pass" == case.verdict],
        "new": [case.id for case in report.results if case.id not in earlier],
        "newly_failing": [case.id for case, was in old if was == "unsupported" and case.failed],
        "left_out": sorted(earlier.keys() - {case.id for case in report.results}, key=str),
    }


def format_changes(changes: Mapping[str, list[str]], report: Report) -> str:
    """Write the verdict on a comparison, why cases got worse, and the changed ids."""
    cases, worse = {case.id: case for case in report.results}, changes["worse"]
    counts = ", ".join(f"{len(ids)} {k.replace('_', ' ')}" for k, ids in changes.items() if ids)
    lines = [f"{'WORSE' if worse else 'NO WORSE'} than the earlier run: {counts or 'no change'}"]
    lines += describe_failures([cases[name] for name in worse], report)
    for kind in ("worse", "better", "new", "newly_failing"):
        if names := [f"{name} ({cases[name].verdict})" for name in changes[kind]]:
            # One bug can fail hundreds of cases, which would push the verdict off the screen.
            most = _FAILURES_LISTED if kind in ("worse", "newly_failing") else len(names)
            lines.append(f"{kind.replace('_', ' ').capitalize()}: {listed(names, most)}")
    return join_blocks(lines, ["This run by itself:", *describe_verdict(report)])


def format_junit(report: Report) -> str:
    """Write a test suite for each profile. An unsupported case is skipped. A crash is an error."""
    root = Element("testsuites", name="casmi-conformance")
    facts = {"implementation": report.implementation, **report.to_dict()["kit"]}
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
