"""wcsgraph's own files, with every transform and every frame."""

from functools import cache

from astropy.coordinates import FK4, EarthLocation, Galactocentric
from astropy.modeling import models
from astropy.time import Time

import wcsgraph as wg
from fuzz.trees import as_seed, exercise, write_damaged  # noqa: F401
from properties.random_transforms import MAKERS, made
from wcsgraph import frames
from wcsgraph import transforms as tf
from wcsgraph.frames.spectral_objects import VacuumSpectralCoord
from wcsgraph.transforms.foreign.formula import as_formula


class Stretch(tf.Transform):
    factor: float

    def formula(self, x):
        return self.factor * x + x**3


def transforms():
    yield from (made(kind).transform for kind in MAKERS if kind != "Wrapped")
    yield tf.Wrapped(models.Moffat1D(2, 0, 3, 1))
    yield Stretch(2.0)
    yield VacuumSpectralCoord(500.0, "nm")  # no transform, but it can turn up in place of one
    yield as_formula(tf.LookupTable([1, 2, 4]))


def graphs():
    site = EarthLocation.from_geocentric(1e6, 2e6, 6e6, "m")
    pair = [frames.StokesFrame("stokes"), frames.GenericFrame("other", units="m")]
    for world in (
        frames.CelestialFrame("world", FK4()),
        frames.CelestialFrame("world", Galactocentric()),
        frames.SpectralFrame("world", units="nm", standard_of_rest="LSRK"),
        frames.TimeFrame("world", Time("2020-01-01", location=site), units="s"),
        frames.CompositeFrame("world", pair),
    ):
        count = world.n_axes
        detector = frames.PixelFrame("detector", shape=(9,) * count, bounds=[(0, 8)] * count)
        graph = wg.FrameGraph([(detector, tf.Identity(count), world)])
        yield graph
    yield graph.wcs()


@cache
def seeds():
    return [*map(as_seed, transforms()), *list(map(as_seed, graphs())) * 2]


def write_mutant(rng, folder):
    return write_damaged(rng, folder, seeds())
