"""Install the package outside the checkout, into an empty environment, and use it there.

With no argument it builds the sdist, and the wheel from that. Or give what pip should install, such
as git+file:///path/to/wcsgraph.
"""

import re
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command, folder):
    subprocess.run(command, cwd=folder, check=True)


def built_wheel(folder):
    """The wheel from the sdist, which must hold the same files as one from the checkout."""
    build = sys.executable, "-m", "build", "--quiet", ROOT, "--outdir"
    run(*build, "from_sdist", folder=folder)
    run(*build, "direct", "--wheel", folder=folder)
    wheels = [next((folder / name).glob("*.whl")) for name in ("from_sdist", "direct")]
    one, other = (set(zipfile.ZipFile(wheel).namelist()) for wheel in wheels)
    if one != other:
        sys.exit(f"Only one of the two wheels has {sorted(one ^ other)}.")
    return wheels[0]


def main(folder, package):
    venv.create(folder / "env", with_pip=True)
    python, wcsgraph = (folder / "env" / "bin" / name for name in ("python", "wcsgraph"))
    pip = python, "-m", "pip", "--quiet", "--disable-pip-version-check"
    run(*pip, "install", "--no-compile", package or built_wheel(folder), folder=folder)

    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = "".join(re.findall(r"^```python\n(.*?)^```", readme, re.DOTALL | re.MULTILINE))
    run(python, "-I", "-c", example, folder=folder)

    image = next(folder.glob("env/lib/*/site-packages/astropy/wcs/tests/data/j94f05bgq_flt.fits"))
    run(wcsgraph, "convert", f"{image}[1]", "converted.asdf", folder=folder)
    run(python, "-I", ROOT / "tools" / "check_installed.py", image, "converted.asdf", folder=folder)
    print("The installed package works.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1] if sys.argv[1:] else None)
