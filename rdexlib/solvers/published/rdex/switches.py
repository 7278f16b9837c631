"""The options of the RDEx family that do nothing until a switch is on."""

_GOVERNED = {
    "eb_smoothing": "eb_learning_rate eb_return_rate",
    "second_factor": "second_cauchy second_scale",
    "archive": "archive_size archive_gate kick_archive archive_floor",
    "kick_best": "kick_feasible_only",
    "kick_archive": "archive_floor",
    "kick_cr": "kick_cr_floor kick_cr_gate kick_success_limit",
    "race": "race_end race_feasible_share race_tolerance race_target_share race_guide_share race_pull "
    "race_step race_cr_low race_cr_high",
}
SWITCHES = {switch: frozenset(options.split()) for switch, options in _GOVERNED.items()}
