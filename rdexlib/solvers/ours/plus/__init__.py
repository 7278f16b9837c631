"""rdex-plus: quasi-Newton descents, hops between basins, and short bursts of differential evolution."""

METHODS = {"rdex-plus": "solver"}
