"""Solvers for several objectives."""
