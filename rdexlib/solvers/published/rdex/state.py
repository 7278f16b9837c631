"""What a run of the RDEx family keeps, and how its members come and go."""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.compile.jit import hot, inline
from rdexlib.compile.lanes import load, store
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.published.rdex.operators import rows
from rdexlib.solvers.published.rdex.options import Options
from rdexlib.solvers.published.rdex.ranking import Ranking, count_below, move, new_ranking, order_key, rerank


class Front(NamedTuple):
    """The most recently accepted trials, by slot."""

    x: Floats
    f: Floats
    phi: Floats
    ranking: Ranking
    violations: Floats  # phi in rising order
    rejections: Ints  # in a row, of trials that targeted the slot
    last_f: Floats  # of the last trial that targeted the slot
    last_eb: Ints  # 1 if that trial took the EB branch
    first_f: Floats  # f at the generation's start


class Elite(NamedTuple):
    """The best accepted trials. The rows that are ranked past N take this generation's newcomers."""

    x: Floats
    f: Floats
    phi: Floats
    ranking: Ranking


class State(NamedTuple):
    front: Front
    elite: Elite
    archive: Floats
    memory: Floats  # M_F and M_CR, each with the EB branch's constant slot at its end
    successes: Floats  # F, CR and gain of this generation's accepted trials
    work: Floats  # rows for the points below


TRIAL, RIVAL, BEST, LOWER, UPPER = range(5)


def new_state(meter: Meter, o: Options) -> State:
    dim = len(meter.lower)
    n = max(4, o.population or int(o.population_per_dim * max(dim, o.population_least_dim)))
    f, phi, violations, last_f, first_f = np.full((5, n), math.inf)
    rejections, last_eb = np.zeros((2, n), np.int64)
    front = Front(rows(n, dim), f, phi, new_ranking(n), violations, rejections, last_f, last_eb, first_f)
    elite = Elite(rows(2 * n, dim), np.zeros(2 * n), np.zeros(2 * n), new_ranking(2 * n))
    memory = np.array(
        [[o.memory_f] * o.memory_size + [o.extra_f], [o.memory_cr] * o.memory_size + [o.extra_cr]]
    )
    work = rows(5, dim)
    work[LOWER, :dim], work[UPPER, :dim] = meter.lower, meter.upper
    return State(front, elite, rows(o.archive_size if o.archive else 1, dim), memory, np.zeros((3, n)), work)


@inline
def copy(to: Floats, source: Floats) -> None:
    for j in range(0, len(to), 4):
        store(to, j, load(source, j))


@inline
def overwrite(front: Front, n: int, slot: int, u: Floats, f: float, phi: float, epsilon: float) -> None:
    """Put a trial in a slot of the front, and keep the front in order."""
    old = front.phi[slot]
    rerank(front.ranking, n, slot, order_key(front.f[slot], old, epsilon), order_key(f, phi, epsilon))
    if phi != old:
        move(
            front.violations,
            count_below(front.violations, n, old),
            count_below(front.violations, n, phi),
            phi,
        )
    copy(front.x[slot], u)
    front.f[slot], front.phi[slot] = f, phi


@inline
def nominate(elite: Elite, place: int, u: Floats, f: float, phi: float, epsilon: float) -> None:
    """Keep a trial for the elite's next selection."""
    row = elite.ranking.rows[place]
    copy(elite.x[row], u)
    elite.f[row], elite.phi[row], elite.ranking.keys[place] = f, phi, order_key(f, phi, epsilon)


@hot
def shrink(front: Front, n: int, size: int) -> None:
    """Keep the best `size` of n members, in their slots' order and with all that goes with a slot."""
    rows, new_slot, kept = front.ranking.rows, front.ranking.spare_rows, 0
    for rank in range(n - 1, -1, -1):
        new_slot[rows[rank]] = 0 if rank < size else -1
        if rank >= size:
            place = count_below(front.violations, rank + 1, front.phi[rows[rank]])
            move(front.violations, place, rank + 1, math.inf)
    for slot in range(n):
        if new_slot[slot] == 0:
            if kept < slot:
                copy(front.x[kept], front.x[slot])
                for column in (front.f, front.phi, front.last_f):
                    column[kept] = column[slot]
                for counts in (front.rejections, front.last_eb):
                    counts[kept] = counts[slot]
            new_slot[slot], kept = kept, kept + 1
    for rank in range(size):
        rows[rank] = new_slot[rows[rank]]


@inline
def drop_worst(front: Front, n: int) -> None:
    shrink(front, n, n - 1)


@inline
def winnings(front: Front, n: int) -> tuple[float, float]:
    """How far each slot's last trial fell below the slot's f, summed for the EB and the standard branch."""
    eb = standard = 0.0
    for slot in range(n):
        fall = front.first_f[slot] - front.last_f[slot]
        if 0 < fall < math.inf:
            eb, standard = eb + fall * front.last_eb[slot], standard + fall * (1 - front.last_eb[slot])
    return eb, standard


@hot
def trapped(front: Front, n: int, meter: Meter) -> bool:
    """Whether the whole front is infeasible, and lies within a millionth of the box."""
    if not 0 < front.violations[0] < math.inf:
        return False
    for slot in range(1, n):
        for j in range(len(meter.lower)):
            if abs(front.x[slot, j] - front.x[0, j]) > 1e-6 * (meter.upper[j] - meter.lower[j]):
                return False
    return True


@hot
def spread(front: Front, n: int, dim: int) -> float:
    """The root mean square distance of the front from its centre."""
    squares = 0.0
    for j in range(dim):
        centre = 0.0
        for slot in range(n):
            centre += front.x[slot, j] - front.x[0, j]
        for slot in range(n):
            squares += (front.x[slot, j] - front.x[0, j] - centre / n) ** 2
    return math.sqrt(squares / n)
