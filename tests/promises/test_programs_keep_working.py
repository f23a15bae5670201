"""A program written against a release keeps working in every later one."""

import ast
from pathlib import Path

import pytest

import wcsgraph as wg
from promises.surface import MODULES, breaks, recorded, surface


def test_nothing_that_was_released_is_removed_or_changed():
    assert breaks(recorded(), surface()) == []


def test_nothing_becomes_public_by_accident():
    assert surface() == recorded(), "If it is meant, record it with `make freeze`."


def test_no_other_module_has_public_names():
    def has_all(path):
        nodes = ast.parse(path.read_bytes()).body
        return any(isinstance(n, ast.Assign) and ast.unparse(n.targets) == "__all__" for n in nodes)

    exporting = set(filter(has_all, Path(wg.__file__).parent.rglob("*.py")))
    assert exporting == {Path(module.__file__) for module in MODULES.values()}


@pytest.mark.parametrize(
    ("new", "is_break"),
    [
        ("a b=1 * c=2", False),
        ("a=0 b=1 d=3 c=2 * e=4 **more", False),
        ("a * c=2", True),
        ("a b=1", True),
        ("b=1 a=0 * c=2", True),
        ("a * b=1 c=2", True),
        ("a b * c=2", True),
        ("a b=5 * c=2", True),
        ("x b=1 * c=2", True),
        ("a b=1 * c=2 needed", True),
    ],
)
def test_a_break_is_told_from_an_addition(new, is_break):
    old = {"f": ["a", "b=1", "*", "c=2"]}
    assert bool(breaks(old, {"f": new.split(), "g": None})) == is_break
    assert breaks(old, {"g": None}) == ["f is gone"]
