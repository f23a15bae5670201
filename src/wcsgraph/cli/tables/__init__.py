"""Tables of points, read and written a batch of rows at a time.

Each format copies its own rows as they are stored, and adds the new columns after them.
"""

from wcsgraph.cli.tables.base import Added, Batch, PointTable, Results
from wcsgraph.cli.tables.reading import opened_table
from wcsgraph.cli.tables.saving import format_for, write_table
from wcsgraph.cli.tables.text import TypedPoints

__all__ = [
    "Added",
    "Batch",
    "PointTable",
    "Results",
    "TypedPoints",
    "format_for",
    "opened_table",
    "write_table",
]
