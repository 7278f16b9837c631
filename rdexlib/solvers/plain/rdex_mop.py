"""RDEx-MOP as its authors released it, in ordinary NumPy. These are cells of chapter 11, which explains them.

The work on pairs of points is written as loops, which Numba runs several times faster than broadcasting.
"""

# mypy: allow-untyped-defs
# ruff: noqa: E741
import numpy

from rdexlib.solvers.plain.run import evaluate

np = numpy  # with `import numpy as np`, these steps and their cells would differ in bytecode


def objectives(points):
    """Y[k, a]: objective k of point a."""
    Y = np.empty((len(points[0].f), len(points)))
    for a, point in enumerate(points):
        for k, value in enumerate(point.f):
            Y[k, a] = value
    return Y


def scaled(points, by):
    """The points' objectives, on scales that run from 0 to 1 over the set `by`."""
    Y, ruler = objectives(points), objectives(by)
    low = np.array([min(values) for values in ruler])
    span = np.array([max(values) - min(values) or 1.0 for values in ruler])
    return (Y - low[:, None]) / span[:, None]


def indicator(points):
    """I[a, b]: how far a must improve, in all objectives at once, to be as good as b."""
    Y, n = scaled(points, points), len(points)
    I = np.full((n, n), -np.inf)
    for k in range(len(Y)):
        for a in range(n):
            for b in range(n):
                I[a, b] = max(I[a, b], Y[k, a] - Y[k, b])
    return I


def steepness(I, kappa=0.05):
    """How fast each point's penalties fall with I. It is for powers of 2, which take half the time of exp."""
    c = np.array([max(column) or 1.0 for column in np.abs(I).T])
    return np.log2(np.e) / (kappa * c)


def fitness(I, steep):
    """Minus the sum of the penalties that the others set each point. It would set itself a penalty of 1."""
    fit = np.ones(len(I))
    for a in range(len(I)):
        fit -= np.exp2(-I[a] * steep)
    return fit


def ranking(points):
    """The points' places in their list, fittest first. A lower violation goes before any fitness."""
    I = indicator(points)
    fit = fitness(I, steepness(I))
    pairs = sorted([((point.phi, -fit[i]), i) for i, point in enumerate(points)])
    return [i for _, i in pairs]


def least_violating(points):
    """The feasible points or, if there are none, those of the least violation. Without constraints, all."""
    least = min([point.phi for point in points])
    return [point for point in points if point.phi == least]


def select_by_fitness(points, N):
    """Drop the least fit point and take back the penalties that it set, until N are left."""
    if len(least_violating(points)) < N:
        return [points[i] for i in ranking(points)[:N]]
    points = least_violating(points)
    I = indicator(points)
    steep = steepness(I)
    fit = fitness(I, steep)
    for _ in range(len(points) - N):
        worst = fit.argmin()
        fit += np.exp2(-I[worst] * steep[worst])
        fit[worst] = np.inf
    return [point for i, point in enumerate(points) if fit[i] < np.inf]


def unbeaten(points):
    """The points that no other dominates, copies included."""
    points = least_violating(points)
    Y, n = objectives(points), len(points)
    ahead, behind = np.full((n, n), False), np.full((n, n), False)  # a of b, in some objective
    for k in range(len(Y)):
        for a in range(n):
            for b in range(n):
                ahead[a, b] |= Y[k, a] < Y[k, b]
                behind[a, b] |= Y[k, a] > Y[k, b]
    dominated = behind & ~ahead
    return [point for a, point in enumerate(points) if not dominated[a].any()]


def distances(points, others):
    """d[a, b]: from each of the points to each of the others, with the objectives scaled by the points."""
    A, B = scaled(points, points), scaled(others, points)
    squares = np.zeros((len(points), len(others)))
    for k in range(len(A)):
        for a in range(len(points)):
            for b in range(len(others)):
                squares[a, b] += (A[k, a] - B[k, b]) ** 2
    return np.sqrt(squares)


def niche_radius(d):
    """The mean distance from a point to its third-nearest neighbour."""
    total = 0.0
    for a in range(len(d)):
        first = second = third = np.inf
        for b, value in enumerate(d[a]):
            if value < third and b != a:
                first, second, third = min(first, value), min(second, max(first, value)), max(second, value)
        total += third
    return total / len(d)


def select_by_room(points, N):
    """Drop the point with the least room and measure its neighbours again, until N are left."""
    if len(points) <= N:
        return points
    d = distances(points, points)
    share = np.minimum(d / (niche_radius(d) or 1.0) + np.eye(len(d)), 1.0)  # a point does not crowd itself
    room = np.array([row.prod() for row in share])
    for _ in range(len(points) - N):
        worst = room.argmin()
        room[worst] = np.inf
        for a, value in enumerate(share[worst]):
            if value < 1 and room[a] < np.inf:
                share[a, worst] = 1.0
                room[a] = share[a].prod()
    return [point for a, point in enumerate(points) if room[a] < np.inf]


def pick(rng, n):
    """One of 0, 1, ..., n - 1, each as likely as the next."""
    return int(rng.random() * n)


def shuffled(rng, points):
    """The points in a random order."""
    points = points.copy()
    for i in range(len(points)):
        j = pick(rng, i + 1)
        points[i], points[j] = points[j], points[i]
    return points


def crossover(rng, v, x, CR):
    """Each variable from v with chance CR, and one for certain."""
    from_v = rng.random(len(x)) < CR
    from_v[pick(rng, len(x))] = True
    return np.where(from_v, v, x)


def repair(u, lower, upper):
    """A variable past a bound is put on that bound."""
    return np.fmin(np.fmax(u, lower), upper)


def lonely(run):
    """The members of the Pareto set with at most one member of the population nearby."""
    radius = niche_radius(distances(run.pareto, run.pareto)) * run.candidates / run.N
    d = distances(run.pareto, run.population)
    return [point for a, point in enumerate(run.pareto) if (d[a] <= radius).sum() <= 1]


def explorer(rng, x, a, b):
    """A trial near the lonely x, along the difference between a lonely a and any b of the Pareto set."""
    F = min(max(0.7 + 0.2 * rng.standard_cauchy(), 0.0), 1.0)
    return crossover(rng, x + F * (a - b), x, rng.normal(0.5, 0.1))


def explore(rng, run):
    """An explorer for each lonely member, evaluated."""
    alone, explorers = lonely(run), []
    for i, a in enumerate(shuffled(rng, alone)):
        b = run.pareto[pick(rng, len(run.pareto))]
        u = explorer(rng, alone[i].x, a.x, b.x)
        explorers.append(evaluate(run, repair(u, run.lower, run.upper)))
    return explorers


def tournament(rng, W, N):
    """The places in W of N parents, each the fitter of two."""
    order = ranking(W)
    return [order[min(pick(rng, len(W)), pick(rng, len(W)))] for _ in range(N)]


def pbest_count(N, t, pbest_share=0.17, pbest_decay=0.9):
    """How many of the fittest parents may serve as pbest: ever fewer, but at least two."""
    return max(2, int(pbest_share * N * (1 - pbest_decay * t) + 0.5))


def rates(rng):
    """F and CR, each one of three values. Nothing is learnt."""
    return (0.6, 0.8, 1.0)[pick(rng, 3)], (0.1, 0.2, 1.0)[pick(rng, 3)]


def mutate(x, pbest, r1, r2, F):
    """The mutant: from x toward pbest, and along a difference."""
    return x + F * (pbest - x + r1 - r2)


def jump(rng, u, width, shared, cauchy_rate=0.2, cauchy_scale=0.2, shared_step=True):
    """Some variables take a Cauchy step, in widths of their bounds. One draw serves a whole generation."""
    draws = np.full(len(u), shared) if shared_step else rng.standard_cauchy(len(u))
    return np.where(rng.random(len(u)) < cauchy_rate, u + cauchy_scale * width * draws, u)


def breed(rng, run, W, rank_by_q=True):
    """A child for each of N parents from the working set W, evaluated."""
    places = tournament(rng, W, run.N)
    parents = [W[i] for i in places]
    ranked = [run.population[i] for i in places] if run.on_pareto and rank_by_q else parents
    fittest = ranking(ranked)[: pbest_count(run.N, run.t)]
    width, shared, children = run.upper - run.lower, rng.standard_cauchy(), []
    for i, parent in enumerate(parents):
        a = b = i
        while a == i:
            a = pick(rng, run.N)
        while b == i or b == a:
            b = pick(rng, run.N)
        pbest = parents[fittest[pick(rng, len(fittest))]]
        F, CR = rates(rng)
        v = mutate(parent.x, pbest.x, parents[a].x, parents[b].x, F)
        u = jump(rng, crossover(rng, v, parent.x, CR), width, shared)
        children.append(evaluate(run, repair(u, run.lower, run.upper)))
    return children


def renew_pareto(rng, run, points):
    """The new Pareto set: at most N of the unbeaten points, shuffled so that chance breaks the ties."""
    candidates = shuffled(rng, unbeaten(points))
    run.pareto, run.candidates = select_by_room(candidates, run.N), len(candidates)


def start(rng, run, population=100):
    """A population of uniform points, and the first Pareto set from among them."""
    run.N, width = population, run.upper - run.lower
    run.population = [evaluate(run, run.lower + rng.random(len(width)) * width) for _ in range(run.N)]
    renew_pareto(rng, run, run.population)


def generation(rng, run, stage_rate=0.5, pareto_twice=True):
    """Explore, choose the working set W, and breed from it. Then select by fitness, and by room."""
    run.explorers = explore(rng, run)
    run.on_pareto = run.t >= 0.5 and rng.random() < stage_rate
    W = select_by_fitness((run.pareto if run.on_pareto else run.population) + run.explorers, run.N)
    run.children = breed(rng, run, W)
    W = select_by_fitness(W + run.children, run.N)
    points = run.pareto + run.children + run.explorers
    if run.on_pareto:
        points = points + W
    else:
        run.population = W
        if pareto_twice:
            points = points + run.pareto
    renew_pareto(rng, run, points)
