"""Writes what the matrix leaves over: as SIP, as Paper IV's functions, or as HST's tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy.io import fits

from wcsgraph import transforms as tf
from wcsgraph.engine.primitives import FloatArray
from wcsgraph.fits.export.cards import Written, add_cards
from wcsgraph.fits.export.fitting import rough_inverse
from wcsgraph.fits.export.task import Task
from wcsgraph.fits.export.wires import InexactError, Monomial, Output, Trace, Wire, combined
from wcsgraph.transforms.distortions.tpv import TERMS
from wcsgraph.transforms.matrices import inverse_matrix
from wcsgraph.transforms.tables.lookup import nodes_of

#: A term this much smaller than the same one on another axis leaked from it, through rounding.
LEAK = 1e-14


class Distortion(NamedTuple):
    trace: Trace
    #: The intermediate world coordinates, and the matrix that takes them back to pixels.
    wires: Sequence[Wire]
    inverse: FloatArray
    origin: FloatArray
    #: In pixels, where the coordinates don't vanish at `origin`.
    constants: FloatArray | None = None

    @property
    def is_curved(self) -> bool:
        return any(wire.degree > 1 for wire in self.wires)

    def moves(self) -> list[Wire]:
        """What is added to each pixel coordinate, before the matrix."""
        beyond = [
            Wire({axes: term for axes, term in wire.terms.items() if len(axes) > 1}, wire.outputs)
            for wire in self.wires
        ]
        moves = _in_pixels(self.inverse, beyond)
        return moves if self.constants is None else list(map(Wire.__add__, moves, self.constants))

    def first_moves(self) -> list[Wire]:
        """What a table adds to each pixel coordinate before that."""
        if self.trace.first_table is None:
            return []
        inputs, moves = self.trace.first_table
        slopes = [[w.terms.get((j,), 0.0) for j in range(len(self.origin))] for w in inputs]
        return _in_pixels(np.linalg.pinv(slopes).astype(float), moves)


def _in_pixels(inverse: FloatArray, wires: Sequence[Wire]) -> list[Wire]:
    moves = [combined(row, wires) for row in inverse]

    def sealed(own: dict[Any, float], every: list[dict[Any, float]]) -> dict[Any, float]:
        return {
            k: v for k, v in own.items() if abs(v) > LEAK * max(abs(o.get(k, 0)) for o in every)
        }

    terms, outputs = [move.terms for move in moves], [move.outputs for move in moves]
    return [Wire(sealed(move.terms, terms), sealed(move.outputs, outputs)) for move in moves]


def write_prior(
    written: Written, distortion: Distortion, matrix: FloatArray, task: Task, *, shares_sip: bool
) -> list[Wire]:
    """Writes SIP and tables. If polynomials are left over, gives their move of each pixel axis."""
    first, moves, origin = distortion.first_moves(), distortion.moves(), distortion.origin
    if not any(move.terms or move.outputs for move in moves):
        first, moves = [], first
    curved = {axis: move.terms for axis, move in enumerate(moves) if move.terms}
    involved = {*curved, *(axis for terms in curved.values() for axes in terms for axis in axes)}
    codes = {written.own[f"CTYPE{axis + 1}"][5:] for axis in task.sky}
    suits_sip = involved <= {0, 1} and not matrix[task.sky, 2:].any()
    if curved and suits_sip and codes - {"TPV", "TAB"} and (shares_sip or not written.letter):
        for axis in task.sky:
            written.own[f"CTYPE{axis + 1}"] += "-SIP"
        if written.letter:  # the keywords of SIP have no letter
            return []
        _write_sip(written, [curved.get(axis, {}) for axis in (0, 1)], origin)
        curved = {}

    for axis, move in enumerate(first):
        if move.outputs:
            records = _table(written, "D2IMARR", move.outputs, origin)
            written.shared |= {f"D2IMDIS{axis + 1}": "Lookup", f"D2IM{axis + 1}": records}
    for axis, move in enumerate(moves):
        if move.outputs:
            records = _table(written, "WCSDVARR", move.outputs, origin)
            written.own |= {f"CPDIS{axis + 1}": "Lookup", f"DP{axis + 1}": records}
    return moves if curved else []


def _write_sip(written: Written, moves: list[dict[Monomial, float]], origin: FloatArray) -> None:
    size = 1 + max(2, *(len(axes) for terms in moves for axes in terms))
    a, b = np.zeros((2, size, size))
    for array, terms in zip((a, b), moves, strict=True):
        for axes, term in terms.items():
            array[axes.count(0), axes.count(1)] = term
    written.sip = tf.SIP(a, b, origin[:2])
    written.shared |= _sip_cards("A", a) | _sip_cards("B", b)


def add_rough_inverse(written: Written, task: Task) -> None:
    """AP and BP, where there is a SIP and an image to fit them over."""
    if (sip := written.sip) is not None and task.box is not None and task.box.shape[1] > 1:
        box = task.box[:, :2] - sip.origin
        (ap, bp), error = rough_inverse(tf.SIP(sip.a, sip.b), box, task.tolerance)
        written.shared |= _sip_cards("AP", ap) | _sip_cards("BP", bp) | {"SIPIERR": error}


def _sip_cards(name: str, terms: FloatArray) -> dict[str, float]:
    cards = {f"{name}_{p}_{q}": term for (p, q), term in np.ndenumerate(terms) if term}
    return {f"{name}_ORDER": len(terms) - 1, **cards}


def sequent_cards(moves: Sequence[Wire], matrix: FloatArray) -> dict[str, Any]:
    """Polynomials after the matrix, since astropy can't read those before it."""
    if any(move.outputs for move in moves):
        raise InexactError
    inverse = inverse_matrix(matrix)
    pixels = [Wire({(j,): slope for j, slope in enumerate(row) if slope}) for row in inverse]
    cards: dict[str, Any] = {}
    for i, row in enumerate(matrix, 1):
        terms = combined(row, moves).terms
        products = (math.prod((pixels[j] for j in axes), start=Wire({(): 1.0})) for axes in terms)
        if terms := combined(terms.values(), products).terms:
            cards |= {f"CQDIS{i}": "TPD", f"DQ{i}": _tpd(terms)}
        elif cards:  # astropy refuses an axis with no polynomial after one that has one
            cards |= {f"CQDIS{i}": "TPD", f"DQ{i}": _tpd({(i - 1,): 0.0})}
    return cards


def _tpd(terms: dict[Monomial, float]) -> dict[str, float]:
    """WCSLIB's general polynomial, in one or two variables."""
    used = sorted({axis for axes in terms for axis in axes}) or [0]
    records: dict[str, float] = {"NAXES": len(used)}
    records |= {f"AXIS.{k}": axis + 1 for k, axis in enumerate(used, 1)}
    for axes, term in terms.items():
        powers = axes.count(used[0]), len(axes) - axes.count(used[0]), 0
        if len(used) > 2 or powers not in TERMS:
            raise InexactError
        records[f"TPD.FWD.{TERMS.index(powers)}"] = term
    return records


def _table(
    written: Written, name: str, outputs: dict[Output, float], origin: FloatArray
) -> dict[str, float]:
    """Adds the sum of these tables as an image, and gives the records that point to it."""
    tables = [_on_pixels(output, origin) for output in outputs]
    grid = tables[0][0]
    if any(other != grid for other, _ in tables):
        raise InexactError
    values = sum(table * f for (_, table), f in zip(tables, outputs.values(), strict=True))
    # astropy reads only single precision, in which a correction of a pixel is good to 6e-8.
    hdu = fits.ImageHDU(np.asarray(values, np.float32).T.copy(), name=name)
    for k, (_, first, step, _) in enumerate(grid, 1):
        add_cards(hdu.header, {f"CRPIX{k}": 1.0, f"CRVAL{k}": first + 1, f"CDELT{k}": step})
    records: dict[str, float] = {"EXTVER": written.add_table(hdu), "NAXES": len(grid)}
    return records | {f"AXIS.{k}": axis + 1 for k, (axis, *_) in enumerate(grid, 1)}


def _on_pixels(
    output: Output, origin: FloatArray
) -> tuple[list[tuple[int, float, float, int]], FloatArray]:
    """The pixel axis, first node, step and length of each dimension of a table, and its values."""
    table, grid = output.call.transform, []
    if not isinstance(table, tf.LookupTable):
        raise InexactError
    for wire, nodes in zip(output.call.inputs, nodes_of(table), strict=True):
        slopes = [(axes[0], slope) for axes, slope in wire.terms.items() if axes]
        if not wire.is_linear or len(slopes) != 1:
            raise InexactError
        ((axis, slope),) = slopes
        step = (nodes[-1] - nodes[0]) / (len(nodes) - 1) if len(nodes) > 1 else 1.0
        grid.append(
            (axis, origin[axis] + (nodes[0] - wire.constant) / slope, step / slope, len(nodes))
        )
    values = table.values[output.number]
    if len(grid) == 1 and len(origin) == 2:  # astropy reads only tables of two dimensions
        grid, values = [*grid, (1 - grid[0][0], 0.0, 1.0, 2)], np.stack([values] * 2, axis=1)
    return sorted(grid), values.transpose(np.argsort([axis for axis, *_ in grid]))
