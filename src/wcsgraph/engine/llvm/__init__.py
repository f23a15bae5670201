"""The LLVM engine: a program as one loop over vectors of points."""
