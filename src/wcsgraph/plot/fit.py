"""The residuals of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from numpy.typing import NDArray

from wcsgraph.engine.primitives import FloatArray
from wcsgraph.errors import WcsError
from wcsgraph.plot import canvas
from wcsgraph.wcs.adapter import Wcs
from wcsgraph.wcs.geometry import local_slopes
from wcsgraph.wcs.sky_axes import only_sky

if TYPE_CHECKING:
    from wcsgraph.calibrate import FitResult

Mask = NDArray[np.bool_]


def residuals(
    result: FitResult, at: Any = None, *, ax: Any = None, group: int | None = None
) -> Any:
    """Measured less fitted. Rejected points are red crosses, on the edge if they are far out.

    Parameters
    ----------
    at
        The `Matches` that were fitted, or for a fit of the default route their pixels. Residuals
        are then drawn where they fall on the detector. Without it, they are drawn about zero.
    group
        Where the fit had a list of `Matches`, the position of the one to draw.
    """
    from wcsgraph.calibrate.result import points_by_group

    groups = points_by_group(result) if group is None else [points_by_group(result)[group]]
    units = [row.unit for row in groups[0].residuals]
    alike = all([row.unit for row in other.residuals] == units for other in groups)
    if not alike or (at is not None and len(groups) > 1):
        raise WcsError(f"The fit has {len(groups)} groups of points: choose one with `group=`.")
    if len(units) > 2:
        raise WcsError(f"A picture shows residuals in one or two axes, not {len(units)}.")
    misses = np.hstack([[row.value.ravel() for row in points.residuals] for points in groups])
    rejected = np.concatenate([points.rejected.ravel() for points in groups])
    kept = ~(rejected | np.concatenate([points.left_out.ravel() for points in groups]))
    wcs, pixels = _positions(result, at, len(kept)) if at is not None else (None, None)
    ax = ax or canvas.new_axes()
    caption = ""
    if len(units) == 1:
        along = np.arange(len(kept)) if pixels is None else pixels[0]
        ax.set_ylim(_about_zero(misses[0, kept]))
        _draw_points(ax, along, np.clip(misses[0], *ax.get_ylim()), kept, rejected)
        name = "point" if wcs is None else wcs._pixel._axis_labels()[0]
        canvas.label_axes(ax, [name, f"residual [{units[0]}]"])
    elif wcs is None or pixels is None:
        _draw_about_zero(ax, misses, units, kept, rejected)
    else:
        caption = _draw_on_detector(ax, wcs, pixels, misses, kept, rejected)
    rms = np.sqrt(np.mean(misses[:, kept] ** 2, axis=1))
    sizes = ", ".join(f"{size:.3g} {unit}" for size, unit in zip(rms, units, strict=True))
    counts = f"Residuals of {kept.sum()} points" + f", and {rejected.sum()} rejected" * bool(
        rejected.any()
    )
    canvas.set_title(ax, counts, f"RMS {sizes}", caption)
    return ax


def _positions(result: FitResult, at: Any, count: int) -> tuple[Wcs, FloatArray]:
    from wcsgraph.calibrate.matches import Matches, Side

    wcs = result.graph.wcs()
    if isinstance(at, Matches):
        wcs, at = result.graph.wcs(at.source, at.target, via=at.via), at.source_points
    pixels = Side(wcs._pixel, at).values
    if pixels.shape[1] != count:
        raise WcsError(f"The fit has {count} points, but `at` has {pixels.shape[1]}.")
    return wcs, pixels


def _draw_points(ax: Any, x: Any, y: FloatArray, kept: Mask, rejected: Mask) -> None:
    ax.axhline(0, color="0.7", linewidth=0.7)
    ax.plot(x[kept], y[kept], ".", markersize=4)
    _draw_rejected(ax, x[rejected], y[rejected])


def _about_zero(values: FloatArray) -> tuple[float, float]:
    reach = 1.5 * float(np.abs(values).max()) or 1.0
    return -reach, reach


def _draw_rejected(ax: Any, x: FloatArray, y: FloatArray) -> None:
    ax.plot(x, y, "x", color=canvas.ALERT, markersize=5, clip_on=False)


def _draw_about_zero(
    ax: Any, misses: FloatArray, units: list[Any], kept: Mask, rejected: Mask
) -> None:
    same_unit = units[0] == units[1]
    limits = [_about_zero((misses if same_unit else row)[..., kept]) for row in misses]
    ax.axvline(0, color="0.7", linewidth=0.7)
    beyond = np.abs(misses / np.array(limits)[:, 1:]).max(axis=0)
    x, y = misses / np.fmax(1, beyond)
    _draw_points(ax, x, y, kept, rejected)
    ax.locator_params(nbins=5)
    ax.set(xlim=limits[0], ylim=limits[1], aspect="equal" if same_unit else "auto")
    names = ("east", "north") if units == [u.arcsec] * 2 else ("first axis", "second axis")
    canvas.label_axes(ax, [f"{name} [{unit}]" for name, unit in zip(names, units, strict=True)])


def _draw_on_detector(
    ax: Any, wcs: Wcs, pixels: FloatArray, misses: FloatArray, kept: Mask, rejected: Mask
) -> str:
    """The arrows are turned to the detector's axes. Gives the caption."""
    if len(pixels) != 2:
        raise WcsError(f"{wcs._pixel!r} is not an image: leave out `at`.")
    rows = [0, 1] if wcs.world_n_dim == 2 else sorted(only_sky(wcs._world)[1].axes)
    slopes = local_slopes(wcs, *pixels[:, kept])[:, rows]
    moves = np.linalg.solve(slopes, misses.T[kept, :, None])[..., 0].T.astype(float)
    widths = np.ptp(pixels[:, kept], axis=1)
    room = widths.max() / max(12, np.sqrt(kept.sum()))
    size = np.percentile(np.linalg.norm(moves, axis=0), 95)
    caption = canvas.draw_arrows(ax, pixels[:, kept], moves, size, room, color="C0")
    _draw_rejected(ax, *pixels[:, rejected])
    canvas.label_axes(ax, wcs._pixel._axis_labels())
    ax.margins(0.1)
    ax.set_aspect("equal")
    return caption
