"""Spectral axes: conversions between their variables, dispersion laws, and FITS's tables."""
