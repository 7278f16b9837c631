"""Unified differential evolution: UDE-IV (Chauhan and Trivedi, CEC 2025), and UDE-III reconstructed from it.

`ude4` follows its authors' released program. No program of UDE-III (Trivedi and Chauhan, arXiv:2410.03992)
was found, so `ude3` is `ude4` with the three changes of the UDE-IV report undone. Which parents it draws by
rank follows Gong and Cai (2013); its stagnation limit and share could not be checked against a source.

Members never move: `order` lists their rows from best to worst, by total violation and then by f.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import hot, inline
from rdexlib.solvers.family import Family, Range
from rdexlib.solvers.meter import Meter, announce, better, evaluate, finished, progress, scatter
from rdexlib.solvers.random import below, bits, cauchy, normal, uniform

RAND, CURRENT_TO_RAND, CURRENT_TO_PBEST = range(3)  # the strategies
WINS, LOSSES = range(2)


class Options(NamedTuple):
    population: Annotated[int, Range(6, 10_000), "members, and places in the archive"] = 100
    top_share: Annotated[float, Range(0, 1), "share of members that try all three strategies"] = 0.25
    memory_size: Annotated[int, Range(1, 10_000), "slots in each strategy's memories of F and CR"] = 100
    learning_period: Annotated[int, Range(1, 10_000), "generations over which wins are counted"] = 25
    ranked_parents: Annotated[bool, "draw better members more often as parents"] = False
    stand_in_rate: Annotated[float, Range(0, 1), "chance that another member is the base of a pbest"] = 0.25
    stagnation_limit: Annotated[int, Range(0, 10**9), "idle generations after which a member stagnates"] = 25
    stagnant_share: Annotated[float, Range(0, 1), "stagnant share above which the archive steps in"] = 0.4
    min_spread: Annotated[float, Range(0, math.inf), "mean distance to the centroid that it needs"] = 1.0


class Points(NamedTuple):
    x: Floats
    f: Floats
    v: Floats  # total violation


class State(NamedTuple):
    members: Points
    order: Ints
    idle: Ints
    trials: Points  # one for each rank, and a spare row for a top member's next try
    strategies: Ints  # of those trials
    archive: Points
    heap: Ints  # the archive's rows, with the worst at the root
    memory: Floats  # (strategy, slot, F or CR)
    next_slot: Ints
    sums: Floats  # by strategy: this generation's Σ gain, Σ gain·CR, Σ gain·F and Σ gain·F²
    scores: Ints  # (generation in the learning period, strategy, WINS or LOSSES)
    weights: Floats  # by strategy
    words: np.ndarray  # random bits for a crossover,
    draws: np.ndarray  # and the same memory as one 16-bit number for each variable
    centroid: Floats


@inline
def _ahead(a: Points, i: int, b: Points, k: int) -> bool:
    return better(a.f[i], a.v[i], b.f[k], b.v[k])


@inline
def _copy(source: Points, i: int, target: Points, k: int) -> None:
    target.f[k], target.v[k] = source.f[i], source.v[i]
    for j in range(source.x.shape[1]):
        target.x[k, j] = source.x[i, j]


@hot
def sort(members: Points, order: Ints) -> None:
    """By insertion, since a generation leaves most members in place."""
    for rank in range(1, len(order)):
        row, k = order[rank], rank
        while k > 0 and _ahead(members, row, members, order[k - 1]):
            order[k] = order[k - 1]
            k -= 1
        order[k] = row


@inline
def parent(rng: Rng, n: int, ranked: bool, a: int, b: int, c: int, d: int) -> int:
    """A rank below n, other than a, b, c and d. Ranked, k has weight n - 1 - k: the lower of two ranks."""
    while True:
        k = below(rng, n)
        if ranked:
            other = below(rng, n - 1)
            k = min(k, other + (other >= k))
        if (k != a) & (k != b) & (k != c) & (k != d):
            return k


@inline
def make_trial(
    meter: Meter, options: Options, rng: Rng, s: State, rank: int, strategy: int, top: bool, into: int
) -> tuple[float, float]:
    """Write a trial for the member of this rank into a row of the trials. Returns its F and CR."""
    n, slot = len(s.order), below(rng, options.memory_size)
    scale = 0.0
    while scale <= 0:
        scale = min(s.memory[strategy, slot, 0] + 0.1 * cauchy(rng), 1.0)
    cr = 1.0
    if strategy != CURRENT_TO_RAND:
        cr = min(max(s.memory[strategy, slot, 1] + 0.1 * normal(rng), 0.0), 1.0)
        for k in range(len(s.words)):
            s.words[k] = bits(rng)

    pbest = strategy == CURRENT_TO_PBEST
    pool = min(int(5.5 + 15 * uniform(rng)), n) if pbest else n
    r1 = parent(rng, pool, options.ranked_parents and not pbest, rank, -1, -1, -1)
    r2 = parent(rng, n, options.ranked_parents, rank, r1, -1, -1)
    r3 = parent(rng, n, False, rank, r1, r2, -1)
    base = r1 if strategy == RAND else rank
    if pbest and not top and uniform(rng) < options.stand_in_rate:
        base = parent(rng, n, False, rank, r1, r2, r3)

    # One formula serves all three: RAND's base is r1, so its first difference is 0.
    x, trial, threshold = s.members.x, s.trials.x[into], int(cr * 2**16)
    target, x0 = x[s.order[rank]], x[s.order[base]]
    x1, x2, x3 = x[s.order[r1]], x[s.order[r2]], x[s.order[r3]]
    for j in range(len(trial)):
        mutant = x0[j] + scale * (x1[j] - x0[j]) + scale * (x2[j] - x3[j])
        mutant, kept = min(max(mutant, meter.lower[j]), meter.upper[j]), target[j]
        trial[j] = mutant if s.draws[j] < threshold else kept
    return scale, cr


@inline
def _note_gain(s: State, row: int, trial: int, strategy: int, scale: float, cr: float) -> None:
    gain = s.members.v[row] - s.trials.v[trial]
    if s.members.v[row] == 0 and gain == 0:
        gain = s.members.f[row] - s.trials.f[trial]
    if 0 < gain < 1e300:  # leaving a point that is not finite teaches nothing
        sums = s.sums[strategy]
        sums[0] += gain
        sums[1] += gain * cr
        sums[2] += gain * scale
        sums[3] += gain * scale * scale


@hot
def try_all(meter: Meter, options: Options, rng: Rng, s: State, score: Ints, rehearsal: bool) -> None:
    """A trial for each member: a top member's best of all three strategies, or one drawn by its weight.

    No trial depends on another's result, so a rehearsal with the same random numbers can announce them all.
    """
    n = len(s.order)
    n_top, total = int(options.top_share * n + 0.5), s.weights[0] + s.weights[1] + s.weights[2]
    for rank in range(n):
        top, first = rank < n_top, RAND
        if not top:
            draw = uniform(rng) * total
            first = (draw >= s.weights[0]) + (draw >= s.weights[0] + s.weights[1])
        for strategy in range(first, 3 if top else first + 1):
            into = rank if strategy == first else n
            scale, cr = make_trial(meter, options, rng, s, rank, strategy, top, into)
            if rehearsal:
                announce(meter, s.trials.x[into])
                continue
            s.trials.f[into], s.trials.v[into] = evaluate(meter, s.trials.x[into])
            if top:
                _note_gain(s, s.order[rank], into, strategy, scale, cr)
            if into == rank:
                s.strategies[rank] = strategy
            elif _ahead(s.trials, n, s.trials, rank):
                _copy(s.trials, n, s.trials, rank)
                s.strategies[rank] = strategy
        score[s.strategies[rank], WINS] += top and not rehearsal


@inline
def offer(archive: Points, heap: Ints, trials: Points, i: int) -> None:
    """Keep the best rejected trials. Empty places hold (inf, inf), so they are the first to go."""
    row, k = heap[0], 0
    if not _ahead(trials, i, archive, row):
        return
    _copy(trials, i, archive, row)
    while 2 * k + 1 < len(heap):
        child = 2 * k + 1
        child += _ahead(archive, heap[child], archive, heap[min(child + 1, len(heap) - 1)])
        if not _ahead(archive, row, archive, heap[child]):
            break
        heap[k], k = heap[child], child
    heap[k] = row


@hot
def select(s: State, epsilon: float, score: Ints) -> None:
    for rank in range(len(s.order)):
        row = s.order[rank]
        new, old = s.trials.v[rank], s.members.v[row]
        by_f = (new == old) | (max(new, old) <= epsilon)
        if s.trials.f[rank] < s.members.f[row] if by_f else new < old:
            _copy(s.trials, rank, s.members, row)
            s.idle[row] = 0
            score[s.strategies[rank], WINS] += 1
        else:
            offer(s.archive, s.heap, s.trials, rank)
            s.idle[row] += 1
            score[s.strategies[rank], LOSSES] += 1


@hot
def spread(x: Floats, centroid: Floats) -> float:
    """The mean distance of the rows from their centroid."""
    n, dim = x.shape
    for j in range(dim):
        centroid[j] = 0
    for i in range(n):
        for j in range(dim):
            centroid[j] += x[i, j] * (1 / n)
    total = 0.0
    for i in range(n):
        squares = 0.0
        for j in range(dim):
            squares += (x[i, j] - centroid[j]) ** 2
        total += math.sqrt(squares)
    return total / n


@hot
def revive(options: Options, rng: Rng, s: State) -> None:
    """When many members stagnate though they are spread out, an archived trial replaces the best of them."""
    n, stagnant, best, archived = len(s.order), 0, 0, 0
    for rank in range(n - 1, -1, -1):
        archived += s.archive.v[rank] < math.inf
        if s.idle[s.order[rank]] > options.stagnation_limit:
            stagnant, best = stagnant + 1, s.order[rank]
    if (
        stagnant > options.stagnant_share * n
        and archived
        and spread(s.members.x, s.centroid) > options.min_spread
    ):
        row = below(rng, n)
        while s.archive.v[row] == math.inf:
            row = below(rng, n)
        _copy(s.archive, row, s.members, best)
        s.idle[best] = 0
        sort(s.members, s.order)


@hot
def learn(s: State, generations: int) -> None:
    """Fill each gaining strategy's next memory slot, and weigh the strategies once the period is full."""
    for strategy in range(3):
        sums, slot = s.sums[strategy], s.next_slot[strategy]
        if sums[3] > 0:
            s.memory[strategy, slot, 0], s.memory[strategy, slot, 1] = sums[3] / sums[2], sums[1] / sums[0]
            s.next_slot[strategy] = (slot + 1) % s.memory.shape[1]
        sums[0] = sums[1] = sums[2] = sums[3] = 0.0
        if generations >= len(s.scores):
            wins = losses = 0
            for past in range(len(s.scores)):
                wins += s.scores[past, strategy, WINS]
                losses += s.scores[past, strategy, LOSSES]
            s.weights[strategy] = wins / max(wins + losses, 1) + 0.01


@inline
def epsilon_at(first: float, t: float) -> float:
    """ε falls from the first population's largest violation to e⁻⁶ at half the budget, and is then 0."""
    if first == 0 or t > 0.5:
        return 0.0
    return first * (1 - t) ** min(33.0, (math.log(first) + 6) / math.log(2))


@hot
def evolve(meter: Meter, options: Options, rng: Rng, start: Floats, s: State) -> None:
    first_epsilon = 0.0
    for row in range(len(s.order)):
        scatter(meter, rng, start, row, s.members.x[row])
        announce(meter, s.members.x[row])
    for row in range(len(s.order)):
        s.members.f[row], s.members.v[row] = evaluate(meter, s.members.x[row])
        if s.members.v[row] < math.inf:
            first_epsilon = max(first_epsilon, s.members.v[row])
    sort(s.members, s.order)
    generations = 0
    while not finished(meter):
        epsilon, score = epsilon_at(first_epsilon, progress(meter)), s.scores[generations % len(s.scores)]
        for strategy in range(3):
            score[strategy, WINS] = score[strategy, LOSSES] = 0
        if meter.batched:
            before = rng[0]
            try_all(meter, options, rng, s, score, True)
            rng[0] = before
        try_all(meter, options, rng, s, score, False)
        select(s, epsilon, score)
        sort(s.members, s.order)
        revive(options, rng, s)
        generations += 1
        learn(s, generations)


def new_state(options: Options, dim: int) -> State:
    def points(rows: int) -> Points:
        return Points(np.zeros((rows, dim)), np.full(rows, np.inf), np.full(rows, np.inf))

    n, words = options.population, np.zeros((dim + 3) // 4, np.uint64)
    return State(
        members=points(n),
        order=np.arange(n),
        idle=np.zeros(n, np.int64),
        trials=points(n + 1),
        strategies=np.zeros(n, np.int64),
        archive=points(n),
        heap=np.arange(n),
        memory=np.full((3, options.memory_size, 2), 0.5),
        next_slot=np.zeros(3, np.int64),
        sums=np.zeros((3, 4)),
        scores=np.zeros((options.learning_period, 3, 2), np.int64),
        weights=np.ones(3),
        words=words,
        draws=words.view(np.uint16),
        centroid=np.zeros(dim),
    )


def solve(meter: Meter, options: Options, rng: Rng, start: Floats, record: bool) -> None:
    evolve(meter, options, rng, start, new_state(options, len(meter.lower)))


UDE3 = {"ranked_parents": True, "stand_in_rate": 0.0, "stagnation_limit": 35, "stagnant_share": 0.5}
FAMILY = Family(Options, {"ude3": UDE3, "ude4": {}}, solve, batches=True)
