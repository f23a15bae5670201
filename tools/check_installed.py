"""What check_wheel.py runs in its environment, on a FITS image and the ASDF file made from it."""

import sys
from importlib.resources import files
from pathlib import Path

import yaml

import asdf
import wcsgraph as wg

image, converted = map(Path, sys.argv[1:])
package = files("wcsgraph")
assert Path(wg.__file__).is_relative_to(sys.prefix), "This is not the installed package."
assert (package / "py.typed").is_file()
for name in wg.__all__:
    getattr(wg, name)  # needs no extra

resources = asdf.get_config().resource_manager
for manifest in (package / "schemas" / "manifests").iterdir():
    for tag in yaml.safe_load(manifest.read_bytes())["tags"]:
        assert tag["schema_uri"] in resources, f"{tag['schema_uri']} is not shipped."

asdf.get_config().validate_on_read = True
with asdf.open(converted) as file:
    assert file["wcs"] == wg.from_fits(image, hdu=1)

broken = Path("broken.asdf")
broken.write_bytes(converted.read_bytes().replace(b" lonpole:", b" lonpolo:"))
try:
    asdf.open(broken)
except asdf.ValidationError:
    pass
else:
    sys.exit("A misspelt field passed: the schemas are not applied.")
