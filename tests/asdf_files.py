"""The contents of small ASDF files, for the tests that load them."""

import io
from functools import cache

import gwcs
import numpy as np
from astropy.io import fits
from astropy.modeling import models as m
from gwcs import coordinate_frames as cf

import asdf
import wcsgraph as wg
from support import header
from wcsgraph import frames
from wcsgraph import transforms as tf

START = "#ASDF 1.0.0\n#ASDF_STANDARD 1.2.0\n%YAML 1.1\n%TAG ! tag:stsci.edu:asdf/\n---\n"
SHIFT = "!transform/shift-1.0.0 {offset: 1}"


def old_wcs(transform, first="detector", last="world", more=""):
    step = "!<tag:stsci.edu:gwcs/step-1.0.0>"
    return (
        f"{START}{more}wcs: !<tag:stsci.edu:gwcs/wcs-1.0.0>\n  name: ''\n  steps:\n"
        f"  - {step} {{frame: {first}, transform: {transform}}}\n"
        f"  - {step} {{frame: {last}}}\n...\n"
    )


def written(tree, **options):
    asdf.AsdfFile(tree).write_to(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def sheared():
    model = m.AffineTransformation2D([[1.25, 2], [0, 1]])
    return gwcs.WCS(model, cf.Frame2D(name="detector"), cf.Frame2D(name="world"))


def own_graph():
    ends = [frames.GenericFrame(name, units="m") for name in "ab"]
    return wg.FrameGraph([(ends[0], tf.LookupTable(np.arange(30.0) * 1.25), ends[1])])


def in_fits(text, *hdus):
    content = text.encode() if type(text) is str else text
    extension = fits.ImageHDU(np.frombuffer(content, np.uint8), name="ASDF")
    primary = fits.PrimaryHDU(np.zeros((2, 2)), header(DATAMODL="ImageModel"))
    fits.HDUList([primary, *hdus, extension]).writeto(buffer := io.BytesIO())
    return buffer.getvalue()


def own(old=b"", new=b""):
    """A file of wcsgraph's, with an edit."""
    assert old in _own_file()
    return _own_file().replace(old, new)


@cache
def _own_file():
    return written({"wcs": own_graph()})


def table(array):
    return old_wcs(f"!transform/tabular-1.2.0 {{lookup_table: !core/ndarray-1.0.0 {{{array}}}}}")
