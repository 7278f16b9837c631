"""Classic differential evolution."""

METHODS = dict.fromkeys(["rand/1", "best/1", "rand/2", "best/2", "rand-to-best/1"], "solver")
