"""A transform with the approximate inverse that came with it."""

from __future__ import annotations

from collections.abc import Sequence

from wcsgraph.engine.expression import Expr, Operand
from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Outputs, Transform


class WithStoredInverse(Transform):
    """`forward`, with the inverse that a file or a fit supplied for it.

    `stored` is only where the search for the exact inverse starts.
    """

    forward: Transform
    stored: Transform

    def __post_init__(self) -> None:
        if (self.stored.n_inputs, self.stored.n_outputs) != (self.n_outputs, self.n_inputs):
            raise WcsError(f"{self.stored.summary()} can't invert {self.forward.summary()}.")

    @property
    def n_inputs(self) -> int:
        return self.forward.n_inputs

    @property
    def n_outputs(self) -> int:
        return self.forward.n_outputs

    def formula(self, *inputs: Expr) -> Outputs:
        return self.forward.apply(*inputs)

    def first_guesses(self, *outputs: Expr) -> list[Sequence[Operand]]:
        return [self.stored.apply(*outputs)]
