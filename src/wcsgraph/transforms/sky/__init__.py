"""Projections of the sphere, its rotations, and directions as vectors."""
