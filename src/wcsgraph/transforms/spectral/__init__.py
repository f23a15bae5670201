"""Spectral axes: conversions between their variables, and dispersion laws."""

__all__: list[str] = []
