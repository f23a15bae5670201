"""One WCS from a route that FITS can say: finds CRPIX and the matrix, and leaves the rest over."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wcsgraph import transforms as tf
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.fits.export.axes import write_axes
from wcsgraph.fits.export.cards import Written
from wcsgraph.fits.export.distortions import Distortion, write_distortion
from wcsgraph.fits.export.task import Task
from wcsgraph.fits.export.wires import InexactError, Trace, Wire
from wcsgraph.transforms.linear import inverse_matrix, is_singular

MOST_STEPS = 12
#: In pixels: a reference pixel that moves by less has been found.
SETTLED = 1e-9


def write(route: tf.Transform, task: Task, letter: str, *, keep_tpv: bool, own: bool) -> Written:
    """Unless it has its `own`, an alternate takes the distortion of the primary WCS."""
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
    write_distortion(written, distortion, matrix, task, own=own)
    # Distortions are defined with CD: WCSLIB would apply TPV before a CDELT.
    has_tpv = any(written.own[f"CTYPE{axis + 1}"].endswith("TPV") for axis in task.sky)
    is_plain = not (has_tpv or distortion.is_curved)
    if is_plain and np.count_nonzero(matrix) == np.count_nonzero(np.diag(matrix)):
        written.own |= {f"CDELT{i + 1}": scale for i, scale in enumerate(np.diag(matrix))}
    else:
        written.own |= {f"CD{i + 1}_{j + 1}": m for (i, j), m in np.ndenumerate(matrix) if m}
    return written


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
