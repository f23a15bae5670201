"""What a builder makes of some world axes, and how such groups become one step."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import astropy.units as u

from wcsgraph.fits.description import Axis, Description
from wcsgraph.fits.units import stated_unit, unit_of
from wcsgraph.frames.base import Frame
from wcsgraph.frames.generic import GenericFrame
from wcsgraph.transforms.axes import FixAxes, Identity, Remap
from wcsgraph.transforms.base import Transform
from wcsgraph.transforms.compound import Chain, Stack
from wcsgraph.transforms.linear import Shift

_LIKELY_UNITS = {"WAV|LAM|^LINEAR$|^$": u.m, "TIME|PERIOD": u.s, "VEL": u.m / u.s}
# Alone, any other xLAT or xyLT may be a word that fits the pattern by chance.
_KNOWN_ANGLE = re.compile(r"RA|DEC|AZ|EL|[GESHT]L(ON|AT)|(HP|HG|HR|CR)L[NT]")


class Group(NamedTuple):
    """Axes that go from intermediate world coordinates to the world together."""

    #: In the order that the transforms and the frames have them.
    axes: tuple[int, ...]
    #: Those of the intermediate world coordinates.
    units: tuple[Any, ...]
    to_world: Transform
    #: The members of ``world``, which share out the axes in order. Unnamed ones get no view.
    frames: tuple[Frame, ...]
    #: The way to the native sphere, from which `to_world` then starts.
    to_native: Transform | None = None


def linear_group(description: Description, axis: Axis) -> Group:
    """Any axis that no convention covers."""
    unit = _unit(description, axis) if axis.cunit else _implied_unit(axis)
    frame = GenericFrame("", [unit], axis_names=[axis.cname or axis.ctype])
    return Group((axis.index,), (unit,), Shift(axis.crval), (frame,))


def _unit(description: Description, axis: Axis) -> Any:
    """The name may show that ``A`` is no ampere, or ``S`` no siemens."""
    for names, like in _LIKELY_UNITS.items():
        if re.search(names, axis.kind) and stated_unit(axis.cunit, like).is_equivalent(like):
            return unit_of(description, axis, like)
    return unit_of(description, axis)


def _implied_unit(axis: Axis) -> Any:
    """Some solar images have the unit in place of a type."""
    if axis.kind in ("ARCSEC", "ARCMIN"):
        return u.Unit(axis.kind.lower())
    return u.deg if _KNOWN_ANGLE.fullmatch(axis.kind) else u.one


def on_axes(placed: Sequence[tuple[Sequence[int], Transform]], n_axes: int) -> Transform:
    """Each transform on its own axes, with the others left as they are."""
    taken = {axis for axes, _ in placed for axis in axes}
    idle = [((axis,), Identity()) for axis in range(n_axes) if axis not in taken]
    ordered = sorted([*placed, *idle], key=lambda pair: min(pair[0]))
    order = [axis for axes, _ in ordered for axis in axes]
    together = Stack(*(part for _, part in ordered)) if len(ordered) > 1 else ordered[0][1]
    if order == sorted(order):
        return together
    return Chain(Remap(*order), together, Remap(*map(order.index, range(n_axes))))


def with_inputs(transform: Transform, n_inputs: int) -> Transform:
    """An axis that only the detector has, or only an alternate, is at pixel 0 for the other."""
    fewer, more = sorted([n_inputs, transform.n_inputs])
    extra = dict.fromkeys(range(fewer, more), 0.0)
    if n_inputs > fewer:
        return FixAxes(extra, more, tolerance=math.inf).inverse | transform
    return FixAxes(extra, more) | transform if extra else transform
