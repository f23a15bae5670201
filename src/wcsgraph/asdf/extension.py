"""The entry points by which asdf finds our tags and schemas."""

from pathlib import Path
from typing import Any

from asdf.extension import ManifestExtension
from asdf.resource import DirectoryResourceMapping

ROOT_URI = "asdf://wcsgraph"
FORMAT_VERSION = "1.0.0"
MANIFEST_URI = f"{ROOT_URI}/manifests/wcsgraph-{FORMAT_VERSION}"


def schemas_folder() -> Path:
    """Inside the package when installed from a wheel, and beside ``src`` in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "schemas" if (package / "schemas").is_dir() else package.parents[1] / "schemas"


def get_resource_mappings() -> list[Any]:
    return [
        DirectoryResourceMapping(schemas_folder() / "manifests", f"{ROOT_URI}/manifests"),
        DirectoryResourceMapping(schemas_folder() / "tags", f"{ROOT_URI}/schemas"),
    ]


def get_extensions() -> list[Any]:
    from wcsgraph.asdf.converters import converters

    return [ManifestExtension.from_uri(MANIFEST_URI, converters=converters())]
