# For tests: every cell executes, but the results mean nothing.
dim: 4
runs: 2
seed: 0
problems: 1,6,12
instance: generated
evals_per_dim: 500
jobs: 0
