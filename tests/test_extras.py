"""Without an optional package, what needs it names the extra that installs it."""

import re
import sys
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import wcsgraph as wg
from wcsgraph.cli import app

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
HEADER = {"NAXIS": 2, "NAXIS1": 9, "NAXIS2": 9, "CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN"}


def hide(package, monkeypatch):
    for name in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, name, None)


@pytest.mark.parametrize(
    ("package", "extra", "use"),
    [
        ("dask", "dask", lambda graph: graph.wcs().world_grid(chunks=3)),
        ("gwcs", "gwcs", lambda graph: wg.to_gwcs(graph)),
        ("matplotlib", "plot", lambda graph: wg.plot.graph(graph)),
        ("matplotlib", "plot", lambda graph: wg.plot.distortion(graph)),
        ("matplotlib", "plot", lambda graph: wg.plot.footprints(graph)),
    ],
)
def test_the_error_names_the_extra(package, extra, use, monkeypatch):
    hide(package, monkeypatch)
    with pytest.raises(wg.WcsError, match=re.escape(f"wcsgraph[{extra}]")):
        use(wg.from_fits(HEADER))


def test_the_command_line_names_the_extra(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    wg.from_fits(HEADER).save("image.asdf")
    Path("in.csv").write_text("x,y\n1,2\n")
    hide("pyarrow", monkeypatch)
    result = CliRunner().invoke(app, "transform image.asdf --table in.csv -o out.parquet")
    assert result.exit_code != 0
    assert "wcsgraph[parquet]" in result.output


def test_each_extra_that_an_error_names_is_declared():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.py"))
    named = set(re.findall(r'\brequire\([^,()]+, "(\w+)"\)', source))
    assert {"dask", "gwcs", "parquet", "plot"} <= named <= PROJECT["optional-dependencies"].keys()
