import runpy
from pathlib import Path

import pytest
import yaml

import asdf
from wcsgraph.asdf.converters import saved_classes
from wcsgraph.asdf.extension import MANIFEST_URI, ROOT_URI, schemas_folder, version_in

SCHEMAS = sorted(path.stem for path in (schemas_folder() / "tags").glob("*.yaml"))


def load(name):
    return asdf.schema.load_schema(f"{ROOT_URI}/schemas/{name}", resolve_references=True)


@pytest.mark.parametrize("name", SCHEMAS)
def test_each_schema_is_valid(name):
    schema = load(name)
    asdf.schema.check_schema(schema)
    assert schema["id"] == f"{ROOT_URI}/schemas/{name}"


def test_the_manifest_is_valid_and_lists_every_schema():
    manifest = yaml.safe_load(asdf.get_config().resource_manager[MANIFEST_URI])
    rules = asdf.schema.load_schema("asdf://asdf-format.org/core/schemas/extension_manifest-1.0.0")
    asdf.schema.validate(manifest, schema=rules)
    tool = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "write_manifest.py"))
    assert manifest == tool["manifest"]()


@pytest.mark.parametrize(("name", "kind"), saved_classes().items())
def test_each_public_class_has_a_schema_with_its_fields(name, kind):
    fields = set(kind._fields) if name != "composite_frame" else {"name", "members", "axes"}
    *_, newest = sorted((schemas_folder() / "tags").glob(f"{name}-*.yaml"), key=version_in)
    assert set(load(newest.stem)["properties"]) == fields
