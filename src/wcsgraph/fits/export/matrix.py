"""One WCS from a route that FITS can say: finds CRPIX and the matrix, and leaves the rest over."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wcsgraph import transforms as tf
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.fits.export.axes import write_axes
from wcsgraph.fits.export.cards import Written
from wcsgraph.fits.export.distortions import Distortion, sequent_cards, write_prior
from wcsgraph.fits.export.task import Task
from wcsgraph.fits.export.wires import InexactError, Trace, Wire
from wcsgraph.transforms.matrices import inverse_matrix, is_singular

MOST_STEPS = 12
#: In pixels: a reference pixel that moves by less has been found.
SETTLED = 1e-9


def write(
    route: tf.Transform, task: Task, letter: str, *, keep_tpv: bool, shares_sip: bool
) -> Written:
    """An alternate that `shares_sip` takes the distortion of the primary WCS."""
    start = np.zeros(route.n_outputs)
    start[: route.n_inputs] = np.floor(task.middle)
    spare = _spare_columns(_about(route, task, start, letter, keep_tpv)[2], task)

    def linearized(origin: FloatArray) -> tuple[Written, FloatArray, Distortion, FloatArray]:
        written, trace, wires = _about(route, task, origin, letter, keep_tpv)
        matrix = np.hstack([_slopes(wires, route.n_inputs), spare])
        if not np.isfinite(matrix).all() or is_singular(matrix):
            raise InexactError
        constants = [wire.constant for wire in wires] + spare @ origin[route.n_inputs :]
        inverse = inverse_matrix(matrix)
        return written, matrix, Distortion(trace, wires, inverse, origin), inverse @ constants

    # CRPIX is where the intermediate coordinates vanish: Newton's method finds it. Tracing about
    # that very pixel is what gives coefficients back with all their digits.
    origin, size = start, np.inf
    for _ in range(MOST_STEPS):
        written, matrix, distortion, miss = linearized(origin)
        last, size = size, abs(miss).max()
        if (origin - miss == origin).all() or max(last, size) < SETTLED:
            break
        # A round number is tried first, since a large CRVAL hides the last digits of a miss.
        origin = np.round(origin - miss, 6) if size > 1e-3 else origin - miss
    if size > SETTLED and distortion.is_curved:  # there is no such pixel, so constant terms stay
        written, matrix, distortion, miss = linearized(start)
        distortion = distortion._replace(constants=miss)

    written.own |= {f"CRPIX{j + 1}": at + 1 for j, at in enumerate(distortion.origin)}
    left_over = write_prior(written, distortion, matrix, task, shares_sip=shares_sip)
    # Distortions are defined with CD: WCSLIB would apply TPV before a CDELT.
    has_tpv = any(written.own[f"CTYPE{axis + 1}"].endswith("TPV") for axis in task.sky)
    is_diagonal = np.count_nonzero(matrix) == np.count_nonzero(np.diag(matrix))
    if left_over and has_tpv:  # WCSLIB runs TPV as a sequent distortion, and has room for one
        raise InexactError
    if left_over:
        # WCSLIB converts a spectral axis to SI units in CD or CDELT, but not in a polynomial. So
        # that goes between PC and CDELT, where there are no units.
        scales = np.linalg.norm(matrix, axis=1)
        rotation = matrix / scales[:, None]
        written.own |= _scale_cards(scales) | _matrix_cards("PC", rotation, np.eye(len(matrix)))
        written.own |= sequent_cards(left_over, rotation)
    elif is_diagonal and not (has_tpv or distortion.is_curved):
        written.own |= _scale_cards(np.diag(matrix))
    else:
        written.own |= _matrix_cards("CD", matrix, np.zeros_like(matrix))
    return written


def _scale_cards(scales: FloatArray) -> dict[str, float]:
    return {f"CDELT{i}": scale for i, scale in enumerate(scales, 1)}


def _matrix_cards(root: str, matrix: FloatArray, defaults: FloatArray) -> dict[str, float]:
    return {f"{root}{i + 1}_{j + 1}": matrix[i, j] for i, j in np.argwhere(matrix != defaults)}


def _about(
    route: tf.Transform, task: Task, origin: FloatArray, letter: str, keep_tpv: bool
) -> tuple[Written, Trace, list[Wire]]:
    written, trace = Written(letter), Trace(route, origin[: route.n_inputs], keep_tpv=keep_tpv)
    return written, trace, write_axes(written, task.members, trace.world)


def _slopes(wires: Sequence[Wire], n_pixels: int) -> FloatArray:
    return np.array([[wire.terms.get((j,), 0.0) for j in range(n_pixels)] for wire in wires])


def _spare_columns(wires: Sequence[Wire], task: Task) -> FloatArray:
    """Those of pixel axes of length 1, as many as make the matrix square, as for a long slit."""
    slopes = _slopes(wires, task.route.n_inputs)
    sizes = np.linalg.norm(slopes, axis=1)
    sizes[task.sky] = sizes[task.sky].max(initial=0)
    sizes[sizes == 0] = 1
    spanned, rows = slopes / sizes[:, None], []
    for _ in range(len(wires) - task.route.n_inputs):
        rows.append(int(np.argmin(np.diag(spanned @ np.linalg.pinv(spanned)))))
        spanned = np.column_stack([spanned, np.eye(len(wires))[rows[-1]]])
    return np.diag(sizes)[:, sorted(rows)]
