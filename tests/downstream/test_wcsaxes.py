import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from support import header


def drawn(wcs, overlay=None, size=(60, 50), grid=True, **options):
    """The axes with a grid, and their sets of coordinates."""
    figure = Figure(figsize=(4, 4), dpi=50)
    axes = figure.add_subplot(projection=wcs, **options)
    axes.set(xlim=(-0.5, size[0] - 0.5), ylim=(-0.5, size[1] - 0.5))
    maps = [axes.coords, *([axes.get_coords_overlay(overlay)] if overlay else [])]
    for coords in maps if grid else []:
        coords.grid()
    FigureCanvasAgg(figure).draw()
    return axes, [coord for coords in maps for coord in coords]


def assert_same_drawing(pair, **options):
    (_, ours), (_, theirs) = (drawn(wcs, **options) for wcs in pair)
    lines = 0
    for one, other in zip(ours, theirs, strict=True):
        assert one.coord_type == other.coord_type
        assert one.get_format_unit() == other.get_format_unit()
        assert one._ticklabels.text == other._ticklabels.text
        for line, expected in zip(one._grid_lines, other._grid_lines, strict=True):
            assert_allclose(line.vertices, expected.vertices, atol=1e-3)  # astropy solves to 1e-4
            lines += 1
    assert lines > 4


def test_a_grid_with_an_overlay(image):
    assert_same_drawing(image, overlay="galactic")


def test_the_whole_sky(both):
    cards = {"CTYPE1": "GLON-AIT", "CTYPE2": "GLAT-AIT", "CDELT1": -0.34, "CDELT2": 0.17}
    assert_same_drawing(both(header(**cards, CRVAL1=0.0, CRVAL2=0.0)), size=(1000, 1000))


def test_a_plane_of_a_cube(cube_of):
    assert_same_drawing(cube_of("stokes"), slices=("x", "y", 1))


@pytest.mark.parametrize("kind", ["frequency", "time"])
def test_the_side_of_a_cube(cube_of, kind):
    options = {"slices": (20, "y", "x"), "size": (4, 50), "grid": False}
    (_, ours), (_, theirs) = (drawn(wcs, **options) for wcs in cube_of(kind))
    assert ours[2]._ticklabels.text["b"]
    for one, other in zip(ours, theirs, strict=True):
        assert one._ticklabels.text == other._ticklabels.text
        for side, places in other._ticks.pixel.items():
            assert_allclose(one._ticks.pixel[side], places, atol=1e-6)


def test_points_in_other_systems(image):
    point = SkyCoord(30.01 * u.deg, 40.01 * u.deg).galactic
    places = []
    for wcs in image:
        axes, _ = drawn(wcs)
        (marker,) = axes.plot_coord(point, "o")
        to_pixels = marker.get_transform() - axes.transData
        places.append(to_pixels.transform(np.transpose(marker.get_data())))
    assert_allclose(*places, atol=1e-4)
