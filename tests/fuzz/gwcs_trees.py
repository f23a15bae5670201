"""Files of gwcs, asdf-astropy and stdatamodels. Between them they have every tag that we read."""

from functools import cache

import astropy.coordinates as coordinates
import astropy.units as u
import gwcs
import numpy as np
from astropy.modeling import models as m
from astropy.modeling import projections
from astropy.time import Time
from gwcs import coordinate_frames as cf
from gwcs import selector
from stdatamodels.jwst.transforms import models as jwst

from fuzz.trees import as_seed, exercise, write_damaged  # noqa: F401
from interop import test_from_astropy as standard
from interop.jwst import test_nirspec_tags as nirspec

# Tags that no package writes any more, and tags with the same keys.
RETIRED = {b"jwst_pipeline/rotation_sequence": b"jwst_pipeline/v23tosky"}
RETIRED |= {b"jwst_pipeline/niriss_soss": b"jwst_pipeline/niriss-soss"}
INDEX_TABLE = b"%YAML 1.1\n---\nvalue: !<tag:stsci.edu:gwcs/lookuptable-1.0.0>\n"
INDEX_TABLE += b"  lookup_table: [1, 2, 4]\n...\n"


def standard_models():
    yield from standard.PLAIN.values()
    yield from (model for model, _ in standard.WITH_UNITS.values())
    for code in projections.projcodes:
        kind = getattr(projections, f"Pix2Sky_{code}")
        yield kind(**{name: standard.PARAMETERS[name] for name in kind.param_names})
    yield m.Cosine1D(1, 2, 3) + m.Tangent1D(1, 2, 3)
    yield m.Shift(1) | m.Moffat1D(2, 0, 3, 1)
    curve = m.Polynomial1D(2, c1=1, c2=0.01)
    curve.inverse, curve.bounding_box = m.Polynomial1D(2, c1=1, c2=-0.01), (0, 5)
    yield curve


def selectors():
    yield standard.slices(("left", "right"))
    model, first = standard.slices((3, 7)), m.Mapping((0,), n_inputs=2)
    by_key = selector.LabelMapperDict(("a", "b"), {200.0: first}, first, atol=0.3)
    by_range = selector.LabelMapperRange(("a", "b"), {(0.0, 9.0): first}, first)
    model.label_mapper.inverse = by_range
    yield from (
        model,
        by_key,
        by_range,
        selector.LabelMapper(("a", "b"), m.Shift(1), inputs_mapping=first),
    )


def jwst_models():
    yield from (model for model, _ in nirspec.CASES.values())
    slits = [jwst.Slit("S200A1", slit_id=-101)]
    for kind in (jwst.Gwa2Slit, jwst.Slit2Gwa, jwst.Slit2Msa, jwst.Msa2Slit):
        yield kind(slits, [m.Identity(kind.n_inputs - 1)])
    yield jwst.NirissSOSSModel([1], [m.Mapping((0, 1, 0))])
    line, plane = m.Polynomial1D(1, c0=1, c1=2), [m.Const2D(1), m.Const2D(90)]
    yield jwst.NIRCAMForwardRowGrismDispersion([1], [line], [line], [line])
    yield jwst.NIRCAMBackwardGrismDispersion([1], [plane], [plane], [plane])
    yield jwst.NIRISSForwardRowGrismDispersion([1], [line], [plane], [plane], 0.3)
    yield jwst.MIRIWFSSBackwardDispersion([1], [line], [plane], [plane])


def pipelines():
    def pixels(count):
        return cf.CoordinateFrame(count, ["PIXEL"] * count, range(count), unit=[u.pix] * count)

    when = Time("2020-01-01T03:00:00", scale="tai")
    site = coordinates.EarthLocation.from_geocentric(1e6, 2e6, 6e6, "m")
    scale = m.Multiply(2 * u.deg / u.pix)
    for system in (coordinates.ICRS(), coordinates.FK4(), coordinates.GCRS()):
        sky = cf.CelestialFrame((1, 0), system, name="sky")
        wcs = gwcs.WCS(scale & scale, pixels(2), sky)
        wcs.bounding_box, wcs.pixel_shape = [(0 * u.pix, 9 * u.pix)] * 2, (9, 9)
        yield wcs
    members = [cf.SpectralFrame((1,), unit=u.nm), cf.StokesFrame((0,), name="stokes")]
    yield gwcs.WCS(m.Identity(2), cf.Frame2D(name="detector"), cf.CompositeFrame(members, "world"))
    for start in (when, Time(when.mjd, format="mjd", location=site)):
        world = cf.CompositeFrame([cf.TemporalFrame(start, u.s)])
        yield gwcs.WCS(m.Tabular1D([0, 5], [1.0, 2.0]), pixels(1), world)
    more = m.Mapping((0, 1, 0)) | m.Identity(2) & m.Const1D(2)
    yield gwcs.WCS([("detector", m.Rotation2D(3)), ("focal", more), (cf.Frame2D(), None)])
    by_order = gwcs.WCS(m.Identity(2), pixels(2), "world")
    by_order.attach_compound_bounding_box({(1,): (0, 5), (2,): (5, 30)}, [("x1", True)])
    yield by_order


@cache
def seeds():
    models = [as_seed(model) for model in (*standard_models(), *selectors(), *jwst_models())]
    models += [
        (text.replace(new, old), blocks)
        for text, blocks in models
        for new, old in RETIRED.items()
        if new in text
    ]
    table = m.Tabular1D(np.arange(3.0), np.arange(3.0))
    ways = [{"all_array_compression": name} for name in ("zlib", "bzp2")]
    models += [as_seed(table, **way) for way in (*ways, {"all_array_storage": "inline"})]
    return [*models, (INDEX_TABLE, b""), *list(map(as_seed, pipelines())) * 5]


def write_mutant(rng, folder):
    return write_damaged(rng, folder, seeds())
