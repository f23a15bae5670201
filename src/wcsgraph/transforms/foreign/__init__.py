"""Steps that come from elsewhere: other packages' objects, stored inverses and saved formulas."""

from wcsgraph.transforms.foreign.boxes import Boxes
from wcsgraph.transforms.foreign.formula import Formula
from wcsgraph.transforms.foreign.stored import WithStoredInverse
from wcsgraph.transforms.foreign.wrapped import Wrapped

__all__ = ["Boxes", "Formula", "WithStoredInverse", "Wrapped"]
