"""Readers for the transform tags of the JWST pipeline, in all their versions."""

from wcsgraph.interop.jwst import grisms, nirspec, pointing, slits  # noqa: F401 (they register)
