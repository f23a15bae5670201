"""Corrections within the plane of a detector or of a projection."""
