import numpy as np
import pytest
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

import wcsgraph as wg
from support import assert_survives, header, sip_header
from wcsgraph import frames

SIP = sip_header(A_2_0=1e-5, B_1_1=2e-5)
FREQUENCY = {
    "NAXIS": 3,
    "NAXIS3": 40,
    "CTYPE3": "FREQ",
    "CUNIT3": "Hz",
    "CRVAL3": 1e9,
    "CDELT3": 1e6,
}
CUBE = header(**FREQUENCY)
X, Y = np.random.default_rng(0).uniform(0, 40, (2, 20))


def wcs_of(cards, bounds=None):
    graph = wg.from_fits(cards)
    return graph.replace_frame(graph.frames["detector"].replace(bounds=bounds)).wcs()


@pytest.mark.parametrize("index", [np.s_[100:300, 50:], np.s_[10:500:3, ::2], np.s_[5:900]])
def test_cropping_and_binning_agree_with_astropy(index, engine):
    ours, theirs = wcs_of(SIP)[index], WCS(SIP)[index]
    assert type(ours) is wg.Wcs
    assert ours.array_shape == np.empty((1000, 1000), bool)[index].shape
    world = theirs.pixel_to_world_values(X, Y)
    assert_allclose(ours.pixel_to_world_values(X, Y), world, rtol=0, atol=1e-11)
    assert_allclose(ours.world_to_pixel_values(*world), (X, Y), atol=1e-7)
    assert_survives(ours)


def test_flips_negative_indices_and_slices_of_slices():
    rows, columns = np.mgrid[:1000, :1000]
    first, second = np.s_[::-1, -300:], np.s_[100:200, ::-1]
    expected = WCS(SIP).array_index_to_world_values(rows[first][second], columns[first][second])
    got = wcs_of(SIP)[first][second].array_index_to_world_values(*np.ogrid[:100, :300])
    assert_allclose(got, expected, rtol=0, atol=1e-11)


def test_a_negative_step_bins_too():
    got = wcs_of(SIP)[..., ::-4].pixel_to_world_values(0, 7)
    assert_allclose(got, WCS(SIP).pixel_to_world_values(np.mean([999, 998, 997, 996]), 7))


def test_bounds_move_with_the_pixels():
    cut = wcs_of(SIP, [(-0.5, 999.5)] * 2)[100:, ::-2]
    assert cut.pixel_bounds == [(-0.5, 499.5), (-100.5, 899.5)]
    assert np.isnan(cut.pixel_to_world_values(500, 0)).all()
    assert np.isfinite(cut.unbounded().pixel_to_world_values(500, 0)).all()


@pytest.mark.parametrize("index", [np.s_[7], np.s_[:, 3, 4], np.s_[2:, 30], np.s_[5, :, 9]])
def test_integers_agree_with_astropy(index, engine):
    ours, theirs = wcs_of(CUBE)[index], WCS(CUBE)[index].low_level_wcs
    pixels = (X, Y)[: theirs.pixel_n_dim]
    assert ours.world_axis_physical_types == list(theirs.world_axis_physical_types)
    assert ours.array_shape == theirs.array_shape
    assert_array_equal(ours.axis_correlation_matrix, theirs.axis_correlation_matrix)
    assert_allclose(ours.pixel_to_world_values(*pixels), theirs.pixel_to_world_values(*pixels))
    objects = ours.pixel_to_world(*pixels)
    back = ours.world_to_pixel(*objects if isinstance(objects, list) else [objects])
    assert_allclose(np.reshape(back, (len(pixels), -1)), pixels, atol=1e-7)
    assert_survives(ours)


def test_a_point_off_the_slice_has_no_pixel_on_the_axes_coupled_to_the_cut(engine):
    world = WCS(CUBE).pixel_to_world_values(10, [30.4, 32], 5)
    assert_allclose(wcs_of(CUBE)[:, 30].world_to_pixel_values(*world), [[10, np.nan], [5, 5]])


def test_separable_groups():
    cube, oracle = wcs_of(CUBE), WCS(CUBE)
    assert cube.celestial.pixel_shape == (1000, 1000)
    assert_allclose(
        cube.celestial.pixel_to_world_values(X, Y), oracle.celestial.wcs_pix2world(X, Y, 0)
    )
    assert cube.sub("spectral").pixel_to_world(3).value == 1.004e9
    assert not hasattr(cube.sub(2), "celestial")
    with pytest.raises(wg.WcsError, match=r"\[0\] can't be separated from \[1\]"):
        cube.sub("ra")
    with pytest.raises(wg.WcsError, match="one an argument"):
        cube.sub([0, 1])


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (np.s_[1, 2], "no pixel axis"),
        (np.s_[:, :, :], "2 pixel axes"),
        (np.s_[1000], "outside"),
        (np.s_[[1, 2]], "integers and slices"),
        (np.s_[::0], "integers and slices"),
        (np.s_[1.5:], "integers and slices"),
        (None, "integers and slices"),
    ],
)
def test_bad_indices(index, message):
    with pytest.raises(wg.WcsError, match=message):
        wcs_of(SIP)[index]


def test_without_a_shape_nothing_counts_from_the_end():
    shapeless = wcs_of(SIP).graph.replace_frame(frames.PixelFrame("detector")).wcs()
    assert shapeless[5:9, 2:].pixel_shape is None
    assert shapeless[5:9, 8::-2].pixel_shape == (5, 4)
    for index in (np.s_[-1], np.s_[::-1], np.s_[:-2]):
        with pytest.raises(wg.WcsError, match="no `shape`"):
            shapeless[index]
