"""All that touches Numba's internals or LLVM; what identifies a piece of code; and its cache."""
