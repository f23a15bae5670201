"""Saves the SpectralCoords that a WCS gives. astropy's own tag has no place for their medium."""

from typing import Any

import numpy as np
from asdf.extension import Converter

from wcsgraph.asdf.extension import ROOT_URI
from wcsgraph.errors import WcsError
from wcsgraph.frames.plain import from_plain, to_plain
from wcsgraph.frames.spectral_objects import AirSpectralCoord, VacuumSpectralCoord
from wcsgraph.interop.systems import ASTROPY_REFUSALS


class SpectralCoordConverter(Converter):
    tags = (f"{ROOT_URI}/tags/spectral_coord-*",)
    types = (AirSpectralCoord, VacuumSpectralCoord)

    def to_yaml_tree(self, coord: Any, tag: str, context: Any) -> Any:
        names = ["unit", "doppler_rest", "doppler_convention", "observer", "target"]
        if coord.observer is None or coord.target is None:  # else it follows from those
            names.append("radial_velocity")
        fields = {name: getattr(coord, name) for name in [*names, "standard_of_rest"]}
        return {
            "value": np.array(coord.value) if coord.ndim else float(coord.value),
            "in_air": isinstance(coord, AirSpectralCoord),
        } | to_plain({name: field for name, field in fields.items() if field is not None})

    def from_yaml_tree(self, node: Any, tag: str, context: Any) -> Any:
        try:
            fields = from_plain(dict(node))
            kind = AirSpectralCoord if fields.pop("in_air") else VacuumSpectralCoord
            standard = fields.pop("standard_of_rest", None)
            coord = kind(np.array(fields.pop("value"), np.float64), **fields)
        except ASTROPY_REFUSALS as error:
            raise WcsError(f"A saved SpectralCoord is damaged: {error}") from error
        coord.standard_of_rest = standard
        return coord
