"""Graphs, frames and transforms in ASDF files."""
