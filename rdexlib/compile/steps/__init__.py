"""Compiling a method's steps one by one, so that each one's machine code serves every method that has it.

`table` is how a step finds other steps, its options and its fields. `fields` and `points` are the types of
`run` and of a point, `rewrite` adapts a step's code to them, `memory` makes its arrays cheap, `stacking`
makes matrices of its lists, and `build` makes the machine code.
"""
