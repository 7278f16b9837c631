"""Sets of members: a row holds one member's variables, then its objectives, then its violation."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import inline, kernel
from rdexlib.problems.fronts import as_front
from rdexlib.solvers.meter import LIMIT, Meter, announce, call, finished, scatter, used
from rdexlib.solvers.published.multi.pareto import distances, mean, nondominated, thin_by_crowding, unflagged


class Record(NamedTuple):
    """Where a solver notes its progress."""

    front: Floats  # (M, R) reference points; R is 0 if there are none
    igd: Floats  # for each of the meter's checkpoints, the lowest IGD noted since the one before
    latest: Floats  # the members last noted, then rows of NaN
    violation: Floats  # as `igd`, the lowest violation noted


def new_record(meter: Meter, options: Any, front: ArrayLike | None, checkpoints: int) -> Record:
    """An empty record. `front` holds the reference points, one a row."""
    count = len(meter.out) - meter.n_ineq - meter.n_eq
    reference = np.empty((count, 0)) if front is None else as_front(front, count).T.copy()
    members = np.full((getattr(options, "population", 100), len(meter.lower) + count + 1), np.nan)
    igd, violation = np.full((2, checkpoints + 1), np.inf)
    return Record(reference, igd, members, violation)


def latest(record: Record) -> tuple[Floats, Floats, Floats]:
    """The variables, objectives and violations of the distinct members last noted, in order of objectives.

    All are feasible, or else all have the least violation found.
    """
    members = np.unique(record.latest[~np.isnan(record.latest[:, 0])], axis=0)
    x, f = np.hsplit(members[:, :-1], [-len(record.front)])
    order = np.lexsort(f.T[::-1])
    return x[order], f[order], members[order, -1]


@kernel
def take(members: Floats, indices: Ints) -> Floats:
    result = np.empty((len(indices), members.shape[1]))
    for i in range(len(indices)):
        for j in range(members.shape[1]):
            result[i, j] = members[indices[i], j]
    return result


@kernel
def join(first: Floats, second: Floats) -> Floats:
    result = np.empty((len(first) + len(second), first.shape[1]))
    for i in range(len(result)):
        for j in range(first.shape[1]):
            result[i, j] = first[i, j] if i < len(first) else second[i - len(first), j]
    return result


@kernel
def objectives(members: Floats, dim: int) -> Floats:
    """The members' objectives as an (M, n) array."""
    f = np.empty((members.shape[1] - dim - 1, len(members)))
    for k in range(len(f)):
        for i in range(len(members)):
            f[k, i] = members[i, dim + k]
    return f


@kernel
def least_violating(members: Floats) -> Ints:
    """The indices of the feasible members or, if there are none, of those with the least violation."""
    least, worse = math.inf, np.empty(len(members), np.int64)
    for i in range(len(members)):
        least = min(least, members[i, -1])
    for i in range(len(members)):
        worse[i] = members[i, -1] > least
    return unflagged(worse)


@kernel
def unbeaten(members: Floats, dim: int) -> Ints:
    """The indices of the members that none beats: a lower violation wins, and then dominance (Deb's rule)."""
    among = least_violating(members)
    indices = nondominated(objectives(take(members, among), dim))
    for i in range(len(indices)):
        indices[i] = among[indices[i]]
    return indices


@kernel
def best_layer(members: Floats, dim: int, size: int) -> tuple[Floats, Floats]:
    """The unbeaten members, thinned to `size` by crowding distance, and the beaten ones."""
    indices, inside = unbeaten(members, dim), np.zeros(len(members), np.int64)
    for i in indices:
        inside[i] = 1
    layer = take(members, indices)
    if len(layer) > size:
        layer = take(layer, thin_by_crowding(objectives(layer, dim), size)[0])
    return layer, take(members, unflagged(inside))


@kernel
def filled(members: Floats, rest: Floats, dim: int, size: int) -> Floats:
    """The members, made up to `size` from the rest, layer by layer."""
    while len(members) < size and len(rest):
        layer, rest = best_layer(rest, dim, size - len(members))
        members = join(members, layer)
    return members


@inline
def read_outputs(meter: Meter, member: Floats) -> bool:
    """Write the last call's objectives and total violation into the member. False if any is not finite."""
    dim, count, total, probe = len(meter.lower), len(meter.out) - meter.n_ineq - meter.n_eq, 0.0, 0.0
    for k in range(len(meter.out)):
        value, equality = meter.out[k], k - count - meter.n_ineq
        probe += 0 * value
        if k < count:
            member[dim + k] = value
        elif equality < 0:
            total += max(value, 0.0)
        elif abs(value) >= meter.tolerances[equality]:
            total += abs(value)
    member[-1] = total
    return probe == 0 and total < math.inf


@inline
def clip_and_announce(meter: Meter, members: Floats) -> None:
    """Move each member into the bounds, and announce those that the budget can pay for."""
    for i in range(len(members)):
        for j in range(len(meter.lower)):
            value = members[i, j] if members[i, j] > meter.lower[j] else meter.lower[j]
            members[i, j] = min(value, meter.upper[j])
        if used(meter) + i < meter.counts[LIMIT]:
            announce(meter, members[i])


@kernel
def evaluate_all(meter: Meter, members: Floats) -> Ints:
    """Clip and evaluate each member in place. Returns the indices of those that gave finite outputs.

    The others get an infinite violation.
    """
    failed = np.empty(len(members), np.int64)
    clip_and_announce(meter, members)
    for i in range(len(members)):
        failed[i] = not (call(meter, members[i]) and read_outputs(meter, members[i]))
        members[i, -1] = math.inf if failed[i] else members[i, -1]
    return unflagged(failed)


@kernel
def first_population(meter: Meter, rng: Rng, start: Floats, record: Record) -> Floats:
    """A full population, from the start and then uniform, or none if the run ends without a finite member.

    Failed members give way to copies of the others. Batches are drawn until four members have succeeded.
    """
    dim, size, members, drawn = len(meter.lower), len(record.latest), record.latest[:0], 0
    while (len(members) < 4 or used(meter) % size or drawn < len(start)) and not finished(meter):
        batch = np.empty((size - used(meter) % size, members.shape[1]))
        for i in range(len(batch)):
            scatter(meter, rng, start, drawn + i, batch[i])
        members, drawn = join(members, take(batch, evaluate_all(meter, batch))), drawn + len(batch)
        if len(start) > size:
            members = filled(members[:0], members, dim, size)
    while 0 < len(members) < size:
        members = join(members, members)
    return members[:size]


@kernel
def note(record: Record, meter: Meter, members: Floats) -> float:
    """Note unbeaten members and their IGD, and return that: inf if infeasible, or with no reference set."""
    first = math.isnan(record.latest[0, 0])
    for i in range(len(record.latest)):
        for j in range(members.shape[1]):
            record.latest[i, j] = members[i, j] if i < len(members) else math.nan
    value, violation = math.inf, members[0, -1] if len(members) else math.inf
    if record.front.shape[1] and violation == 0:
        value = mean(distances(record.front, objectives(members, len(meter.lower)), 1))
    at = (used(meter) - 1) * (len(record.igd) - 1) // meter.budget + 1
    record.igd[at], record.violation[at] = min(record.igd[at], value), min(record.violation[at], violation)
    if first:  # checkpoint 0 is the first population
        record.igd[0], record.violation[0] = value, violation
    return value
