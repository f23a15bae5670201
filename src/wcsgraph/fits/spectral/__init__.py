"""Spectral axes, as Paper III, AIPS and IRAF write them."""
