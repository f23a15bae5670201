"""How much a file may ask of the program that reads it."""

from wcsgraph.errors import WcsError

#: Bytes of the YAML part of a file.
LARGEST_TREE = 2**28
#: Its lines and its commas, together.
MOST_ITEMS = 10**7
#: Levels of YAML. Each step of a chain that astropy wrote takes two.
DEEPEST_TREE = 4000
#: With aliases written out, a tree may have this many items, and this many times those in the file.
FREE_ITEMS, LARGEST_EXPANSION = 10**6, 50
#: Bytes of all the arrays that are read from a file, decompressed and as 64-bit numbers.
MOST_ARRAY_BYTES = 2**30


class Allowance:
    """Counts the bytes of arrays, before they are read."""

    def __init__(self) -> None:
        self.left = MOST_ARRAY_BYTES

    def spend(self, size: int) -> None:
        if size > self.left:
            raise WcsError(
                f"With one of {size!s:.30} bytes, its arrays are above the limit of "
                f"{MOST_ARRAY_BYTES} bytes in all."
            )
        self.left -= size
