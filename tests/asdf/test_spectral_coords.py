import numpy as np
import pytest

import wcsgraph as wg
from asdf_files import START
from support import header, saved_and_loaded


@pytest.mark.parametrize("channel", [3.0, np.arange(40.0)], ids=["one", "many"])
@pytest.mark.parametrize("specsys", [None, "LSRK", "TOPOCENT"])
@pytest.mark.parametrize("kind", ["AWAV", "WAVE", "VOPT"])
def test_a_spectral_coord_keeps_its_medium_and_standard_of_rest(kind, specsys, channel):
    cards = header(CTYPE3=kind, CRVAL3=5e-7, CDELT3=1e-10, RESTWAV=5e-7, SPECSYS=specsys)
    wcs = wg.from_fits(cards).wcs()
    position, line = wcs.pixel_to_world(1, 2, channel)
    again = saved_and_loaded(line)
    assert (type(again), again.standard_of_rest) == (type(line), specsys)
    assert np.array_equal(again.to_value("Hz"), line.to_value("Hz"))
    assert wcs.world_to_pixel(position, again)[2] == pytest.approx(channel, abs=1e-6)


@pytest.mark.parametrize("fields", ["value: odd, unit: nm", "value: 1, unit: odd"])
def test_a_damaged_one_is_refused(file, fields):
    tag = "!<asdf://wcsgraph/tags/spectral_coord-1.0.0>"
    with pytest.raises(wg.WcsError, match="saved SpectralCoord is damaged"):
        wg.load_transform(file(f"{START}a: {tag} {{in_air: false, {fields}}}\n...\n"))
