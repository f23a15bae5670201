"""What all projections share, and finding one by its FITS code."""

import math
from typing import Any, ClassVar

from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Transform

#: The radius of the sphere that is projected, which puts the plane in degrees.
RADIUS = 180 / math.pi

PROJECTIONS: dict[str, type["Projection"]] = {}


class Projection(Transform):
    """From the plane (x, y) to native longitude and latitude, all in degrees.

    A subclass whose name is three capitals is found under that FITS code by `projection`. Its
    positional fields are, in order, the values of ``PVi_1``, ``PVi_2``... on the latitude axis.
    """

    n_inputs = n_outputs = 2

    #: The three letters that end a FITS ``CTYPE``.
    code: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if len(cls.__name__) == 3 and cls.__name__.isupper():
            cls.code = cls.__name__
            PROJECTIONS.setdefault(cls.code, cls)

    @property
    def fiducial(self) -> tuple[float, float]:
        """The native longitude and latitude of the plane's origin, which CRVAL puts on the sky."""
        return 0.0, 0.0


class Polar(Projection):
    """A projection with the native pole at the origin of the plane."""

    @property
    def fiducial(self) -> tuple[float, float]:
        return 0.0, 90.0


def projection_class(code: str) -> type[Projection]:
    if not isinstance(code, str) or code not in PROJECTIONS:
        raise WcsError(
            f"There is no projection {code!r}. There are: {' '.join(sorted(PROJECTIONS))}."
        )
    return PROJECTIONS[code]


def projection(code: str, *args: Any, **parameters: Any) -> Projection:
    """The projection with a FITS code, such as ``"TAN"``, from the plane to the native sphere."""
    return projection_class(code)(*args, **parameters)
