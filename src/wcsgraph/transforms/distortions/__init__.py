"""Polynomials and other series, and the corrections within a plane that are made of them."""
