"""Models for selectors and their labellers."""

from collections.abc import Sequence

import numpy as np
from astropy.modeling import models

from wcsgraph import transforms as tf
from wcsgraph.interop.export.tables import tabular
from wcsgraph.interop.export.wiring import (
    FAR,
    Model,
    chained,
    fed,
    picking,
    side_by_side,
    stacked,
    with_inverse,
)
from wcsgraph.interop.export.writers import model_of, standard_inverse, writes


@writes(tf.Selector)
def _selector(selector: tf.Selector) -> Model:
    """gwcs can't search the regions, so it has an inverse only with a labeller for that."""
    regions = list(map(model_of, selector.regions))
    model = _choosing(selector.labeller, selector.labels, regions, float(selector.outside))
    if selector.inverse_labeller is None:
        return model
    inverses = list(map(standard_inverse, selector.regions, regions))
    if any(inverse is None for inverse in inverses):
        return model
    backward = _choosing(selector.inverse_labeller, selector.labels, inverses, np.nan)
    return with_inverse(model, backward)


def _choosing(
    labeller: tf.Transform, labels: Sequence[float], regions: Sequence[Model], fill: float
) -> Model:
    """The label comes in as one more input: that is how gwcs can take it from any model."""
    from gwcs.selector import LabelMapperDict, RegionsSelector

    n_inputs, n_outputs = regions[0].n_inputs, regions[0].n_outputs
    # gwcs keeps 0 for no region, and goes wrong with only one output.
    keys = labels if 0 not in labels else range(1, len(labels) + 1)
    outputs = [0, 0] if n_outputs == 1 else list(range(n_outputs))
    inputs = (*(f"x{axis}" for axis in range(n_inputs)), "label")
    mapper = LabelMapperDict(
        inputs,
        {
            label: fed([0], len(inputs), models.Const1D(key))
            for label, key in zip(labels, keys, strict=True)
        },
        inputs_mapping=picking([n_inputs], len(inputs)),
    )
    choices = {
        key: chained(picking(range(n_inputs), len(inputs)), region, picking(outputs, n_outputs))
        for key, region in zip(keys, regions, strict=True)
    }
    names = tuple(f"y{axis}" for axis in range(len(outputs)))
    return chained(
        side_by_side(models.Identity(n_inputs), model_of(labeller)),
        RegionsSelector(inputs, names, choices, mapper, fill),
        picking(range(n_outputs), len(outputs)),
    )


@writes(tf.LabelImage)
def _label_image(labeller: tf.LabelImage) -> Model | None:
    """A table, since gwcs's own label image takes a point off one side to be on the other."""
    if labeller.n_inputs > 2:
        return None
    labels = np.pad(np.where(labeller.image, labeller.image, np.nan).T, 1, mode="edge")
    nodes = [np.r_[-0.5, : n - 2, np.nextafter(n - 2.5, 0)] for n in labels.shape]
    # Turned over, so that a point between two pixels goes to the upper one.
    mirror = stacked(*(models.Scale(-1) for _ in nodes))
    return with_inverse(mirror | tabular([-at for at in nodes], labels, "nearest", "nan"), None)


@writes(tf.LabelRanges)
def _label_ranges(labeller: tf.LabelRanges) -> Model:
    """With a node at each end and at the numbers either side of it, the nearest is never wrong."""
    ends = np.clip(labeller.ranges.ravel(), -FAR, FAR)
    nodes = np.unique([np.nextafter(ends, -np.inf), ends, np.nextafter(ends, np.inf)])
    return with_inverse(tabular([nodes], labeller(nodes), "nearest", "nan"), None)
