"""Solvers for several objectives."""

METHODS = {"tfbceibea": "bce", "rdex-mop": "bce", "rdex-mop-report": "report"}
