"""This project's own method for several objectives."""

METHODS = {"rdex-mop-plus": "solver"}
