# The default: every chapter in a few minutes, with no download. `rdex params` lists all parameters.
dim: 10
runs: 5
seed: 0
problems: 1-28
instance: generated
evals_per_dim: 5000
jobs: 0
