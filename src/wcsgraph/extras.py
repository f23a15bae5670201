"""Optional packages, which are imported when they are first used."""

from importlib import import_module
from typing import Any

from wcsgraph.errors import WcsError


def require(module: str, extra: str) -> Any:
    """The module, or an error that names the extra of wcsgraph that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise WcsError(
            f"This needs {module.partition('.')[0]}, which can't be imported ({error}). "
            f"Install the extra {extra!r}: pip install 'wcsgraph[{extra}]'"
        ) from error
