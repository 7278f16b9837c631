dim: 30
runs: 25
seed: 2
problems: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28]
instance: "official"
evals_per_dim: 20000
sweep_runs: 10
stage_runs: 30
stage_problem_runs: 100
de_dim: 10
de_runs: 25
de_generations: 1000
de_f: 0.6
de_cr: 0.5
rdex_watched: 6
swing_runs: 3
cauchy_watched: 4
archive_watched: 6
kick_watched: 20
kick_state_runs: 5
kick_random_shares: [0.01, 0.02]
tuning_watched: 4
as_printed_runs: 3
scoring_digits: [3, 4, 6, 8, 10, 12, 17]
sweep_scales: [0.05, 0.1, 0.2]
sweep_archive_sizes: [20, 50, 100, 300]
sweep_thresholds: [60, 180, 240]
sweep_floors: [0.65, 0.85]
mop_dim: 7
mop_problems: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
mop_evals: 100000
mop_nsga_runs: 3
plus_runs: 2
plus_dims: [10, 50]
peer_count: 14
peer_evals_per_dim: 1000
design_methods: ["rdex-plus", "rdex", "cask", "ude4", "rand/1"]
design_runs: 10
design_evals: 100000
design_idea_evals_per_dim: 2000
many_runs: 3
entry_method: "entries/example.py:mine"
rival_methods: []
example_runs: 4
entry_watched: 12
entry_changes: {}
tune_options: {"patience": [1, 30]}
tune_trials: 6
tune_count: 9
tune_runs: 1
