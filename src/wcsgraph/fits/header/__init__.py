"""Finds a header in a file or an object, and gives its values. It knows no WCS convention."""
