"""Transforms that look their values up."""
