"""The parameters of a projection as the values of FITS's ``PVi_m`` keywords, by m."""

import inspect
from collections.abc import Mapping

from wcsgraph.errors import WcsError
from wcsgraph.transforms.checks import MOST_LISTED_TERMS
from wcsgraph.transforms.sky.projection import Projection, projection_class
from wcsgraph.transforms.sky.zenithal import ZPN


def pv_indices(code: str) -> list[int]:
    """The values of m that mean something with this FITS code."""
    kind = projection_class(code)
    return list(range(MOST_LISTED_TERMS) if kind is ZPN else _parameters(kind))


def pv_of(projection: Projection) -> dict[int, float]:
    if isinstance(projection, ZPN):
        return dict(enumerate(projection.coefficients.tolist()))
    parameters = _parameters(type(projection))
    return {m: float(getattr(projection, each.name)) for m, each in parameters.items()}


def projection_from_pv(code: str, pv: Mapping[int, float]) -> Projection:
    """The parameters that are not in `pv` have their defaults."""
    kind = projection_class(code)
    if unknown := set(pv).difference(pv_indices(code)):
        raise WcsError(f"{code} has no parameter PVi_{min(unknown)}.")
    if kind is ZPN:
        degree = max((m for m, value in pv.items() if value), default=0)
        return ZPN([pv.get(m, 0.0) for m in range(degree + 1)])
    parameters = _parameters(kind)
    for m, each in parameters.items():
        if m not in pv and each.default is each.empty:
            raise WcsError(f"{code} needs PVi_{m} (`{each.name}`), which has no default.")
    return kind(*(pv.get(m, each.default) for m, each in parameters.items()))


def _parameters(kind: type[Projection]) -> dict[int, inspect.Parameter]:
    every = inspect.signature(kind).parameters.values()
    return dict(enumerate((each for each in every if each.kind is not each.KEYWORD_ONLY), 1))
