import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS, Wcsprm

import wcsgraph as wg
from support import ASTROPY_DATA, arcsec_apart, assert_survives, header
from wcsgraph import transforms as tf

pytestmark = pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")

PIXELS = np.random.default_rng(1).uniform(0, 1000, (2, 50))
ON_ACS = np.random.default_rng(2).uniform(-100, [[4200], [2150]], (2, 200))
CD = {"CD1_1": -1e-3, "CD1_2": 1e-4, "CD2_2": 1e-3}


def distorted(key, kind, records, **cards):
    """Records are "FIELD: number", with commas between. `key` is such as CPDIS1."""
    given = header(**cards)
    given[key] = kind
    given.extend((f"D{key[1]}{key[5:]}", record) for record in records.split(", "))
    return given


def by_wcslib(given):
    """astropy would take the prior keywords for itself, and WCSLIB wants them on both axes."""
    given = given.copy()
    (key,) = given["C?DIS?"]
    other = 3 - int(key[5])
    given[f"{key[:5]}{other}"] = "TPD"
    given.extend((f"D{key[1]}{other}", record) for record in ["NAXES: 2", "TPD.FWD.1: 0"])
    oracle = WCS(naxis=2)
    oracle.wcs = Wcsprm(given.tostring().encode(), relax=True)
    return oracle


def assert_as_oracle(graph, oracle, pixels=PIXELS, target="world"):
    forward = graph.transform("detector", target)
    sky = forward(*pixels)
    assert arcsec_apart(sky, oracle.all_pix2world(*pixels, 0)).max() < 1e-7
    np.testing.assert_allclose(forward.inverse(*sky), pixels, rtol=0, atol=1e-7)


RADIAL = (
    "NAXES: 2, OFFSET.1: 400, OFFSET.2: 450, SCALE.1: 0.002, SCALE.2: 0.001, NAUX: 1, "
    "AUX.1.COEFF.0: 0.1, AUX.1.COEFF.1: 1, AUX.1.POWER.1: 2, AUX.1.COEFF.2: 2, AUX.1.POWER.2: 2, "
    "AUX.1.POWER.0: 0.5, NTERMS: 2, TERM.1.COEFF: 3, TERM.1.VAR.1: 1, TERM.1.AUX.1: 1, "
    "TERM.2.VAR.2: 2, TERM.2.AUX.1: 2"
)
TPD = "NAXES: 2, AXIS.1: 2, AXIS.2: 1, SCALE.1: 0.001, SCALE.2: 0.001, " + ", ".join(
    f"TPD.FWD.{m}: {np.sin(m) / 9:.4f}" for m in range(60)
)
TILTED = "NAXES: 2, TPD.FWD.5: 1E-5, TPD.FWD.3: 0.01, " + ", ".join(
    f"AUX.{k}.COEFF.{m}: {np.cos(k * m + k):.3f}" for k in (1, 2) for m in (0, 1, 2)
)


@pytest.mark.parametrize(
    ("key", "kind", "records", "cards"),
    [
        ("CPDIS1", "Polynomial", RADIAL, {}),
        ("CQDIS2", "Polynomial", RADIAL, {"PC1_2": 0.2}),
        ("CPDIS2", "TPD", TPD, {}),
        ("CPDIS1", "TPD", TILTED, {}),
        ("CPDIS1", "TPD", "NAXES: 2, AUX.1.COEFF.1: 2, AUX.1.COEFF.2: 1, TPD.FWD.4: 1E-6", {}),
        ("CPDIS2", "TPD", "NAXES: 1, AXIS.1: 2, TPD.FWD.4: 1E-5", {}),
        ("CPDIS1", "TPD", "NAXES: 2, DOCORR: 0, TPD.FWD.1: 1.01, TPD.FWD.6: 1E-5", {}),
        ("CPDIS1", "SIP", "NAXES: 2, OFFSET.1: 501, SIP.FWD.2_1: 1E-8, SIP.REV.2_1: 0", {}),
        ("CQDIS1", "TPV", "NAXES: 2, TPV.1: 1, TPV.7: 0.01, TPV.11: 0.02", CD),
    ],
)
def test_polynomials(key, kind, records, cards):
    given = distorted(key, kind, records, **cards)
    graph = wg.from_fits(given)
    assert_as_oracle(graph, by_wcslib(given))
    assert_as_oracle(graph.remove_part(key[:5].lower()), WCS(header(**cards)))
    assert_survives(graph)


def test_negative_and_fractional_powers():
    """WCSLIB gets these wrong, so they are held against the paper's formula."""
    records = RADIAL.replace("1.AUX.1: 1", "1.AUX.1: -1").replace("2.AUX.1: 2", "2.AUX.1: 1.5")
    correction = wg.from_fits(distorted("CPDIS1", "Polynomial", records)).part("cpdis")
    x, y = (900 - 400) * 0.002, (800 - 450) * 0.001
    rho = np.sqrt(0.1 + x**2 + 2 * y**2)
    assert correction(899, 799) == pytest.approx((899 + 3 * x / rho + y**2 * rho**1.5, 799), 1e-14)


def test_on_an_alternate(engine):
    cards = {f"{key}A": value for key, value in header().items() if key[0] == "C"}
    graph = wg.from_fits(distorted("CPDIS1A", "Polynomial", RADIAL, **cards))
    oracle = by_wcslib(distorted("CPDIS1", "Polynomial", RADIAL))
    assert_as_oracle(graph, oracle, target="world_A")
    assert_as_oracle(graph, WCS(header()))
    assert graph.part("cpdis_A").n_inputs == 2


def test_records_in_a_text_file(tmp_path):
    given = distorted("CPDIS1", "Polynomial", RADIAL)
    given.totextfile(tmp_path / "a.hdr")
    assert wg.from_fits(tmp_path / "a.hdr") == wg.from_fits(given)


@pytest.mark.parametrize(
    ("kind", "records", "cause"),
    [
        ("Cubic-spline", "NAXES: 2", "ignore='cpdis'"),
        ("Polynomial", "NAXES: 2, NTERMS: 100000000", "DP1.NTERMS"),
        ("Polynomial", "NAXES: 2, NTERMS: 1, TERM.1.COEFF: 1, TERM.2.COEFF: 1", "TERM.2.COEFF"),
        ("Polynomial", "NAXES: 2, NTERMS: 2, TERM.1.COEFF: 1", "DP1 counts a TERM.2"),
        ("Polynomial", "NAXES: 2, AXIS.1: 3", "DP1.AXIS.1"),
        ("TPD", "NAXES: 2, SCALE.1: 0", "SCALE"),
        ("TPD", "NAXES two", "DP1"),
    ],
)
def test_faulty_records(kind, records, cause):
    given = distorted("CPDIS1", kind, records)
    with pytest.raises(wg.WcsError, match=cause):
        wg.from_fits(given)
    assert wg.from_fits(given, ignore="cpdis") == wg.from_fits(header())


@pytest.fixture
def acs():
    with fits.open(ASTROPY_DATA / "dist_lookup.fits.gz") as hdus:
        yield hdus


def test_hst_tables(acs, engine):
    graph = wg.from_fits(acs, 1)
    assert graph.route("detector", "undistorted") == ["detector", "image", "undistorted"]
    assert_as_oracle(graph, WCS(acs[1].header, acs), ON_ACS)
    assert_as_oracle(graph, WCS(acs[1].header, acs, key="O"), ON_ACS, "world_O")
    assert_survives(graph)


@pytest.mark.parametrize(
    ("name", "attributes"),
    [("d2im", ["det2im1"]), ("sip", ["sip"]), ("cpdis", ["cpdis1", "cpdis2"])],
)
def test_each_correction_is_removed_alone(acs, name, attributes):
    oracle = WCS(acs[1].header, acs)
    for attribute in attributes:
        setattr(oracle, attribute, None)
    assert_as_oracle(wg.from_fits(acs, 1).remove_part(name), oracle, ON_ACS)
    assert_as_oracle(wg.from_fits(acs, 1, ignore=name), oracle, ON_ACS)


def test_a_term_is_swapped_for_any_map(acs):
    graph = wg.from_fits(acs, 1)
    swapped = graph.replace_part("cpdis", tf.Shift(0.5, -2)).transform("image", "undistorted")
    np.testing.assert_allclose(swapped(10, 20), np.add(graph.part("sip")(10, 20), [0.5, -2]))


def test_the_older_form_of_d2im():
    with fits.open(ASTROPY_DATA / "dist.fits") as hdus:
        hdus[0].header["AXISCORR"] = 1
        found = wg.from_fits(hdus).wcs().pixel_to_world_values(*PIXELS)
        np.testing.assert_allclose(found, WCS(hdus[0].header, hdus).all_pix2world(*PIXELS, 0))
        with pytest.raises(wg.WcsError, match="AXISCORR needs the table"):
            wg.from_fits(hdus[0])


@pytest.mark.parametrize(("key", "at"), [("CPDIS1", 651.0), ("CQDIS1", 150.0)])
def test_a_table_along_another_axis(key, at):
    table = fits.ImageHDU(np.array([0.0, 10.0, 30.0]), name="WCSDVARR", ver=4)
    table.header.update(CRPIX1=2.5, CRVAL1=at, CDELT1=100.0)
    given = distorted(key, "Lookup", "EXTVER: 4, NAXES: 1, AXIS.1: 2")
    graph = wg.from_fits(fits.HDUList([fits.PrimaryHDU(header=given), table]))
    x, _ = graph.transform("detector", "intermediate_world")(500, [0, 650, 900])
    np.testing.assert_allclose(x, [0, -0.02, -0.03], atol=1e-15)


@pytest.mark.parametrize(
    ("records", "shape", "cause"),
    [
        ("NAXES: 2", (6,), "DP2.NAXES = 2, but WCSDVARR has NAXIS = 1"),
        ("NAXES: 2, AXIS.1: 2", (2, 3), "DP2.AXIS"),
        (None, (2, 3), "CPDIS2 .* needs DP2"),
    ],
)
def test_records_that_do_not_fit_their_table(records, shape, cause):
    given = distorted("CPDIS2", "Lookup", records) if records else header(CPDIS2="Lookup")
    table = fits.ImageHDU(np.ones(shape), name="WCSDVARR")
    with pytest.raises(wg.WcsError, match=cause):
        wg.from_fits(fits.HDUList([fits.PrimaryHDU(header=given), table]))


def test_missing_tables_say_how_to_go_on(acs):
    with pytest.raises(wg.WcsError, match=r"D2IMDIS1 .* only the header.*\['cpdis', 'd2im'\]"):
        wg.from_fits(acs[1].header)
    assert wg.from_fits(acs[1].header, ignore=["cpdis", "d2im"]).part("sip")
    del acs["WCSDVARR", 2]
    with pytest.raises(wg.WcsError, match=r"CPDIS2 .*\('WCSDVARR', 2\), which the file lacks"):
        wg.from_fits(acs, 1)


def test_damaged_tables(acs, tmp_path):
    acs.writeto(path := tmp_path / "a.fits", output_verify="ignore")
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(wg.WcsError, match="a.fits: .*truncated"):
        wg.from_fits(path, 1)
    acs["D2IMARR"].header["CDELT1"] = 0.0
    with pytest.raises(wg.WcsError, match="D2IMARR.*CDELT"):
        wg.from_fits(acs, 1)
    acs["D2IMARR"].data = None
    with pytest.raises(wg.WcsError, match="D2IMARR.*no data"):
        wg.from_fits(acs, 1)
