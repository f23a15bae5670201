"""The ten spectral variables of FITS Paper III, in SI units, and the formulas between them.

Five say where a photon lies in the spectrum, and meet at its wavelength in vacuum. Five say how far
it lies from a line's rest position, and meet at the redshift, which keeps its digits near zero.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from wcsgraph.engine import ops
from wcsgraph.engine.expression import Expr, Operand, as_number

LIGHT_SPEED = 299792458.0
PLANCK = 6.62607015e-34
#: The refractive index has a pole at 156 nm, and air is opaque well before that.
SHORTEST_IN_AIR = 165e-9


def _index_of_air(air_wavelength: Expr) -> Expr:
    """Edlén's (1953) formula for standard air, taken at the wavelength in air as WCSLIB does."""
    per_square_micron = 1e-12 / air_wavelength**2
    return 1 + 1e-6 * (
        64.328 + 29498.1 / (146 - per_square_micron) + 255.4 / (41 - per_square_micron)
    )


def _air_to_vacuum(air: Expr) -> Expr:
    return ops.guard(air >= SHORTEST_IN_AIR, air * _index_of_air(air))


def _vacuum_to_air(vacuum: Expr) -> Expr:
    air = vacuum
    for _ in range(5):  # each pass gains at least three digits
        air = vacuum / _index_of_air(air)
    return ops.guard(air >= SHORTEST_IN_AIR, air)


def _beta_to_redshift(beta: Expr) -> Expr:
    excess = 2 * beta / (1 - beta)  # (1 + z)² - 1
    return excess / (1 + ops.sqrt(1 + excess))


def _redshift_to_beta(z: Expr) -> Expr:
    excess = z * (2 + z)
    return excess / (2 + excess)


class Variable(NamedTuple):
    #: Whether it is measured from a rest position.
    is_doppler: bool
    #: To and from the redshift if it is, and the wavelength in vacuum if not.
    leave: Callable[[Expr], Expr]
    enter: Callable[[Expr], Expr]


def _reciprocal(product: float) -> Variable:
    return Variable(False, lambda value: product / value, lambda wavelength: product / wavelength)


VARIABLES = {
    "frequency": _reciprocal(LIGHT_SPEED),
    "energy": _reciprocal(PLANCK * LIGHT_SPEED),
    "wavenumber": _reciprocal(1.0),
    "wavelength": Variable(False, lambda value: value, lambda wavelength: wavelength),
    "air_wavelength": Variable(False, _air_to_vacuum, _vacuum_to_air),
    "redshift": Variable(True, lambda value: value, lambda z: z),
    "optical_velocity": Variable(True, lambda v: v / LIGHT_SPEED, lambda z: z * LIGHT_SPEED),
    "radio_velocity": Variable(
        True, lambda v: v / (LIGHT_SPEED - v), lambda z: LIGHT_SPEED * z / (1 + z)
    ),
    "beta": Variable(True, _beta_to_redshift, _redshift_to_beta),
    "relativistic_velocity": Variable(
        True,
        lambda v: _beta_to_redshift(v / LIGHT_SPEED),
        lambda z: LIGHT_SPEED * _redshift_to_beta(z),
    ),
}


def needs_rest(source: str, target: str) -> bool:
    return VARIABLES[source].is_doppler != VARIABLES[target].is_doppler


def convert(value: Operand, source: str, target: str, rest_wavelength: Operand) -> Expr:
    """One variable as another, or NaN where no photon has that value."""
    start, end = VARIABLES[source], VARIABLES[target]
    common = start.leave(as_number(value))
    common = ops.guard((common > (-1 if start.is_doppler else 0)) & ops.isfinite(common), common)
    if start.is_doppler and not end.is_doppler:
        common = rest_wavelength * (1 + common)
    elif end.is_doppler and not start.is_doppler:
        common = (common - rest_wavelength) / rest_wavelength
    return end.enter(common)
