"""Sets of members: a row holds one member's variables, then its objectives."""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.base.jit import kernel
from rdexlib.base.random import uniform
from rdexlib.solvers.meter import Meter, call, finished, used
from rdexlib.solvers.multi.pareto import distances, mean, unflagged


class Record(NamedTuple):
    """Where a solver notes its progress."""

    front: Floats  # (M, R) reference points; R is 0 if there are none
    igd: Floats  # for each of the meter's checkpoints, the lowest IGD noted since the one before
    latest: Floats  # the members last noted, then rows of NaN; it may start with one, already evaluated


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
    f = np.empty((members.shape[1] - dim, len(members)))
    for k in range(len(f)):
        for i in range(len(members)):
            f[k, i] = members[i, dim + k]
    return f


@kernel
def evaluate_all(meter: Meter, members: Floats) -> Ints:
    """Clip and evaluate each member in place. Returns the indices of those that gave finite objectives."""
    dim = len(meter.lower)
    x, failed = np.empty(dim), np.zeros(len(members), np.int64)
    for i in range(len(members)):
        for j in range(dim):
            value = members[i, j] if members[i, j] > meter.lower[j] else meter.lower[j]
            x[j] = members[i, j] = min(value, meter.upper[j])
        failed[i] = not call(meter, x)
        for k in range(len(meter.out)):
            members[i, dim + k] = meter.out[k]
            failed[i] |= not math.isfinite(meter.out[k])
    return unflagged(failed)


@kernel
def first_population(meter: Meter, rng: Rng, record: Record) -> Floats:
    """A full population of uniform members, or none if the run ends without a finite one.

    Failed members give way to copies of the others. Batches are drawn until four members have succeeded.
    """
    dim, size = len(meter.lower), len(record.latest)
    members = record.latest[: 0 if math.isnan(record.latest[0, 0]) else 1]
    while (len(members) < 4 or used(meter) % size) and not finished(meter):
        batch = np.empty((size - used(meter) % size, members.shape[1]))
        for i in range(len(batch)):
            for j in range(dim):
                batch[i, j] = meter.lower[j] + uniform(rng) * (meter.upper[j] - meter.lower[j])
        members = join(members, take(batch, evaluate_all(meter, batch)))
    while 0 < len(members) < size:
        members = join(members, members)
    return members[:size]


@kernel
def note(record: Record, meter: Meter, members: Floats) -> float:
    """Note the members and their IGD, and return that: inf without a reference front."""
    for i in range(len(record.latest)):
        for j in range(members.shape[1]):
            record.latest[i, j] = members[i, j] if i < len(members) else math.nan
    if record.front.shape[1] == 0:
        return math.inf
    value = mean(distances(record.front, objectives(members, len(meter.lower)), 1))
    at = (used(meter) - 1) * (len(record.igd) - 1) // meter.budget + 1
    record.igd[at] = min(record.igd[at], value)
    if record.igd[0] == math.inf:  # checkpoint 0 is the first population
        record.igd[0] = value
    return value
