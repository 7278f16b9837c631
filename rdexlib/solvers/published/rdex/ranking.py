"""Keeping members in ε-order as they change, without sorting them all again."""

from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.compile.jit import hot, inline
from rdexlib.compile.lanes import either, slide


class Ranking(NamedTuple):
    """rows[k] is the member of rank k, and keys[k] its key. Among equal keys the older comes first."""

    keys: Ints
    rows: Ints
    spare_keys: Ints
    spare_rows: Ints


def new_ranking(size: int) -> Ranking:
    return Ranking(
        np.zeros(size, np.int64), np.arange(size), np.zeros(size, np.int64), np.zeros(size, np.int64)
    )


@inline
def order_key(f: float, phi: float, epsilon: float) -> int:
    """A whole number that sorts as the ε-order does: negative and by f within ε, by φ beyond it.

    A float's bits sort as the float does, once a negative one's are flipped. The last bit of f makes
    room for the difference between the two groups.
    """
    word = np.float64(f + 0.0).view(np.int64)
    by_f = ((word ^ ((word >> 63) & 0x7FFFFFFFFFFFFFFF)) >> 1) - 2**62
    return int(by_f if phi <= epsilon else np.float64(phi).view(np.int64))


@inline
def count_below(keys: Any, n: int, key: Any) -> int:
    """How many of the first n sorted keys are below this one: a binary search with no branch to guess."""
    low = 0
    while n > 1:
        half = n >> 1
        low = either(keys[np.uint64(low + half - 1)] < key, low + half, low)
        n -= half
    return low + (keys[np.uint64(low)] < key)


@inline
def move(array: Any, old: int, gap: int, value: Any) -> None:
    """Take out the entry at `old`, and put the value in front of the entry that was at `gap`."""
    if gap > old:
        slide(array, old, old + 1, gap - 1 - old)
        array[gap - 1] = value
    else:
        slide(array, gap + 1, gap, old - gap)
        array[gap] = value


@inline
def rank_of(ranking: Ranking, n: int, row: int, key: int) -> int:
    rank = count_below(ranking.keys, n, key)
    while ranking.rows[rank] != row:
        rank += 1
    return rank


@inline
def rerank(ranking: Ranking, n: int, row: int, old_key: int, key: int) -> None:
    """One member's key has changed."""
    old, gap = rank_of(ranking, n, row, old_key), count_below(ranking.keys, n, key + 1)
    move(ranking.keys, old, gap, key)
    move(ranking.rows, old, gap, row)


@inline
def _merge(ranking: Ranking, low: int, middle: int, high: int) -> None:
    """Merge two sorted stretches that lie side by side, from the back."""
    keys, rows, spare_keys, spare_rows = ranking
    for k in range(high - middle):
        spare_keys[np.uint64(k)], spare_rows[np.uint64(k)] = (
            keys[np.uint64(middle + k)],
            rows[np.uint64(middle + k)],
        )
    left, right = middle - 1, high - middle - 1
    while right >= 0 and left >= low:
        a, b, to = np.uint64(left), np.uint64(right), np.uint64(left + right + 1)
        take_left = keys[a] > spare_keys[b]
        keys[to], rows[to] = (
            max(keys[a], spare_keys[b]),
            spare_rows[b] + take_left * (rows[a] - spare_rows[b]),
        )
        left, right = left - take_left, right - 1 + take_left
    for k in range(right + 1):
        keys[np.uint64(low + k)], rows[np.uint64(low + k)] = (
            spare_keys[np.uint64(k)],
            spare_rows[np.uint64(k)],
        )


@hot
def admit(ranking: Ranking, n_sorted: int, n: int) -> None:
    """Sort the entries from n_sorted to n, and merge them with the sorted ones before."""
    width = 1
    while width < n - n_sorted:
        for low in range(n_sorted, n - width, 2 * width):
            _merge(ranking, low, low + width, min(low + 2 * width, n))
        width *= 2
    _merge(ranking, 0, n_sorted, n)


@hot
def reorder(ranking: Ranking, n: int, f: Floats, phi: Floats, epsilon: float) -> None:
    """ε has changed. Only the members that it has crossed need a new place."""
    keys, rows, spare_keys, spare_rows = ranking
    kept = moved = 0
    for rank in range(n):
        row = rows[rank]
        key = order_key(f[row], phi[row], epsilon)
        if key == keys[rank]:
            keys[kept], rows[kept] = key, row
            kept += 1
        else:
            spare_keys[moved], spare_rows[moved] = key, row
            moved += 1
    for k in range(moved):
        keys[kept + k], rows[kept + k] = spare_keys[k], spare_rows[k]
    admit(ranking, kept, n)
