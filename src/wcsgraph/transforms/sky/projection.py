"""What all projections share, and finding one by its FITS code."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from wcsgraph.errors import WcsError
from wcsgraph.fields import REQUIRED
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

    @property
    def pv(self) -> dict[int, float]:
        """The parameters by the m of their FITS keywords, ``PVi_m``."""
        return {m: float(getattr(self, name)) for m, name in self._pv_fields().items()}

    @classmethod
    def from_pv(cls, pv: Mapping[int, float]) -> Self:
        """The projection with these values of ``PVi_m``, by m. The rest have their defaults."""
        fields = cls._pv_fields()
        for m, name in fields.items():
            if m not in pv and cls._fields[name].default is REQUIRED:
                raise WcsError(f"{cls.code} needs PVi_{m} (`{name}`), which has no default.")
        cls._check_pv_indices(pv)
        return cls._from_fields({fields[m]: value for m, value in pv.items()})

    @classmethod
    def _pv_fields(cls) -> dict[int, str]:
        names = [name for name, field in cls._fields.items() if not field.keyword_only]
        return dict(enumerate(names, 1))

    @classmethod
    def _pv_indices(cls) -> Sequence[int]:
        return list(cls._pv_fields())

    @classmethod
    def _check_pv_indices(cls, pv: Mapping[int, float]) -> None:
        if unknown := sorted(set(pv) - set(cls._pv_indices())):
            raise WcsError(f"{cls.code} has no parameter PVi_{unknown[0]}.")

    def _require(self, condition: Any, rule: str) -> None:
        if not condition:
            raise WcsError(f"{self!r} is not a projection: {rule}.")


class Polar(Projection):
    """A projection with the native pole at the origin of the plane."""

    @property
    def fiducial(self) -> tuple[float, float]:
        return 0.0, 90.0


def projection_class(code: str) -> type[Projection]:
    if code not in PROJECTIONS:
        raise WcsError(
            f"There is no projection {code!r}. There are: {' '.join(sorted(PROJECTIONS))}."
        )
    return PROJECTIONS[code]


def projection(code: str, *args: Any, **parameters: Any) -> Projection:
    """The projection with a FITS code, such as ``"TAN"``, from the plane to the native sphere."""
    return projection_class(code)(*args, **parameters)
