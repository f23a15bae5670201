"""gwcs's selectors, and the label mappers that choose their regions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wcsgraph import transforms as tf
from wcsgraph.interop.inverses import stored_inverse
from wcsgraph.interop.nodes import Node
from wcsgraph.interop.registry import Measured, reads
from wcsgraph.interop.units import conversion

# Beside its `atol`, gwcs lets a value miss a key by this part of itself.
RELATIVE_TOLERANCE = 1e-5


@reads("gwcs/regions_selector")
def regions_selector(node: Node) -> Measured:
    """Labels that are text become 1, 2, 3... in the order of the regions."""
    mapper, labels = node["label_mapper"], list(node["selector"]["labels"])
    names = labels if any(isinstance(label, str) for label in labels) else []
    numbers = range(1, len(labels) + 1) if names else labels
    measured = [model.measured(units=node.units) for model in node["selector"]["transforms"]]
    units = measured[0].units
    regions = [
        tf.Chain(region, *steps) if (steps := conversion(given, units)) else region
        for region, given in measured
    ]
    fill = node.number("undefined_transform_value", default=math.nan)

    def selector(labels_from: Node, models: Sequence[Any]) -> tf.Transform:
        by_label = dict(zip(numbers, models, strict=True))
        return tf.Selector(_labeller(labels_from, names), by_label, outside=fill)

    forward = selector(mapper, regions)
    if "inverse" in mapper and not node.is_stored:
        backward = [stored_inverse(region) for region in regions]
        if all(backward):
            stored = selector(replace(mapper, is_stored=True)["inverse"], backward)
            return Measured(tf.WithStoredInverse(forward, stored), units)
    return Measured(forward, units)


@reads("gwcs/label_mapper")
def label_mapper(node: Node) -> tf.Transform:
    """Where gwcs gives 0 for no label, this gives NaN."""
    return _labeller(node, [])


def _labeller(node: Node, names: list[str]) -> tf.Transform:
    if node.kind != "gwcs/label_mapper":
        return node.transform()
    mapper = node["mapper"]
    if isinstance(mapper, Node):
        return _after_mapping(node, mapper.transform())
    if isinstance(mapper, np.ndarray):
        return _after_mapping(node, tf.LabelImage(_numbered(mapper, names)))
    keys = np.asarray(mapper["labels"], np.float64)
    if keys.ndim == 2:
        ranges = tf.LabelRanges(dict(enumerate(keys, 1)), closed="neither")
    else:
        ranges = tf.LabelRanges(_ranges_around(keys.tolist(), node.number("atol", default=1e-8)))
    models = {number: model.transform() for number, model in enumerate(mapper["models"], 1)}
    return tf.Selector(_after_mapping(node, ranges), models)


def _after_mapping(node: Node, labeller: tf.Transform) -> tf.Transform:
    if "inputs_mapping" not in node:
        return labeller
    mapping = node["inputs_mapping"]["mapping"]  # its own count of inputs is often left too low
    count = max(len(node.get("inputs", [])), node.transform("inputs_mapping").n_inputs)
    return tf.Remap(*mapping, n_inputs=count) | labeller


def _numbered(image: Any, names: list[str]) -> Any:
    if image.dtype.kind not in "SU":
        return image.astype(np.int64)
    found, places = np.unique(image.astype(str), return_inverse=True)
    known = names or [str(name) for name in found if name]
    numbers = [known.index(name) + 1 if name in known else 0 for name in found]
    return np.array(numbers)[places].reshape(image.shape)


def _ranges_around(keys: list[float], tolerance: float) -> dict[int, tuple[float, float]]:
    """Where two overlap, the later key has the overlap."""
    ranges: dict[int, tuple[float, float]] = {}
    for number, key in reversed(list(enumerate(keys, 1))):
        reach = tolerance + RELATIVE_TOLERANCE * abs(key)
        low, high = key - reach, math.nextafter(key + reach, math.inf)
        for start, stop in ranges.values():
            if start < high and low < stop:
                low, high = (max(low, stop), high) if start <= low else (low, min(high, start))
        if low < high:
            ranges[number] = low, high
    return ranges
