"""How much a file may ask of the program that reads it."""

#: Bytes of the YAML part of a file.
LARGEST_TREE = 2**28
#: Bytes of one array of a WCS, once it is decompressed.
LARGEST_ARRAY = 2**30
#: Levels of YAML. Each step of a chain that astropy wrote takes two.
DEEPEST_TREE = 4000
#: With aliases written out, a tree may have this many items, and this many times those in the file.
FREE_ITEMS, LARGEST_EXPANSION = 10**6, 50
