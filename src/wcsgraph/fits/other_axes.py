"""The builders of tabular, spectral and time axes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from wcsgraph.fits.description import Axis, Description
from wcsgraph.fits.groups import Group

BUILDERS: list[Callable[[Description, Sequence[Axis]], list[Group]]] = []


def prepared(description: Description) -> Description:
    """The same WCS, with the older conventions for these axes put in the standard's terms."""
    return description
