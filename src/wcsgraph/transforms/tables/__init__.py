"""Transforms that look their values up."""

__all__: list[str] = []
