"""The ``wcsgraph`` command."""

from pathlib import Path

import typer

from wcsgraph.errors import WcsError
from wcsgraph.loading import load

app = typer.Typer(no_args_is_help=True, add_completion=False)


@app.callback()
def main() -> None:
    """World coordinate systems for astronomy, as a graph of named frames."""


@app.command()
def show(file: Path, key: str | None = None) -> None:
    """Print the frames and steps of a FITS or ASDF file."""
    try:
        typer.echo(load(file, key))
    except WcsError as error:
        typer.echo(f"wcsgraph: {error}", err=True)
        raise typer.Exit(1) from None
