"""The builders of tabular, spectral and time axes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from wcsgraph.fits.description import Axis, Description
from wcsgraph.fits.groups import Group
from wcsgraph.fits.iraf_spectra import in_standard_terms, multispec_groups
from wcsgraph.fits.spectral import log_groups, spectral_groups
from wcsgraph.fits.tabular import tabular_groups
from wcsgraph.fits.time import time_groups

# A table may hold axes of any kind, so it comes first.
BUILDERS: list[Callable[[Description, Sequence[Axis]], list[Group]]] = [
    tabular_groups,
    multispec_groups,
    spectral_groups,
    time_groups,
    log_groups,
]


def prepared(description: Description) -> Description:
    """The same WCS, with the older conventions for these axes put in the standard's terms."""
    return in_standard_terms(description)
