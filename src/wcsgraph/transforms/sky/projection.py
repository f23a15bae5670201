"""What all projections share, and finding one by its FITS code."""

import math
from typing import Any, ClassVar

from wcsgraph.errors import WcsError
from wcsgraph.transforms.base import Transform

#: The radius of the sphere that is projected, which puts the plane in degrees.
RADIUS = 180 / math.pi

_BY_CODE: dict[str, type["Projection"]] = {}


class Projection(Transform):
    """From the plane (x, y) to native longitude and latitude, all in degrees.

    A subclass whose name is three capitals is found under that FITS code by `projection`.
    """

    n_inputs = n_outputs = 2

    code: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if len(cls.__name__) == 3 and cls.__name__.isupper():
            cls.code = cls.__name__
            _BY_CODE.setdefault(cls.code, cls)


def projection(code: str, *args: Any, **parameters: Any) -> Projection:
    """The projection with a FITS code, such as ``"TAN"``, from the plane to the native sphere."""
    if code not in _BY_CODE:
        raise WcsError(f"There is no projection {code!r}. There are: {' '.join(sorted(_BY_CODE))}.")
    return _BY_CODE[code](*args, **parameters)
