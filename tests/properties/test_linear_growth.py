"""Ten times the steps or frames take about ten times the work, counted in function calls."""

import cProfile
import pstats
import runpy
from pathlib import Path

import pytest

SCALING = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "scaling.py"))


def calls_of(task):
    profile = cProfile.Profile()
    profile.runcall(task)
    return pstats.Stats(profile).total_calls


@pytest.mark.usefixtures("numpy_engine")
@pytest.mark.parametrize(("kind", "size"), [("chain_tasks", 10), ("graph_tasks", 30)])
def test_work_grows_linearly(kind, size, tmp_path):
    _warm_up, small, large = (
        {label: calls_of(task) for label, task in SCALING[kind](count, tmp_path)}
        for count in (size, size, 10 * size)
    )
    growth = {label: large[label] / small[label] for label in small}
    assert max(growth.values()) < 13, growth
