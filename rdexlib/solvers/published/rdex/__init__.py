"""The fast solver of CL-SRDE, RDEx, RDEx-CASK and RDE26. `solvers/plain` has the same methods, to read."""

METHODS = dict.fromkeys(["cl-srde", "rdex", "cask", "cask-released", "rde26"], "solver")
