"""Reads the stars or arc lines that `fit` is given."""

from __future__ import annotations

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from wcsgraph.cli import options
from wcsgraph.cli.axes import Axis, axes_of
from wcsgraph.cli.coordinates import Coordinates
from wcsgraph.cli.tables.reading import opened_table
from wcsgraph.errors import WcsError
from wcsgraph.frames import CelestialFrame, Frame, PixelFrame, SpectralFrame


class Measurements(NamedTuple):
    #: Counted from 0.
    pixels: Any
    world: Any
    sigma: Any
    #: The line or row of each point, and which of the two words applies.
    numbers: Any
    row_word: str
    description: str


def world_frame(sky: str, spectrum: str | None) -> Frame:
    if spectrum is None:
        return CelestialFrame("world", sky.lower())
    return SpectralFrame("world", spectrum)


def read(
    file: str,
    world: Frame,
    columns: str | None,
    units: str | None,
    sigma: str | None,
    origin: int,
    decimal_comma: bool | None,
) -> Measurements:
    """The texts are those of the options. `sigma` is a number, or the name of a column."""
    count = world.n_axes
    axes = [*axes_of(PixelFrame("detector", n_axes=count)), *axes_of(world)]
    names = [axis.name for axis in axes]
    wanted, given = options.one_each(columns, "--columns", names) or names, options.listed(units)
    if given is not None and len(given) == count:  # those of the pixels go without saying
        given = [""] * count + given
    else:
        given = options.one_each(units, "--units", names) or [""] * len(names)
    errors: Any = _number(sigma)
    if errors is not None and not 0 < errors < np.inf:
        raise WcsError(f"--sigma is a number of pixels above 0, or a column, not {sigma}.")
    if sigma is not None and errors is None:
        axes, wanted, given = [*axes, Axis(sigma, u.pix)], [*wanted, sigma], [*given, ""]
    with opened_table(file, wanted, decimal_comma) as table:
        coordinates = Coordinates(table, axes, wanted, given)
        batches = [np.array([b.numbers, *coordinates.read(b)]) for b in table.batches()]
    if not batches:
        raise WcsError(f"{table.name} has no rows.")
    numbers, *values = np.hstack(batches)
    pixels = tuple(axis - origin for axis in values[:count])
    if isinstance(world, CelestialFrame):
        positions = SkyCoord(*values[2:4], unit="deg", frame=world.reference_frame)
    else:
        positions = values[1] << world.units[0]
    return Measurements(
        pixels if count == 2 else pixels[0],
        positions,
        values[-1] if len(values) > 2 * count else errors,
        numbers.astype(int),
        table.row_word,
        f"{coordinates} ({world.summary()}); the first pixel's centre is {origin}",
    )


def _number(text: str | None) -> float | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return None
