"""RDEx, whole, in ordinary NumPy. These are the cells of chapter 04, which explains them."""

# mypy: allow-untyped-defs
import numpy

from rdexlib.solvers.plain.run import Trial, evaluate

np = numpy  # with `import numpy as np`, these steps and their cells would differ in bytecode


def pick(rng, n):
    """One of 0, 1, ..., n - 1, each as likely as the next."""
    return int(rng.random() * n)


def first_values(run, first_success_rate=0.5, eb_rate=0.7, memory_size=5, memory_f=0.3, memory_cr=1.0):
    """Where everything that adapts begins."""
    run.SR, run.rho0 = first_success_rate, eb_rate
    run.M_F, run.M_CR = np.full(memory_size, memory_f), np.full(memory_size, memory_cr)


def start(rng, run, population=0, population_per_dim=10.0, population_least_dim=10):
    """Uniform points, which are both the first front and the first elite."""
    D = len(run.lower)
    run.N0 = N = max(4, population or int(population_per_dim * max(D, population_least_dim)))
    run.front = [evaluate(run, run.lower + rng.random(D) * (run.upper - run.lower)) for _ in range(N)]
    run.elite = run.front.copy()
    first_values(run)
    run.rho, run.s, run.h = run.rho0, 0, 0
    run.failures, run.last_f, run.last_eb = np.zeros(N), np.full(N, np.inf), np.zeros(N)


def epsilon(front, t, epsilon_share=0.8, epsilon_end=0.8):
    """The violation that is forgiven in this generation."""
    if t > epsilon_end:
        return 0.0
    violations = sorted([point.phi for point in front])
    return violations[int(epsilon_share * len(front) * (1 - t) ** 2)]


def standing(point, eps):
    """A key that sorts in ε-order: first the points within ε, by f, and then the others, by φ."""
    return (0.0, point.f) if point.phi <= eps else (point.phi, 0.0)


def ranking(points, eps):
    """The points' places in their list, best first."""
    pairs = sorted([(standing(point, eps), i) for i, point in enumerate(points)])
    return [i for _, i in pairs]


def choose_target(rng, N, k):
    """The slot that the generation's k-th trial starts from: any."""
    return pick(rng, N)


def exponential_rank(rng, N, rank_pressure=7.0):
    """Rank k of N, with weight exp(-rank_pressure · k / N)."""
    while True:
        k = int(rng.exponential(N / rank_pressure))
        if k < N:
            return k


def parents(rng, run, i, pbest_share=0.3):
    """pbest, r1 and r2 of the standard branch, for the target in slot i."""
    N, p = len(run.front), i
    while p == i:
        p = pick(rng, max(2, int(pbest_share * N)))
    a = b = p
    while a == p:
        a = run.order[exponential_rank(rng, N)]
    while b == p or b == a:
        b = pick(rng, N)
    return run.elite[p], run.front[a], run.elite[b]


def centre(SR, success_exponent=1 / 3):
    """μ, the typical F: long steps while many trials succeed."""
    return SR**success_exponent


def cut_normal(rng, mu, sigma):
    """A Normal draw, repeated until it lies in [0, 1]."""
    while True:
        value = rng.normal(mu, sigma)
        if 0 <= value <= 1:
            return value


def factors(rng, mu, f_spread=0.05):
    """F and F₂, which in RDEx are one number."""
    F = cut_normal(rng, mu, f_spread)
    return F, F


def crossover_rate(rng, M, cr_spread=0.1):
    """CR: a Normal draw around the remembered value M, clipped to [0, 1]."""
    return min(max(rng.normal(M, cr_spread), 0.0), 1.0)


def mutate(x, pbest, r1, r2, F, F2):
    """The mutant: from x toward pbest, and along a difference."""
    return x + F * (pbest - x) + F2 * (r1 - r2)


def standard_mutant(rng, run, i):
    """The standard branch: a mutant for the target in slot i, with its F and CR."""
    pbest, r1, r2 = parents(rng, run, i)
    F, F2 = factors(rng, centre(run.SR))
    CR = crossover_rate(rng, run.M_CR[pick(rng, len(run.M_CR))])
    return mutate(run.front[i].x, pbest.x, r1.x, r2.x, F, F2), F, CR


def perturb(rng, x, perturb_rate=0.2, perturb_scale=0.1):
    """What a trial keeps of its target: x itself, or now and then x with Cauchy noise."""
    if rng.random() < perturb_rate:
        return x + perturb_scale * np.tan(np.pi * (rng.random(len(x)) - 0.5))
    return x


def crossover(rng, v, x, CR):
    """Each coordinate from v with chance CR, and one for certain. Also the share that came from v."""
    from_v = rng.random(len(x)) < CR
    from_v[pick(rng, len(x))] = True
    return np.where(from_v, v, x), from_v.sum() / len(x)


def repair(u, x, lower, upper, bound_pull=0.5):
    """A coordinate past a bound goes part of the way from the target's value to that bound."""
    inside = np.minimum(np.maximum(u, lower), upper)
    return np.where(inside == u, u, (1 - bound_pull) * x + bound_pull * inside)


def select(trial, target, eps):
    """Whether the trial is accepted, and its gain if it is."""
    phi_trial = trial.phi if trial.phi > eps else 0.0
    phi_target = target.phi if target.phi > eps else 0.0
    if (phi_trial == 0 or phi_trial == phi_target) and trial.f <= target.f:
        return True, target.f - trial.f
    return phi_trial < phi_target, phi_target - phi_trial


def choose_slot(run, i):
    """The slot for an accepted trial: the next in turn, and not i, its target's."""
    slot = run.s
    run.s = (run.s + 1) % len(run.front)
    return slot


def retire(run, point):
    """What becomes of a member that is overwritten: in RDEx, nothing."""


def overwrite(run, slot, point):
    """Put a point in a slot of the front, and move that slot to its new rank."""
    retire(run, run.front[slot])
    run.front[slot] = point
    run.order.remove(slot)
    key, low, high = standing(point, run.eps), 0, len(run.order)
    while low < high:  # a binary search, since sorting again would take most of the run's time
        middle = (low + high) // 2
        if standing(run.front[run.order[middle]], run.eps) <= key:
            low = middle + 1
        else:
            high = middle
    run.order.insert(low, slot)


def remember(old, values, gains, learning_rate=0.5):
    """A memory slot's new value: part of the way to the Lehmer mean of the values, weighted by gain."""
    mean = 1.0
    if sum(gains * values) > 1e-8 * sum(gains):
        mean = sum(gains * values * values) / sum(gains * values)
    return (1 - learning_rate) * old + learning_rate * mean


def learn(run):
    """The success rate, and one slot of each memory, from this generation's accepted trials."""
    wins = [trial for trial in run.trials if trial.accepted]
    run.SR = len(wins) / len(run.front)
    if len(wins) > 0:
        gains = np.array([win.gain for win in wins])
        run.M_F[run.h] = remember(run.M_F[run.h], np.array([win.F for win in wins]), gains)
        run.M_CR[run.h] = remember(run.M_CR[run.h], np.array([win.CR for win in wins]), gains)
        run.h = (run.h + 1) % len(run.M_F)


def population_size(N0, t, final_population=4):
    """N falls in a straight line, from N₀ to the final population."""
    return int(N0 + (final_population - N0) * t)


def shrink(run):
    """Drop the front's worst members, and choose the new elite."""
    N = min(population_size(run.N0, run.t), len(run.front))
    worst = run.order[N:]
    keep = np.array([i for i in range(len(run.front)) if i not in worst])
    run.front = [run.front[i] for i in keep]
    run.failures, run.last_f, run.last_eb = run.failures[keep], run.last_f[keep], run.last_eb[keep]
    run.s = run.s % N
    pool = run.elite + [trial.point for trial in run.trials if trial.accepted]
    run.elite = [pool[i] for i in ranking(pool, run.eps)[:N]]


def eb_chance(t, rho, eb_start=0.9):
    """The chance that a trial takes the EB branch: none until late in the run."""
    return rho if t >= eb_start else 0.0


def linear_rank(rng, count, N):
    """Rank k among the best `count` of N, with weight N - k."""
    while True:
        k = pick(rng, count)
        if rng.random() * N < N - k:
            return k


def cut_cauchy(rng, mu, gamma):
    """A Cauchy draw, repeated until it lies in [0, 1]."""
    while True:
        value = mu + gamma * rng.standard_cauchy()
        if 0 <= value <= 1:
            return value


def eb_mutant(rng, run, i, eb_pbest_share=0.17, eb_pbest_decay=0.5, eb_scale=0.1, extra_f=0.4, extra_cr=0.9):
    """The EB branch: a mutant from three good parents sorted by f, with its F and CR."""
    N, p = len(run.front), i
    while p == i:
        p = linear_rank(rng, max(2, int(N * eb_pbest_share * (1 - eb_pbest_decay * run.t))), N)
    a = b = p
    while a == p:
        a = run.order[linear_rank(rng, N, N)]
    while b == p or b == a:
        b = linear_rank(rng, N, N)
    three = [run.elite[p], run.front[a], run.elite[b]]
    best, mid, worst = [three[k].x for k in ranking(three, np.inf)]  # with ε = ∞, by f alone
    h = pick(rng, len(run.M_F) + 1)
    M_F, M_CR = (run.M_F[h], run.M_CR[h]) if h < len(run.M_F) else (extra_f, extra_cr)
    F = cut_cauchy(rng, M_F, eb_scale)
    return mutate(run.front[i].x, best, mid, worst, F, F), F, crossover_rate(rng, M_CR)


def winnings(run, before):
    """How far each slot's last trial lies below the slot's f before this generation, summed by branch."""
    N = len(before)
    falls = np.maximum(np.array([point.f for point in before]) - run.last_f[:N], 0.0)
    return sum(falls * run.last_eb[:N]), sum(falls * (1 - run.last_eb[:N]))


def eb_rate(rho, rho0, won_eb, won_standard):
    """The next ρ: the EB branch's share of the winnings, if both branches won something."""
    if won_eb > 0 and won_standard > 0:
        return won_eb / (won_eb + won_standard)
    return rho0


def attempt(rng, run, i):
    """One trial from the target in slot i: mutate, cross over, repair, evaluate, select."""
    target = run.front[i]
    eb = rng.random() < eb_chance(run.t, run.rho)
    v, F, CR = eb_mutant(rng, run, i) if eb else standard_mutant(rng, run, i)
    u, share = crossover(rng, v, perturb(rng, target.x), CR)
    point = evaluate(run, repair(u, target.x, run.lower, run.upper))
    accepted, gain = select(point, target, run.eps)
    return Trial(point, F, share, eb, accepted, gain)


def generation(rng, run):
    """N trials, each of which sees the front as the last one left it. Then learn, and shrink."""
    run.eps = epsilon(run.front, run.t)
    run.elite = [run.elite[i] for i in ranking(run.elite, run.eps)]
    run.order = ranking(run.front, run.eps)
    N, before, trials = len(run.front), run.front.copy(), []
    for k in range(N):
        i = choose_target(rng, N, k)
        trial = attempt(rng, run, i)
        trials.append(trial)
        run.last_f[i], run.last_eb[i] = trial.point.f, trial.eb
        run.failures[i] = 0 if trial.accepted else run.failures[i] + 1
        if trial.accepted:
            overwrite(run, choose_slot(run, i), trial.point)
        if run.t == 1:
            break
    run.trials = trials
    learn(run)
    won_eb, won_standard = winnings(run, before)
    run.rho = eb_rate(run.rho, run.rho0, won_eb, won_standard)
    shrink(run)
