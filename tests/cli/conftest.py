import json
import shlex

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from typer.testing import CliRunner

from support import header, sip_header
from wcsgraph.cli import app


def not_json(constant):
    raise AssertionError(f"{constant} is not JSON")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in a folder with ``image.fits``, and checks its status."""
    monkeypatch.chdir(tmp_path)
    fits.PrimaryHDU(np.zeros((1000, 1000), "u1"), header()).writeto("image.fits")

    def run(line, status=0, input=None):
        result = CliRunner().invoke(app, shlex.split(line), input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Unexpected" not in result.stderr
        if "--json" in line and result.stdout:
            result.json = json.loads(result.stdout, parse_constant=not_json)
        return result

    return run


@pytest.fixture
def refusal(run):
    """The one line with which a command fails."""

    def refusal(line, input=None):
        (message,) = run(line, 2, input).stderr.splitlines()
        assert message.startswith("wcsgraph: error: ")
        return message

    return refusal


@pytest.fixture
def wcslib():
    """WCSLIB's reading of ``image.fits``."""
    return WCS(header())


@pytest.fixture
def chips(run):
    """``chips.fits``, whose two images have the headers that this returns."""
    headers = [sip_header(A_2_0=1e-5, B_0_2=2e-5, CRVAL1=lon) for lon in (30.0, 31.5)]
    data = np.zeros((1000, 1000), "u1")
    images = [fits.ImageHDU(data, cards, "SCI", ver=k) for k, cards in enumerate(headers, 1)]
    fits.HDUList([fits.PrimaryHDU(), *images]).writeto("chips.fits")
    return headers
