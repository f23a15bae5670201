"""IRAF's spectra: linear or logarithmic by DC-FLAG, or with a multispec function for each row."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import astropy.units as u
import numpy as np

from wcsgraph.errors import WcsError
from wcsgraph.fits.description import Axis, Description, is_latitude, is_longitude
from wcsgraph.fits.groups import Group, linear_group
from wcsgraph.fits.header.keywords import Keywords
from wcsgraph.fits.header.wat import attributes
from wcsgraph.fits.spectral import multispec
from wcsgraph.fits.spectral.frames import TYPES, spectral_frame
from wcsgraph.fits.units import unit_of
from wcsgraph.frames.base import Frame
from wcsgraph.frames.generic import GenericFrame
from wcsgraph.frames.spectral import MEANINGS
from wcsgraph.transforms.linear import Shift

_UNTYPED = ("", "LINEAR", "LOG-LINEAR", "LAMBDA", "WAVELENGTH")
_UNITS = {
    "angstroms": "Angstrom",
    "nanometers": "nm",
    "millimicrons": "nm",
    "microns": "um",
    "millimeters": "mm",
    "centimeters": "cm",
    "meters": "m",
    "hertz": "Hz",
    "kilohertz": "kHz",
    "megahertz": "MHz",
    "gigahertz": "GHz",
    "wavenumbers": "1/cm",
}
#: No logarithm of a wavelength or a frequency is larger.
LARGEST_LOGARITHM = 20


def in_standard_terms(description: Description) -> Description:
    """IRAF knows only the primary WCS."""
    if description.letter:
        return description
    if any(map(_is_multispec, description.axes)):
        description = _in_physical_pixels(description)
    else:
        description = _with_dispersion(description)
    return _with_axes_mapped(description)


def _is_multispec(axis: Axis) -> bool:
    return axis.ctype.upper().startswith("MULTISPE")


def _written_unit(keywords: Keywords, axis: Axis) -> str:
    text = attributes(keywords, axis.index + 1).get("units") or axis.cunit
    return _UNITS.get(text.lower(), text)


def _typed(description: Description, axis: Axis) -> Axis | None:
    """The axis with the spectral type that follows from its unit, if one does."""
    written = attributes(description.keywords, axis.index + 1)
    is_wavelength = written.get("label", "wavelength").lower() == "wavelength"
    text = _written_unit(description.keywords, axis)
    if not text and is_wavelength:
        description.keywords.repair(f"Axis {axis.index + 1} has no unit: IRAF's is the Angstrom.")
    axis = replace(axis, cunit=text or "Angstrom" * is_wavelength)
    unit = unit_of(description, axis, u.m if is_wavelength else u.one)
    kinds = (
        k for k in ("WAVE", "FREQ", "ENER", "WAVN") if unit.is_equivalent(MEANINGS[TYPES[k]][0])
    )
    return next((replace(axis, ctype=kind) for kind in kinds), None)


def _with_dispersion(description: Description) -> Description:
    keywords = description.keywords
    flag = keywords.number("DC-FLAG", None)
    if attributes(keywords, 0).get("system") == "multispec":
        keywords.repair("WAT0_001 says multispec, but is not applied, as CTYPE1 is not MULTISPE.")
    if flag == multispec.UNCALIBRATED:
        return description
    if (axis := _dispersion_axis(description, flag)) is None:
        if flag and not any(axis.algorithm in ("LOG", "TAB") for axis in description.axes):
            keywords.repair(
                f"DC-FLAG = {flag:g} is ignored, as DISPAXIS names no axis that it fits."
            )
        return description
    is_untyped = axis.ctype.upper() in _UNTYPED
    axis = (_typed(description, axis) if is_untyped else None) or axis
    axis = replace(axis, cunit=axis.cunit or _written_unit(keywords, axis))
    cdelt = description.cdelt.copy()
    if flag == multispec.LOGARITHMIC and abs(axis.crval) > LARGEST_LOGARITHM:
        keywords.repair(f"DC-FLAG = 1 is ignored, as CRVAL{axis.index + 1} can't be a logarithm.")
    elif flag == multispec.LOGARITHMIC:
        if not is_untyped:
            keywords.repair(f"By DC-FLAG = 1, CRVAL{axis.index + 1} is read as a logarithm.")
        axis = replace(axis, ctype=f"{axis.ctype[:4]:-<4}-LOG", crval=10**axis.crval)
        cdelt[axis.index] *= axis.crval * math.log(10)
    elif flag == multispec.NONLINEAR:
        raise WcsError("DC-FLAG = 2 is for a nonlinear dispersion, but CTYPE1 is not MULTISPE.")
    return replace(description.with_axis(axis), cdelt=cdelt)


def _dispersion_axis(description: Description, flag: float | None) -> Axis | None:
    """The one that IRAF labels so; else, with a DC-FLAG, that of DISPAXIS or the first."""
    keywords = description.keywords
    axes = [a for a in description.axes if a.ctype.upper() in (*_UNTYPED, "WAVE", "AWAV")]
    for axis in axes:
        label = attributes(keywords, axis.index + 1).get("label", "").lower()
        if label in ("wavelength", "frequency", "energy", "wavenumber"):
            return axis
    if flag is None:
        return None
    if flag == multispec.LOGARITHMIC:  # this changes the values, whatever the type is called
        axes = [
            a for a in description.axes if not (a.algorithm or is_longitude(a) or is_latitude(a))
        ]
    in_rows = attributes(keywords, 0).get("system") == "equispec" or len(description.axes) == 1
    number = 1 if in_rows else keywords.integer("DISPAXIS", 1, most=999)
    return next((axis for axis in axes if axis.index + 1 == number), None)


def _in_physical_pixels(description: Description) -> Description:
    """Multispec functions take the pixels of the image before any section: (pixel - LTV) / LTM."""
    keywords = description.keywords
    if [axis.index for axis in description.axes if _is_multispec(axis)] != [0, 1]:
        raise WcsError("A multispec WCS needs CTYPE1 and CTYPE2, and only those, to be MULTISPE.")
    ltv = [keywords.number(f"LTV{j}", 0.0) for j in (1, 2)]
    ltm = [keywords.number(f"LTM{j}_{j}", 1.0) for j in (1, 2)]
    skews = [keywords.number(key, 0.0) for key in ("LTM1_2", "LTM2_1")]
    if not all(ltm) or any(skews):
        raise WcsError(
            "The LTMi_j of a multispec WCS must be a diagonal matrix with no zero on it."
        )
    crpix, pc, cdelt = description.crpix.copy(), description.pc.copy(), description.cdelt.copy()
    crpix[:2], pc[:2], cdelt[:2] = ltv, np.eye(2, len(pc)), np.divide(1, ltm)
    return replace(description, crpix=crpix, pc=pc, cdelt=cdelt)


def _with_axes_mapped(description: Description) -> Description:
    """WAXMAP has, for each axis of the WCS, the image's axis; or 0 and the pixel it was cut at."""
    text, n_axes = description.keywords.text("WAXMAP01"), len(description.axes)
    if not text:
        return description
    numbers = [int(word) for word in re.findall(r"\d{1,18}", text)]
    pairs = list(zip(numbers[::2], numbers[1::2], strict=False))[:n_axes]
    kept = sorted((place, axis) for axis, (place, _) in enumerate(pairs) if place)
    naxis = description.keywords.integer("NAXIS", len(kept), most=999)
    if len(pairs) < n_axes or [place for place, _ in kept] != list(range(1, naxis + 1)):
        description.keywords.repair(f"WAXMAP01 = {text!r} doesn't fit the axes, and is ignored.")
        return description
    order = [axis for _, axis in kept] + [axis for axis in range(n_axes) if not pairs[axis][0]]
    crpix = description.crpix - [0 if place else cut for place, cut in pairs]
    return replace(description, crpix=crpix[order], pc=description.pc[:, order])


def multispec_groups(description: Description, free: Sequence[Axis]) -> list[Group]:
    if description.letter or not any(map(_is_multispec, free)):
        return []
    orders = _orders(description)
    first = description.axes[0]
    frame: Frame = GenericFrame("", [u.pix], axis_names=["pixel"])
    if any(order.sampling != multispec.UNCALIBRATED for order in orders):
        blank = multispec.Law(lambda pixels: pixels * math.nan, 1)
        orders = [
            o._replace(law=blank) if o.sampling == multispec.UNCALIBRATED else o for o in orders
        ]
        if typed := _typed(description, first):
            frame = spectral_frame(description, typed)
        else:
            unit = attributes(description.keywords, 1).get("units", "")
            frame = linear_group(description, replace(first, cunit=unit)).frames[0]
    try:
        to_world = Shift(0, -1) | multispec.as_transform(orders, "dispersion")
    except WcsError as error:
        raise WcsError(f"The functions in the WAT2_nnn keywords are unusable. {error}") from None
    aperture = GenericFrame("", [u.one], axis_names=["aperture"])
    return [Group((0, 1), (u.pix, u.pix), to_world, (frame, aperture))]


def _orders(description: Description) -> list[multispec.Order]:
    written = attributes(description.keywords, 2)
    count = sum(bool(re.fullmatch(r"spec\d+", name)) for name in written)
    orders = []
    for name in (f"spec{line + 1}" for line in range(max(count, 1))):
        if name not in written:
            raise WcsError(f"The WAT2_nnn keywords lack {name}, the dispersion of that row.")
        try:
            orders.append(multispec.parse_order(written[name]))
        except ValueError as error:
            raise WcsError(f"{name} in the WAT2_nnn keywords is faulty: {error}.") from None
    if len({order.aperture for order in orders}) < len(orders):
        description.keywords.repair(
            "WAT2_nnn repeats an aperture: the row's number is used for it."
        )
        orders = [order._replace(aperture=row + 1) for row, order in enumerate(orders)]
    return orders
