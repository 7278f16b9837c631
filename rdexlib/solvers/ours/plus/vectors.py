"""Vector arithmetic in place. Plain loops compile sooner than NumPy's expressions, and allocate nothing.

They also add in one fixed order, which a threaded BLAS does not.
"""

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.compile.lanes import fill, load, store, total


@hot
def dot(a: Floats, b: Floats) -> float:
    """Over the length of a."""
    fours, whole = fill(0.0), len(a) & -4
    for j in range(0, whole, 4):
        fours += load(a, j) * load(b, j)
    result = total(fours)
    for j in range(whole, len(a)):
        result += a[j] * b[j]
    return result


@hot
def add(out: Floats, scale: float, a: Floats) -> None:
    """out += scale · a"""
    whole = len(out) & -4
    for j in range(0, whole, 4):
        store(out, j, load(out, j) + scale * load(a, j))
    for j in range(whole, len(out)):
        out[j] += scale * a[j]


@hot
def assign(out: Floats, scale: float, a: Floats) -> None:
    """out = scale · a"""
    for j in range(len(out)):
        out[j] = scale * a[j]


@hot
def clear(out: Floats) -> None:
    for j in range(len(out)):
        out[j] = 0.0


@hot
def project(out: Floats, rows: Floats, a: Floats) -> None:
    """out = rows @ a"""
    for k in range(len(rows)):
        out[k] = dot(a, rows[k])


@hot
def gather(out: Floats, scale: float, weights: Floats, rows: Floats) -> None:
    """out += scale · weights @ rows. Four rows at a time spare three quarters of the writing."""
    whole = len(rows) & -4
    for k in range(0, whole, 4):
        a, b, c, d = (
            scale * weights[k],
            scale * weights[k + 1],
            scale * weights[k + 2],
            scale * weights[k + 3],
        )
        if a != 0 or b != 0 or c != 0 or d != 0:
            p, q, r, s = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
            for j in range(0, len(out) & -4, 4):
                store(
                    out,
                    j,
                    load(out, j) + ((a * load(p, j) + b * load(q, j)) + (c * load(r, j) + d * load(s, j))),
                )
            for j in range(len(out) & -4, len(out)):
                out[j] += (a * p[j] + b * q[j]) + (c * r[j] + d * s[j])
    for k in range(whole, len(rows)):
        if weights[k] != 0:
            add(out, scale * weights[k], rows[k])
