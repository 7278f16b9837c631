"""Unified differential evolution: UDE-III and UDE-IV."""

METHODS = dict.fromkeys(["ude3", "ude4"], "solver")
