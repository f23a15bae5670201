"""``python -m wcsgraph.cli``."""

from wcsgraph.cli import app

app(prog_name="wcsgraph")
