"""Write the manifest of FORMAT_VERSION from the schemas: run it after adding one."""

import yaml

from wcsgraph.asdf.extension import (
    FORMAT_VERSION,
    MANIFEST_URI,
    ROOT_URI,
    schemas_folder,
    version_in,
)


def manifest():
    """It has the newest version of each tag."""
    paths = sorted((schemas_folder() / "tags").glob("*.yaml"), key=version_in)
    newest = {path.stem.rpartition("-")[0]: path for path in paths}
    schemas = {path.stem: yaml.safe_load(path.read_text()) for path in sorted(newest.values())}
    return {
        "id": MANIFEST_URI,
        "extension_uri": f"{ROOT_URI}/extensions/wcsgraph-{FORMAT_VERSION}",
        "title": "wcsgraph's graphs, frames and transforms",
        "tags": [
            {"tag_uri": f"{ROOT_URI}/tags/{name}", "schema_uri": schema["id"]}
            for name, schema in schemas.items()
            if not name.startswith("definitions-")
        ],
    }


if __name__ == "__main__":
    path = schemas_folder() / "manifests" / f"wcsgraph-{FORMAT_VERSION}.yaml"
    path.write_text(
        "# Written by tools/write_manifest.py.\n" + yaml.dump(manifest(), sort_keys=False)
    )
