"""Zenithal projections: the native pole is at the centre of the map (Paper II, section 5.1)."""

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr
from wcsgraph.transforms.base import Outputs
from wcsgraph.transforms.sky.projection import RADIUS, Projection
from wcsgraph.transforms.sky.sphere import angles, direction


class TAN(Projection):
    """Gnomonic: from the centre of the sphere, so only the near hemisphere is seen."""

    @property
    def _defined_everywhere(self) -> bool:
        return True

    def formula(self, x: Expr, y: Expr) -> Outputs:
        return angles((-y, x, RADIUS))

    def inverse_formula(self, phi: Expr, theta: Expr) -> Outputs:
        south, east, up = direction(phi, theta)
        scale = RADIUS / ops.guard(up > 0, up)
        return east * scale, -south * scale
