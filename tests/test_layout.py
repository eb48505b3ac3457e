"""The shape of the source. import-linter holds the layers; these hold what it cannot."""

import ast
import itertools
import re
from collections import Counter

import grimp
import pytest

from feedcore.process.own_packages import PACKAGES
from tests.support import CHECKOUT

SOURCES = [file for package in PACKAGES for file in (CHECKOUT / package).rglob("*.py")]


def nodes(file, kind):
    return [node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, kind)]


def folder_of(module):
    return module if CHECKOUT.joinpath(*module.split(".")).is_dir() else module.rpartition(".")[0]


def test_no_two_folders_import_each_other():
    """Nor a folder and one inside it."""
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    edges = {
        (folder_of(module), folder_of(imported))
        for module in graph.modules
        for imported in graph.find_modules_directly_imported_by(module)
    }
    assert ("controller.core", "controller.core.guards") in edges
    assert [(a, b) for a, b in edges if a < b and (b, a) in edges] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_has_at_most_six_loose_modules(package):
    assert 0 < len(list((CHECKOUT / package).glob("*.py"))) <= 6


@pytest.mark.parametrize("package", PACKAGES)
def test_the_tests_have_the_same_tree(package):
    tests = CHECKOUT / "tests"
    folders = {file.parent.relative_to(tests) for file in (tests / package).rglob("test_*.py")}
    assert folders and [folder for folder in folders if not (CHECKOUT / folder).is_dir()] == []


def test_no_two_classes_share_a_name():
    names = Counter(node.name for file in SOURCES for node in nodes(file, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_nobody_sets_the_state_of_a_guard():
    guards = r"\b_?(arming|teacher|wear|trust|repeats|engagement|ceilings|tool|silence)\."
    outside = [file for file in SOURCES if "controller" in file.parts[len(CHECKOUT.parts) :]]
    setting = [
        f"{file.name}: {ast.unparse(node)}"
        for file in outside
        for node in nodes(file, ast.Attribute | ast.Subscript)
        if isinstance(node.ctx, ast.Store) and re.search(guards, ast.unparse(node))
        # The wear guard keeps a record of its own for each tool.
        if file.name != "wear.py"
    ]
    assert setting == []


def test_the_manual_names_only_files_that_exist():
    pages = itertools.chain((CHECKOUT / "docs").glob("*.md"), [CHECKOUT / "README.md"])
    text = "".join(page.read_text() for page in pages)
    # Those alone on a line are the examples of files to add.
    paths = re.findall(rf"(?<=[ (])`((?:tests|{'|'.join(PACKAGES)})/[\w/.-]*)`", text)
    assert len(paths) > 10 and [path for path in paths if not (CHECKOUT / path).exists()] == []
