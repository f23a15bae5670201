"""Mutated inputs for the parsers that we wrote. `make fuzz` runs many, and the tests a few.

Each parser has a module here with two functions. `write_mutant(rng, folder)` writes a damaged
input and returns its path, and `exercise(path)` reads it and uses the result.
"""
