"""Vector arithmetic in place, for compiled code that must not allocate.

These loops compile sooner than NumPy's expressions, and add in one fixed order, which BLAS does not.
"""

import math

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.compile.lanes import WIDTH, fill, load, store, total


@hot
def dot(a: Floats, b: Floats) -> float:
    """a·b, over the length of a."""
    sums = fill(0.0)
    tail = len(a) - len(a) % WIDTH
    for j in range(0, tail, WIDTH):
        sums += load(a, j) * load(b, j)
    result = total(sums)
    for j in range(tail, len(a)):
        result += a[j] * b[j]
    return result


@hot
def norm(a: Floats) -> float:
    """The Euclidean length."""
    return math.sqrt(dot(a, a))


@hot
def add(out: Floats, scale: float, a: Floats) -> None:
    """out += scale · a"""
    tail = len(out) - len(out) % WIDTH
    for j in range(0, tail, WIDTH):
        store(out, j, load(out, j) + scale * load(a, j))
    for j in range(tail, len(out)):
        out[j] += scale * a[j]


@hot
def assign(out: Floats, scale: float, a: Floats) -> None:
    """out = scale · a"""
    for j in range(len(out)):
        out[j] = scale * a[j]


@hot
def clear(out: Floats) -> None:
    """out = 0"""
    for j in range(len(out)):
        out[j] = 0.0


@hot
def multiply(out: Floats, matrix: Floats, a: Floats) -> None:
    """out = matrix @ a"""
    for k in range(len(matrix)):
        out[k] = dot(a, matrix[k])


@hot
def add_rows(out: Floats, scale: float, weights: Floats, matrix: Floats) -> None:
    """out += scale · weights @ matrix"""
    for k in range(len(matrix)):
        if weights[k] != 0:
            add(out, scale * weights[k], matrix[k])
