"""An astropy model that runs a transform which no standard model can express."""

from typing import Any

import numpy as np
from astropy.modeling import CompoundModel, Model

from wcsgraph.transforms.base import Transform


class TransformModel(Model):
    """Evaluates `transform`, and inverts exactly as that does. ASDF can't store it."""

    n_inputs = n_outputs = 1
    uses_quantity = False
    input_units = return_units = None  # else astropy takes the annotations for units

    def __init__(self, transform: Transform) -> None:
        self.transform = transform
        self.n_inputs, self.n_outputs = transform.n_inputs, transform.n_outputs
        super().__init__(name=transform.name)

    def evaluate(self, *inputs: Any) -> Any:
        return self.transform(*inputs)

    @property
    def inverse(self) -> Any:
        if not self.transform.has_inverse:
            raise NotImplementedError(f"{self.transform.summary()} has no inverse.")
        return TransformModel(self.transform.inverse)

    def _calculate_separability_matrix(self) -> Any:
        return np.array(self.transform.dependence, dtype=float)

    def __repr__(self) -> str:
        return f"<TransformModel({self.transform.summary()})>"


def has_wrapped_part(model: Any) -> bool:
    if isinstance(model, CompoundModel):
        return has_wrapped_part(model.left) or has_wrapped_part(model.right)
    regions = getattr(model, "selector", {}).values()
    return isinstance(model, TransformModel) or any(map(has_wrapped_part, regions))
