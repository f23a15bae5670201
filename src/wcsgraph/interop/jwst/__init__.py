"""Readers for the transform tags of the JWST pipeline, in all their versions."""
