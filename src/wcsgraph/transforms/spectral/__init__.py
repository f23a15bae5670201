"""Spectral axes: conversions between their variables, and dispersion laws."""
