# The papers' protocol, on the official data. Run `rdex data` first.
dim: 30
runs: 25
seed: 2  # the measures were chosen on the runs of seeds 0 and 1
problems: 1-28
instance: official
evals_per_dim: 20000
jobs: 0

sweep_runs: 10

mop_dim: 7
mop_problems: 1-10
mop_evals: 100000
mop_nsga_runs: 3

de_dim: 10
de_runs: 25
de_generations: 1000
kick_state_runs: 5

plus_runs: 2
plus_dims: [10, 50]
peer_count: 14
peer_evals_per_dim: 1000

as_printed_runs: 3
swing_runs: 3
stage_runs: 30
stage_problem_runs: 100
many_runs: 3

example_runs: 4  # for chapter 15's example alone: an entry of your own gets all its runs
