"""The 28 problems of the CEC 2017 constrained suite, in the organisers' edition of September 2024.

Each takes z, the shifted and perhaps rotated point, of n variables followed by zeros, and writes
out = [f, g..., h...]. Loops go four variables at a time; a term that is not 0 at z = 0 is masked past n.
"""

import math
from math import pi
from typing import Any

from numba import carray

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot, inline
from rdexlib.compile.lanes import Lanes, fill, fma, indices, load, product, rounded, sqrt, store, total, where
from rdexlib.problems.elementary import cos, exp, sin

BLOCK = 32  # rows of the data are whole blocks, with at least one zero after the variables
HEADER = 4  # the data begin with the problem's number and the length of a row


@inline
def first(n: int, j: int, terms: Lanes) -> Lanes:
    """Terms j to j + 3 of a sum of n terms: those past the end are 0."""
    return where(indices(j) < n, terms, 0.0)


@inline
def _add_scaled(sums: tuple[Lanes, ...], scale: float, row: Floats, k: int) -> tuple[Lanes, ...]:
    return (
        fma(scale, load(row, k), sums[0]),
        fma(scale, load(row, k + 4), sums[1]),
        fma(scale, load(row, k + 8), sums[2]),
        fma(scale, load(row, k + 12), sums[3]),
    )


@hot
def rotate(z: Floats, n: int, columns: Floats, y: Floats) -> None:
    """y = Mz, where `columns` holds the columns of M as rows."""
    for i in range(0, n, BLOCK):
        low = high = (fill(0.0), fill(0.0), fill(0.0), fill(0.0))  # eight sums keep the multipliers busy
        for j in range(n):
            k = j * len(y) + i
            low, high = _add_scaled(low, z[j], columns, k), _add_scaled(high, z[j], columns, k + 16)
        for k in range(4):
            store(y, i + 4 * k, low[k])
            store(y, i + 16 + 4 * k, high[k])


@inline
def cum(z: Floats, start: int, n: int, stride: int) -> float:
    """The sum of the squared running sums."""
    running = result = 0.0
    for j in range(start, n, stride):
        running += z[j]
        result += running * running
    return result


@hot
def ripple(z: Floats, n: int, depth: float, frequency: float, offset: float) -> float:
    """Σ (z² - depth · cos(frequency · z) + offset)."""
    result = fill(0.0)
    for j in range(0, n, 4):
        v = load(z, j)
        result += first(n, j, v * v - depth * cos(frequency * v) + offset)
    return total(result)


@inline
def rastrigin(z: Floats, n: int) -> float:
    return ripple(z, n, 10.0, 2 * pi, 10.0)


@inline
def well(z: Floats, n: int) -> float:
    return ripple(z, n, 5000.0, 0.1 * pi, -4000.0)


@hot
def wave(z: Floats, n: int, frequency: float) -> float:
    """Σ z · sin(frequency · z)."""
    result = fill(0.0)
    for j in range(0, n, 4):
        result += load(z, j) * sin(frequency * load(z, j))
    return total(result)


@inline
def chain(z: Floats, n: int) -> tuple[float, float, float]:
    """Over neighbours a and b: Σ (a - b)², Σ 100 (a² - b)², and Rosenbrock's function."""
    step = valley = rosenbrock = fill(0.0)
    for j in range(0, n - 1, 4):
        a, b = load(z, j), load(z, j + 1)
        wall = 100 * (a * a - b) * (a * a - b)
        step += first(n - 1, j, (a - b) * (a - b))
        valley += first(n - 1, j, wall)
        rosenbrock += first(n - 1, j, wall + (a - 1) * (a - 1))
    return total(step), total(valley), total(rosenbrock)


@inline
def sums(z: Floats, n: int) -> tuple[float, float, float]:
    """Σ z, Σ abs(z) and Σ z²."""
    plain = absolute = squares = fill(0.0)
    for j in range(0, n, 4):
        v = load(z, j)
        plain, absolute, squares = plain + v, absolute + abs(v), squares + v * v
    return total(plain), total(absolute), total(squares)


@inline
def extremes(z: Floats, n: int) -> tuple[float, float]:
    """max z and max abs(z)."""
    low = high = z[0]
    for j in range(1, n):
        low, high = min(low, z[j]), max(high, z[j])
    return high, max(high, -low)


@inline
def multiply(z: Floats, start: int, n: int, stride: int) -> float:
    result = 1.0
    for j in range(start, n, stride):
        result *= z[j]
    return result


@hot
def c06(z: Floats, n: int, out: Floats) -> None:
    slow = fast = root = fill(0.0)
    for j in range(0, n, 4):
        v = load(z, j)
        slow, fast, root = slow + v * cos(v), fast + v * cos(pi * v), root + v * sin(2 * sqrt(abs(v)))
    out[0], out[1], out[2] = rastrigin(z, n), -wave(z, n, 1.0), wave(z, n, pi)
    out[3], out[4], out[5], out[6] = -total(slow), total(fast), total(root), -total(root)


@hot
def c07(z: Floats, n: int, out: Floats) -> None:
    s = fill(0.0)
    for j in range(0, n, 4):
        s += load(z, j) - 100 * cos(0.5 * load(z, j)) + 100
    out[0], out[1], out[2] = wave(z, n, 1.0), total(s), -total(s)


@hot
def c09(z: Floats, n: int, out: Floats) -> None:
    h = 0.0
    for j in range(0, n - 2, 2):
        h += (z[j] * z[j] - z[j + 2]) ** 2
    out[0], out[1], out[2] = extremes(z, n)[0], multiply(z, 1, n, 2), h


@hot
def c14(z: Floats, n: int, out: Floats) -> None:
    cosines, squares = fill(0.0), sums(z, n)[2]
    for j in range(0, n, 4):
        cosines += first(n, j, cos(2 * pi * load(z, j)))
    out[0] = 20 + math.e - 20 * math.exp(-0.2 * math.sqrt(squares / n)) - math.exp(total(cosines) / n)
    out[1], out[2] = squares - z[0] * z[0] + 1 - abs(z[0]), squares - 4


@hot
def c17(z: Floats, n: int, out: Floats) -> None:
    cosines, signs, squares = fill(1.0), fill(0.0), sums(z, n)[2]
    for j in range(0, n, 4):
        v = load(z, j)
        margin = abs(v) - (squares - v * v) - 1
        signs += first(n, j, where(margin > 0, 1.0, where(margin < 0, -1.0, 0.0)))
        cosines *= cos(v / sqrt(indices(j + 1)))
    out[0], out[1], out[2] = squares / 4000 + 1 - product(cosines), 1 - total(signs), squares - 4 * n


@hot
def c18(z: Floats, n: int, w: Floats, out: Floats) -> None:
    sines = fill(1.0)
    for j in range(0, n, 4):
        v = load(z, j)
        store(w, j, where(abs(v) < 0.5, v, 0.5 * rounded(2 * v)))
        s = sin(pi * (v - 1))
        sines *= where(indices(j) < n, s * s, 1.0)
    _, absolute, squares = sums(z, n)
    out[0], out[1], out[2] = rastrigin(w, n), 1 - absolute, squares - 100 * n
    out[3] = chain(z, n)[1] + product(sines)


@hot
def c19(z: Floats, n: int, out: Floats) -> None:
    f = decay = sines = fill(0.0)
    for j in range(0, n, 4):
        a, b = load(z, j), load(z, j + 1)
        s = sin(2 * a)
        f, sines = f + (sqrt(abs(a)) + 2 * sin(a * a * a)), sines + s * s
        decay += first(n - 1, j, 10 * exp(-0.2 * sqrt(a * a + b * b)))
    out[0], out[1], out[2] = total(f), 10 * (n - 1) * math.exp(5) - total(decay), total(sines) - 0.5 * n


@hot
def c20(z: Floats, n: int, out: Floats) -> None:
    f, c = fill(0.0), math.cos(sums(z, n)[0])
    for j in range(0, n, 4):
        a, b = load(z, j), where(indices(j) == n - 1, z[0], load(z, j + 1))
        r = sqrt(a * a + b * b)
        s, damping = sin(r), 1 + 0.001 * r
        f += first(n, j, 0.5 + (s * s - 0.5) / (damping * damping))
    out[0], out[1], out[2] = total(f), c * c - 0.25 * c - 0.125, math.exp(c) - math.exp(0.25)


@hot
def formulas(number: int, z: Floats, n: int, y: Floats, matrices: Floats, out: Floats) -> None:
    """C01 to C20. y is scratch space."""
    if number == 1:
        out[0], out[1] = cum(z, 0, n, 1), well(z, n)
    elif number == 2:
        rotate(z, n, matrices, y)
        out[0], out[1] = cum(z, 0, n, 1), well(y, n)
    elif number == 3:
        out[0], out[1], out[2] = cum(z, 0, n, 1), well(z, n), -wave(z, n, 0.1 * pi)
    elif number == 4:
        out[0], out[1], out[2] = rastrigin(z, n), -wave(z, n, 2.0), wave(z, n, 1.0)
    elif number == 5:
        out[0] = chain(z, n)[2]
        for k in range(2):
            rotate(z, n, matrices[k * n * len(y) :], y)
            out[1 + k] = ripple(y, n, 50.0, 2 * pi, -40.0)
    elif number == 6:
        c06(z, n, out)
    elif number == 7:
        c07(z, n, out)
    elif number == 8:
        out[0], out[1], out[2] = extremes(z, n)[0], cum(z, 0, n, 2), cum(z, 1, n, 2)
    elif number == 9:
        c09(z, n, out)
    elif number == 10:
        out[0], out[1], out[2] = extremes(z, n)[0], cum(z, 0, n, 1), chain(z, n)[0]
    elif number == 11:
        out[0], out[1], out[2] = sums(z, n)[0], multiply(z, 0, n, 1), chain(z, n)[0]
    elif number == 12:
        _, absolute, squares = sums(z, n)
        out[0], out[1], out[2] = rastrigin(z, n), 4 - absolute, squares - 4
    elif number == 13:
        plain = sums(z, n)[0]
        out[0], out[1], out[2], out[3] = chain(z, n)[2], rastrigin(z, n) - 100, plain - 2 * n, 5 - plain
    elif number == 14:
        c14(z, n, out)
    elif number == 15 or number == 16:
        _, absolute, squares = sums(z, n)
        f = extremes(z, n)[1] if number == 15 else absolute
        c = math.cos(f) + math.sin(f)
        out[0], out[1] = f, squares - 100 * n
        out[2] = c if number == 15 else c * c - math.exp(c) - 1 + math.e
    elif number == 17:
        c17(z, n, out)
    elif number == 18:
        c18(z, n, y, out)
    elif number == 19:
        c19(z, n, out)
    else:
        c20(z, n, out)


def evaluate(x: Any, n: int, data: Any, out: Any) -> int:
    """After its header, the data holds rows: the shift, two of scratch space, and the matrices' columns."""
    number, width = int(data[0]), int(data[1])
    rows = carray(data, HEADER + (3 + 2 * n) * width)[HEADER:]
    z, y, matrices = rows[width : 2 * width], rows[2 * width : 3 * width], rows[3 * width :]
    point, whole = carray(x, n), n - n % 4
    for j in range(0, whole, 4):
        store(z, j, load(point, j) - load(rows, j))
    if whole < n:  # n is even, so two are left
        tail = where(indices(0) == 0, point[whole], point[whole + 1]) - load(rows, whole)
        store(z, whole, first(n, whole, tail))
    if number > 20:  # C21 to C28 are C12 to C19, rotated
        rotate(z, n, matrices, y)
        number, z, y = number - 9, y, z
    formulas(number, z, n, y, matrices, carray(out, 7))
    return 0
