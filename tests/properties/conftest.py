"""Seeded and quick. For a long search, set PROPERTY_EFFORT to a factor such as 20."""

import os

import pytest
from hypothesis import HealthCheck, Phase, settings

import wcsgraph as wg

settings.register_profile(
    "seeded",
    max_examples=30 * int(os.environ.get("PROPERTY_EFFORT", "1")),
    derandomize=True,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # the cases are small, and slow to shrink
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def numpy_engine():
    """Compiling each random formula would take most of the time."""
    with wg.options(engine="numpy"):
        yield
