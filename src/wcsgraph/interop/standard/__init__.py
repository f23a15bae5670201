"""Readers for the transform tags of the ASDF standard and of gwcs."""
