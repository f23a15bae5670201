"""Celestial axes: which they are, their reference system, and the steps that lead to them."""
