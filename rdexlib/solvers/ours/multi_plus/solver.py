"""The loop of rdex-mop-plus.

Its frame is RDEx-MOP's bi-criterion evolution (`published.multi.bce`): a *population* that is selected by an
indicator, which pushes forward, and a *Pareto set* of nondominated members, which keeps the spread. It
adds adaptive operators (`breeding`), coordinate searches (`descents`), a third set that ignores constraints
(`scouts`), Newton steps onto equalities (`repair`), and a result chosen from an archive (`choice`).
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import kernel
from rdexlib.solvers.family import Family, Range
from rdexlib.solvers.meter import Meter, finished, progress, used
from rdexlib.solvers.ours.multi_plus.breeding import OPERATORS, breed, reward
from rdexlib.solvers.ours.multi_plus.choice import choose
from rdexlib.solvers.ours.multi_plus.comparisons import margins
from rdexlib.solvers.ours.multi_plus.coordinate_search import MOST_VARIABLES
from rdexlib.solvers.ours.multi_plus.descents import RESTARTS, run_descents
from rdexlib.solvers.ours.multi_plus.memory import VIOLATION, Memory, measure_span
from rdexlib.solvers.ours.multi_plus.repair import repair
from rdexlib.solvers.ours.multi_plus.scouts import select_scouts
from rdexlib.solvers.published.multi.bce import indicator_selection, pareto_selection
from rdexlib.solvers.published.multi.members import Record, evaluate_all, first_population, join, note, take
from rdexlib.solvers.published.multi.pareto import unflagged
from rdexlib.solvers.random import below, uniform

CHOICES = (0.1, 0.3, 0.5, 0.7, 0.85, 1.0)  # shares of the budget at which the Pareto set is chosen anew
RECENT_POPULATIONS = 15  # the ring of recent children, in populations
PARETO_PARENTS = 0.1  # the share of parents that come from the Pareto set,
SCOUT_PARENTS = 0.5  # and at first from the scouts, which falls to 0 with the budget
FIRST_DEBT = 2.0  # evaluations for each line search, which descents must earn before the first one


class Options(NamedTuple):
    population: Annotated[int, Range(4, 1000), "members of each set, and the most in the result"] = 100
    adapt: Annotated[bool, "draw the operators by their success, not evenly"] = True
    descents: Annotated[bool, "run line searches along the variables that trade nothing"] = True
    choice: Annotated[bool, "choose the result from an archive; off, it is the Pareto set"] = True
    evenness: Annotated[float, Range(0, 100), "weight of even spacing against hypervolume"] = 0.05
    scouts: Annotated[bool, "with constraints, keep a set that ignores them at first"] = True
    repair: Annotated[bool, "move children onto the equality constraints by Newton steps"] = True


class Sets(NamedTuple):
    population: Floats
    pareto_set: Floats
    scouts: Floats  # empty if there are no constraints


def solve(meter: Meter, options: Options, rng: Rng, start: Floats, record: Record) -> None:
    """Run until the meter stops. The Pareto set is chosen anew a few times on the way, and at the end."""
    size, dim = options.population, len(meter.lower)
    first = first_population(meter, rng, start, record)
    if len(first) == 0:
        return
    memory = _new_memory(meter, first, len(record.front))
    archive = repaired = first[:0]
    scouting = options.scouts and meter.n_ineq + meter.n_eq > 0
    repairing = options.repair and meter.n_eq > 0
    sets = Sets(first, first, first if scouting else first[:0])
    sets, _ = _evolve(meter, options, rng, memory, record, sets, repaired, 0)

    for share in CHOICES:
        while not finished(meter) and used(meter) < share * meter.budget:
            # Repair is done in Python, so it needs the loop back after each generation.
            until = used(meter) + 1 if repairing else math.ceil(share * meter.budget)
            sets, children = _evolve(meter, options, rng, memory, record, sets, repaired, until)
            if repairing:
                repaired = repair(meter, children)
        if options.choice:
            recent = memory.recent[: memory.entered[0]]
            found = np.vstack([sets.pareto_set, sets.population, archive, repaired, recent])
            passes = 2 if finished(meter) else 1
            chosen, archive = choose(found, memory.span, size, options.evenness, passes)
            sets = sets._replace(pareto_set=chosen)
            note(record, meter, chosen)
        elif len(repaired):
            note(record, meter, pareto_selection(rng, join(sets.pareto_set, repaired), dim, size)[0])
        if finished(meter):
            break


def _new_memory(meter: Meter, population: Floats, objectives: int) -> Memory:
    dim = len(meter.lower)
    return Memory(
        rewards=np.zeros(OPERATORS),
        success_rates=np.ones(len(RESTARTS)),
        allowances=-FIRST_DEBT * min(dim, MOST_VARIABLES) * (1 + np.array(RESTARTS)),
        trades=(meter.lower == meter.upper).astype(np.int64),  # so that a fixed variable is not searched
        champion=np.full(dim, np.nan),
        span=np.ones(objectives),
        free_violation=np.array([population[:, VIOLATION].max()]),
        recent=np.empty((RECENT_POPULATIONS * len(population), population.shape[1])),
        entered=np.zeros(1, np.int64),
    )


@kernel
def _evolve(
    meter: Meter,
    options: Options,
    rng: Rng,
    memory: Memory,
    record: Record,
    sets: Sets,
    new: Floats,
    until: int,
) -> tuple[Sets, Floats]:
    """Take in the `new` members, and breed until so many evaluations. Also gives the last children."""
    size, dim = options.population, len(meter.lower)
    population, pareto_set, scouts = sets
    children = parents = new[:0]
    operators = np.zeros(0, np.int64)  # to reward: those that made the first of the new members
    epsilon = 0.0
    while True:
        # Selection
        if len(scouts):
            scouts, epsilon = select_scouts(scouts, new, dim, progress(meter), memory.free_violation)
        new = _admit(memory, pareto_set, new, operators, parents)
        population = indicator_selection(join(population, new), dim, size)
        pareto_set = pareto_selection(rng, join(pareto_set, new), dim, size)[0]
        measure_span(population, memory.span)
        note(record, meter, pareto_set)
        if used(meter) >= until or finished(meter):
            return Sets(population, pareto_set, scouts), children

        # Breeding. Once the scouts obey the constraints, they have no more to offer.
        roaming = scouts if epsilon > 0 else scouts[:0]
        pool = join(join(population, pareto_set), roaming)
        indices = _draw_parents(rng, size, len(pareto_set), len(roaming), progress(meter))
        children, operators = breed(rng, meter.lower, meter.upper, memory, pool, indices)
        valid = evaluate_all(meter, children)
        for place, i in enumerate(valid):
            operators[place] = operators[i]
            indices[place] = indices[i]
        operators = operators[: len(valid)] if options.adapt else operators[:0]
        parents = take(pool, indices)
        new = children = take(children, valid)

        if options.descents:
            new = join(new, run_descents(meter, rng, memory, pareto_set, roaming, epsilon, size))


@kernel
def _draw_parents(rng: Rng, size: int, pareto_size: int, scouts: int, t: float) -> Ints:
    """`size` indices into a pool: the population, then the Pareto set, then the scouts."""
    indices = np.empty(size, np.int64)
    for i in range(size):
        if uniform(rng) < PARETO_PARENTS:
            indices[i] = size + below(rng, pareto_size)
        else:
            indices[i] = below(rng, size)
        if scouts and uniform(rng) < SCOUT_PARENTS * (1 - t):
            indices[i] = size + pareto_size + below(rng, scouts)
    return indices


@kernel
def _admit(memory: Memory, pareto_set: Floats, new: Floats, operators: Ints, parents: Floats) -> Floats:
    """Reward the operators, remember the new members that are nondominated, and drop those that only tie."""
    margin = margins(new, pareto_set, memory.span)
    ties = np.zeros(len(new), np.int64)
    for i in range(len(new)):
        ties[i] = margin[i] == 0
        if i < len(operators):
            reward(memory, operators[i], new[i], parents[i], margin[i])
        if margin[i] > 0:
            slot = memory.entered[0] % len(memory.recent)
            for j in range(new.shape[1]):
                memory.recent[slot, j] = new[i, j]
            memory.entered[0] += 1
    return take(new, unflagged(ties))


FAMILY = Family(Options, presets={"rdex-mop-plus": {}}, solve=solve, track="multi", batches=True)
