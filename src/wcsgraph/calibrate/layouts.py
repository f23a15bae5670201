"""The graphs that `fit_wcs` gives, with the frames of a FITS header, and their free parameters."""

from __future__ import annotations

import numpy as np

from wcsgraph.calibrate.plates import Plate, SkyPlate
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.frames import Frame, GenericFrame, PixelFrame
from wcsgraph.graph.graph import FrameGraph
from wcsgraph.graph.steps import StepLike
from wcsgraph.transforms import SIP, Affine, Polynomial, Scale, Shift, SkyRotation, Transform
from wcsgraph.transforms.matrices import is_singular
from wcsgraph.wcs.sky_axes import longitude_wrap, only_sky

_UNDISTORTED = PixelFrame("undistorted")
_TURNED = GenericFrame("intermediate_pixel", "pix", axis_names=("q1", "q2"))
_PLANE = GenericFrame("intermediate_world", "deg", axis_names=("x1", "x2"))
_NATIVE = GenericFrame("native", "deg", axis_names=("phi", "theta"))
_CENTRED = GenericFrame("intermediate_pixel", "pix", axis_names=("q1",))


def image(
    detector: Frame, origin: FloatArray, plate: SkyPlate, projection: Transform, world: Frame
) -> tuple[FrameGraph, list[str]]:
    """The error of the pointing is that of the linear step's offset, which is regular at a pole."""
    terms = plate.coefficients
    matrix = np.stack([terms[:, 1, 0], terms[:, 0, 1]], axis=1)
    if is_singular(matrix):
        raise WcsError("The stars are collinear on the sky: check the matches.")
    steps: list[StepLike] = []
    start = detector
    if plate.degree > 1:
        terms[:, 0, 0] = terms[:, 1, 0] = terms[:, 0, 1] = 0
        a, b = np.tensordot(np.linalg.inv(matrix), terms, 1)
        steps.append((detector, SIP(a, b, origin, name="sip"), start := _UNDISTORTED))
    scales = np.linalg.norm(matrix, axis=1)
    wrap = longitude_wrap(only_sky(world)[0])
    steps += [
        (start, Shift(*-origin) | Affine(matrix / scales[:, None], name="linear"), _TURNED),
        (_TURNED, Scale(*scales), _PLANE),
        (_PLANE, projection.named("projection"), _NATIVE),
        (_NATIVE, SkyRotation(*plate.rotation, wrap=wrap, name="pointing"), world),
    ]
    return FrameGraph(steps), ["linear", "sip"] if plate.degree > 1 else ["linear"]


def spectrum(
    detector: Frame, origin: FloatArray, plate: Plate, world: Frame
) -> tuple[FrameGraph, list[str]]:
    dispersion = Polynomial(*plate.coefficients, name="dispersion")
    steps = [(detector, Shift(*-origin), _CENTRED), (_CENTRED, dispersion, world)]
    return FrameGraph(steps), ["dispersion"]
