"""FITS headers as graphs.

`sources` finds the header, `cards` and `keywords` hold its values, and `description` parses each of
its WCSs once into plain data. A small builder for each family of axes or distortions turns that
into transforms and frames, and `importer` joins them into a graph.
"""

from wcsgraph.fits.importer import from_fits

__all__ = ["from_fits"]
