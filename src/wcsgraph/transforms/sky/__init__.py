"""Projections of the sphere, and its rotations."""
