"""Minimising along one variable, one evaluation at a time, so that many searches can share each batch.

A search first brackets a minimum by strides that double. Then, much as in Brent's method, it alternates the
vertex of a parabola with a golden section. Its state is four positions `x` and their costs `y`.
"""

import math

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot

# The bracket's ends, the best position so far, and the one to try next. An end not yet found has a NaN cost.
# The cost of NEXT is the parabola's forecast, or NaN.
LEFT, BEST, RIGHT, NEXT = range(4)

TOLERANCE = 1e-5  # in cost
LOSING_TOLERANCE = 0.05  # a search that is behind its start needs only this share of its cost
GOLDEN_SECTION = 0.382
SECTION_AT_BOUND = 0.1


@hot
def advance(x: Floats, y: Floats, cost: float, stride: float, low: float, high: float, turn: int) -> bool:
    """Take in the cost found at x[NEXT], and choose the next position. Returns False if it is over."""
    forecast = y[NEXT]
    _update_bracket(x, y, cost)
    y[NEXT] = math.nan
    if _stride_outward(x, y, stride, low, high):
        return y[BEST] < math.inf
    _narrow(x, y, math.isnan(forecast) or turn % 2 == 1)

    tolerance = max(TOLERANCE, LOSING_TOLERANCE * y[BEST])
    steep = tolerance < y[LEFT] - y[BEST] < math.inf or tolerance < y[RIGHT] - y[BEST] < math.inf
    foreseen = abs(cost - forecast) < tolerance
    return steep and not foreseen and x[NEXT] != x[BEST]


@hot
def _update_bracket(x: Floats, y: Floats, cost: float) -> None:
    """The position just tried becomes the best, or else the end on its side."""
    side, opposite = (LEFT, RIGHT) if x[NEXT] < x[BEST] else (RIGHT, LEFT)
    if x[NEXT] == x[BEST]:
        y[BEST] = cost
    elif cost < y[BEST]:
        x[opposite], y[opposite] = x[BEST], y[BEST]
        x[BEST], y[BEST] = x[NEXT], cost
    else:
        x[side], y[side] = x[NEXT], cost


@hot
def _stride_outward(x: Floats, y: Floats, stride: float, low: float, high: float) -> bool:
    """Choose a position beyond the best, towards an end that is still missing. False if none is."""
    for side, opposite, direction in ((LEFT, RIGHT, -1), (RIGHT, LEFT, 1)):
        if math.isnan(y[side]):
            length = stride if math.isnan(y[opposite]) else max(stride, 2 * abs(x[BEST] - x[opposite]))
            x[NEXT] = min(max(x[BEST] + direction * length, low), high)
            if x[NEXT] != x[BEST]:
                return True
            x[side], y[side] = x[BEST], y[BEST]  # the best lies on a bound, which closes the bracket
    return False


@hot
def _narrow(x: Floats, y: Floats, prefer_vertex: bool) -> None:
    """Choose a position inside the bracket: the parabola's vertex, or a section of the wider side."""
    left, right = x[BEST] - x[LEFT], x[RIGHT] - x[BEST]
    left_slope = (y[LEFT] - y[BEST]) / left
    right_slope = (y[RIGHT] - y[BEST]) / right
    curvature = (left_slope + right_slope) / (left + right)
    move = (right - right_slope / curvature) / 2
    if prefer_vertex and -left < move < right:
        y[NEXT] = y[BEST] - curvature * move * move
    else:
        section = GOLDEN_SECTION if left * right > 0 else SECTION_AT_BOUND
        move = section * (right if right > left else -left)
    x[NEXT] = x[BEST] + move
