"""FITS headers as graphs, and in `export`, the other way.

`header` finds the header and holds its values, and `description` parses each of its WCSs once into
plain data. A small builder for each family (`sky`, `spectral`, `time`, `tabular`, `plain_axes` and
`distortions`) turns that into transforms and frames, and `importer` joins them into a graph.
"""
