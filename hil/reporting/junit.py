"""Results as JUnit XML, for CI systems."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol
from xml.etree import ElementTree

from hil.judging.checks import CheckResult
from hil.judging.result import Verdict

Unrun = tuple[str, str, str]
"""A scenario without a result: its name, "skipped" or "error", and the reason."""

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Judged(Protocol):
    @property
    def scenario(self) -> str: ...
    @property
    def verdict(self) -> Verdict: ...
    @property
    def problem(self) -> str | None: ...
    @property
    def duration_s(self) -> float: ...
    @property
    def checks(self) -> list[CheckResult]: ...


def write_junit(results: Sequence[Judged], path: Path, unrun: Sequence[Unrun] = ()) -> None:
    path.write_text(junit_text(results, unrun), encoding="utf-8", newline="\n")


def junit_text(results: Sequence[Judged], unrun: Sequence[Unrun] = ()) -> str:
    root = ElementTree.Element("testsuites", name="feedbench")
    for result in results:
        root.append(_suite(result))
    for name, outcome, reason in unrun:
        suite = ElementTree.SubElement(root, "testsuite", name=name)
        case = ElementTree.SubElement(suite, "testcase", classname=name, name="Run")
        ElementTree.SubElement(case, outcome, message=reason)
        _count(suite)
    _count(root)
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    declaration = '<?xml version="1.0" encoding="utf-8"?>'
    return f"{declaration}\n{_NOT_XML.sub('?', text)}\n"


def _suite(result: Judged) -> ElementTree.Element:
    suite = ElementTree.Element("testsuite", name=result.scenario, time=f"{result.duration_s:g}")
    properties = ElementTree.SubElement(suite, "properties")
    for key in ("verdict", "mode", "seed", "law"):
        ElementTree.SubElement(properties, "property", name=key, value=str(getattr(result, key)))
    for check in result.checks:
        case = ElementTree.SubElement(suite, "testcase", classname=result.scenario, name=check.name)
        finding = f"{check.value_text}; required {check.limits_text}"
        finding += f"; worst in part {check.part}" if check.part else ""
        # An invalid run proves nothing either way, so none of its checks passes or fails.
        if result.problem and (result.verdict == "invalid" or check.passed or check.value is None):
            ElementTree.SubElement(case, "error", message=result.problem)
        elif not check.passed:
            ElementTree.SubElement(case, "failure", message=finding)
        ElementTree.SubElement(case, "system-out").text = finding
    _count(suite)
    return suite


def _count(element: ElementTree.Element) -> None:
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for attribute, tag in tags.items():
        element.set(attribute, str(len(element.findall(f".//{tag}"))))
