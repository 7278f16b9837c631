# For tests: every cell executes, but the results mean nothing.
dim: 4
runs: 2
seed: 0
problems: 1,6,12
instance: generated
evals_per_dim: 500
jobs: 0

scoring_digits: [3, 10]
sweep_runs: 2
sweep_scales: [0.05]
sweep_archive_sizes: [20]
sweep_thresholds: [60]
sweep_floors: [0.85]
mop_dim: 4
mop_problems: 2,7
mop_evals: 1000
de_dim: 3
de_runs: 2
de_generations: 30
design_runs: 2
design_evals: 2000
design_idea_evals_per_dim: 200
kick_state_runs: 1
plus_runs: 1
plus_dims: [2]
as_printed_runs: 1
peer_count: 1
peer_evals_per_dim: 20
tune_trials: 2
