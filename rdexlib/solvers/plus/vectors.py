"""Vector arithmetic in place. Plain loops compile sooner than NumPy's expressions, and allocate nothing."""

from rdexlib.base.arrays import Floats
from rdexlib.base.jit import hot


@hot
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@hot
def add(out: Floats, scale: float, a: Floats) -> None:
    """out += scale · a"""
    for j in range(len(out)):
        out[j] += scale * a[j]


@hot
def assign(out: Floats, scale: float, a: Floats) -> None:
    """out = scale · a"""
    for j in range(len(out)):
        out[j] = scale * a[j]


@hot
def multiply(out: Floats, symmetric: Floats, a: Floats) -> None:
    """out = symmetric @ a"""
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(len(a)):
        if a[i] != 0:
            add(out, a[i], symmetric[i])
