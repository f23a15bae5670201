"""A sparse least-squares problem, boiled down to one triangle as its rows come in.

Rotating rows changes no sum of squares. So each block of rows shrinks to as many as it has
columns, and the Jacobian is never held whole. Unlike normal equations, this costs no digits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeqrt

from wcsgraph.engine.primitives import FloatArray


class _Block(NamedTuple):
    columns: NDArray[np.intp]
    rows: FloatArray
    parts: int


def factorized(rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A QR factorization in LAPACK's packed form. It may overwrite `rows`."""
    # Narrow panels keep BLAS from waking its threads, which costs more than small work gains.
    size = min(rows.shape)
    packed, reflectors, _ = dgeqrt(min(size, 4 if size < 100 else 32), rows, overwrite_a=True)
    return packed, reflectors


def triangle(rows: FloatArray) -> FloatArray:
    """The R of a QR factorization. It may overwrite `rows`."""
    return np.triu(factorized(rows)[0][: rows.shape[1]]) if rows.size else rows


class Triangle:
    """Takes rows of derivatives by some of `n` unknowns, each row ending in its residual."""

    def __init__(self, n: int) -> None:
        self._n = n
        self._blocks: list[_Block] = []
        self._squares = np.zeros(n + 1)

    def add(self, columns: NDArray[np.intp], rows: FloatArray) -> None:
        """Columns of one unknown are summed."""
        columns, rows = np.append(columns, self._n), triangle(rows)
        np.add.at(self._squares, columns, np.square(rows).sum(axis=0))
        distinct, places = np.unique(columns, return_inverse=True)
        summed = np.zeros((len(distinct), len(rows)))
        np.add.at(summed, places, rows.T)
        self._blocks.append(_Block(distinct, summed.T, 1))
        # Merging blocks of like size keeps most merges small, as neighbours share their columns.
        while self._blocks[1:] and self._blocks[-2].parts <= self._blocks[-1].parts:
            self._blocks[-2:] = [_merged(self._blocks[-2:])]

    @property
    def sizes(self) -> FloatArray:
        """The length of each column, before any of its uses cancelled another."""
        return np.sqrt(self._squares[:-1])

    def whole(self) -> FloatArray:
        """A square matrix with the same sums of products as all the rows."""
        every = np.arange(self._n + 1)
        rows = _merged([*self._blocks, _Block(every, np.zeros((0, len(every))), 0)]).rows
        return np.pad(rows, [(0, len(every) - len(rows)), (0, 0)])


def _merged(blocks: list[_Block]) -> _Block:
    columns = np.unique(np.concatenate([block.columns for block in blocks]))
    rows = np.zeros((sum(len(block.rows) for block in blocks), len(columns)), order="F")
    top = 0
    for block in blocks:
        rows[top : top + len(block.rows), np.searchsorted(columns, block.columns)] = block.rows
        top += len(block.rows)
    return _Block(columns, triangle(rows), sum(block.parts for block in blocks))
