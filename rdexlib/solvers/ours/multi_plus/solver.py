"""rdex-mop-plus: RDEx-MOP's two sets, with operators chosen by success, descents, and a chosen result.

Q is the indicator population and P the Pareto set, as in `multi.bce`. With constraints a third set, the
scouts, ignores them at first and is then drawn back to the feasible region.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import kernel
from rdexlib.solvers.family import Family, Range
from rdexlib.solvers.meter import Meter, finished, progress, used
from rdexlib.solvers.ours.multi_plus.allowance import HOPS, Memory, descents
from rdexlib.solvers.ours.multi_plus.breeding import OPERATORS, breed, leads
from rdexlib.solvers.ours.multi_plus.choice import choose
from rdexlib.solvers.ours.multi_plus.descent import MOST_VARIABLES, cost
from rdexlib.solvers.ours.multi_plus.repair import repair
from rdexlib.solvers.published.multi.bce import indicator_selection, pareto_selection
from rdexlib.solvers.published.multi.members import (
    Record,
    evaluate_all,
    first_population,
    join,
    least_violating,
    note,
    objectives,
    take,
)
from rdexlib.solvers.published.multi.pareto import unflagged
from rdexlib.solvers.random import below, uniform

Sets = tuple[Floats, Floats, Floats, Floats]  # Q, P, the scouts, and members on their way in or out
CHOICES = (0.1, 0.3, 0.5, 0.7, 0.85, 1.0)  # shares of the budget at which the result is chosen anew


class Options(NamedTuple):
    population: Annotated[int, Range(4, 1000), "members of each set, and the most in the result"] = 100
    adapt: Annotated[bool, "draw the operators by their success, not evenly"] = True
    descents: Annotated[bool, "run line searches along the variables that trade nothing"] = True
    choice: Annotated[bool, "choose the result from an archive; off, it is the Pareto set"] = True
    evenness: Annotated[float, Range(0, 100), "weight of even spacing against hypervolume"] = 0.05
    scouts: Annotated[bool, "with constraints, keep a set that ignores them at first"] = True
    repair: Annotated[bool, "move children onto the equality constraints by Newton steps"] = True


@kernel
def scouting(meter: Meter, memory: Memory, scouts: Floats, new: Floats) -> tuple[Floats, float]:
    """The next scouts, and the violation that they ignore: any until t = 0.2, and none from t = 0.8."""
    t, dim, pool = progress(meter), len(meter.lower), join(scouts, new)
    level = 1e300 if t < 0.2 else memory.worst[0] * (max(0.8 - t, 0.0) / 0.6) ** 4
    relaxed = join(scouts, new)
    for i in range(len(pool)):  # the first variable makes room for the member's index
        relaxed[i, 0], relaxed[i, -1] = i, max(pool[i, -1] - level, 0.0)
    relaxed, kept = indicator_selection(relaxed, dim, len(scouts)), np.empty(len(scouts), np.int64)
    for i in range(len(kept)):
        kept[i] = int(relaxed[i, 0])
        if t < 0.2:
            memory.worst[0] = max(memory.worst[0] if i else 0.0, pool[kept[i], -1])
    return take(pool, kept), level


@kernel
def admit(memory: Memory, p: Floats, new: Floats, operators: Ints, parents: Floats) -> Floats:
    """Credit the operators that made the first new members, note those ahead of P, and drop P's copies.

    An operator earns what its child gains on a parent that it dominates, and a little for filling a gap in P.
    """
    lead, copies = leads(new, p, memory.span), np.zeros(len(new), np.int64)
    for i in range(len(new)):
        copies[i] = lead[i] == 0
        if i < len(operators):
            change, traded = cost(new[i], parents[i], memory.span, 0.0)
            reward = 0.05 * min(max(0.0, lead[i]), 0.1) + (0.0 if traded else min(max(0.0, -change), 0.1))
            memory.earned[operators[i]] += 0.005 * (reward - memory.earned[operators[i]])
        if lead[i] > 0:
            for j in range(new.shape[1]):
                memory.recent[memory.entered[0] % len(memory.recent), j] = new[i, j]
            memory.entered[0] += 1
    return take(new, unflagged(copies))


@kernel
def measure(q: Floats, span: Floats) -> None:
    """Write each objective's range among the least violating members of Q, or 1 if it has none."""
    for k, row in enumerate(objectives(take(q, least_violating(q)), q.shape[1] - len(span) - 1)):
        low, high = math.inf, -math.inf
        for value in row:
            low, high = min(low, value), max(high, value)
        span[k] = min(high - low, 1e308) if high - low > 1e-300 else 1.0


@kernel
def evolve(
    meter: Meter, options: Options, rng: Rng, memory: Memory, record: Record, sets: Sets, until: int
) -> Sets:
    """Take in the waiting members and run until so many evaluations. The last children come out."""
    size, dim, level = options.population, len(meter.lower), 0.0
    q, p, scouts, new = sets
    operators, children, elders = np.zeros(0, np.int64), new[:0], new[:0]
    while True:
        if len(scouts):
            scouts, level = scouting(meter, memory, scouts, new)
        new = admit(memory, p, new, operators, elders)
        q = indicator_selection(join(q, new), dim, size)
        p = pareto_selection(rng, join(p, new), dim, size)[0]
        measure(q, memory.span)
        note(record, meter, p)
        if used(meter) >= until or finished(meter):
            return q, p, scouts, children

        parents, pool = np.empty(size, np.int64), join(join(q, p), scouts if level > 0 else scouts[:0])
        for i in range(size):  # mostly from Q, and from the scouts less as time goes on
            parents[i] = size + below(rng, len(p)) if uniform(rng) < 0.1 else below(rng, size)
            if level > 0 and uniform(rng) < 0.5 * (1 - progress(meter)):
                parents[i] = size + len(p) + below(rng, size)
        children, operators = breed(meter, rng, pool, parents, memory.earned, memory.champion, memory.trades)
        valid = evaluate_all(meter, children)
        for place, i in enumerate(valid):
            operators[place], parents[place] = operators[i], parents[i]
        new = children = take(children, valid)
        elders = take(pool, parents)
        operators = operators[: len(valid) * options.adapt]
        if options.descents:
            new = join(new, descents(meter, rng, memory, p, pool[size + len(p) :], level, size))


def solve(meter: Meter, options: Options, rng: Rng, start: Floats, record: Record) -> None:
    """Run until the meter stops. The result is chosen anew a few times on the way, and at the end."""
    size, dim, count = options.population, len(meter.lower), len(record.front)
    q = first_population(meter, rng, start, record)
    if len(q) == 0:
        return
    memory = Memory(
        earned=np.zeros(OPERATORS),
        success=np.ones(3),
        allowance=-2.0 * min(dim, MOST_VARIABLES) * (1 + np.array(HOPS)),
        trades=(meter.lower == meter.upper).astype(np.int64),
        champion=np.full(dim, np.nan),
        span=np.ones(count),
        worst=np.array([q[:, -1].max()]),
        recent=np.empty((15 * size, q.shape[1])),
        entered=np.zeros(1, np.int64),
    )
    p, archive, waiting = q, q[:0], q[:0]
    scouts = q if options.scouts and meter.n_ineq + meter.n_eq else q[:0]
    repairing = options.repair and meter.n_eq > 0
    q, p, scouts, _ = evolve(meter, options, rng, memory, record, (q, p, scouts, waiting), 0)
    for share in CHOICES:
        while not finished(meter) and used(meter) < share * meter.budget:
            until = used(meter) + 1 if repairing else math.ceil(share * meter.budget)
            q, p, scouts, children = evolve(
                meter, options, rng, memory, record, (q, p, scouts, waiting), until
            )
            waiting = repair(meter, children, count) if repairing else waiting
        if options.choice:
            found = np.vstack([p, q, archive, waiting, memory.recent[: memory.entered[0]]])
            p, archive = choose(found, memory.span, size, options.evenness, 2 if finished(meter) else 1)
            note(record, meter, p)
        elif len(waiting):
            note(record, meter, pareto_selection(rng, join(p, waiting), dim, size)[0])
        if finished(meter):
            break


FAMILY = Family(Options, presets={"rdex-mop-plus": {}}, solve=solve, track="multi", batches=True)
