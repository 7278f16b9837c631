"""RDEx-CASK: the steps of RDEx that it replaces. These are cells of chapters 05 to 08."""

# mypy: allow-untyped-defs
from rdexlib.solvers.plain import rdex
from rdexlib.solvers.plain.rdex import crossover_rate, cut_cauchy, cut_normal, mutate, parents, pick

np = rdex.np


def factors(rng, mu, f_spread=0.05, second_scale=0.1):
    """CASK's change: a second factor of its own, from a distribution with heavy tails."""
    return cut_normal(rng, mu, f_spread), cut_cauchy(rng, mu, second_scale)


def retire(run, point, archive_size=50):
    """An overwritten member that is within ε joins the archive, which keeps the newest."""
    if point.phi <= run.eps:
        run.archive = (run.archive + [point])[-archive_size:]


def standard_mutant(
    rng, run, i, stagnation_limit=180, archive_floor=0.65, kick_success_limit=0.1, kick_cr_floor=0.95
):
    """The standard branch, with the archive, and with the kick for a stagnant target."""
    pbest, r1, r2 = parents(rng, run, i)
    F, F2 = factors(rng, centre(run.SR))
    CR = crossover_rate(rng, run.M_CR[pick(rng, len(run.M_CR))])
    stored = len(run.archive)
    p_A = stored / (stored + len(run.front))
    if run.failures[i] >= stagnation_limit:
        pbest = run.best  # S1
        p_A = max(p_A, archive_floor)  # S2
        if run.SR < kick_success_limit:
            CR = max(CR, kick_cr_floor)  # S3
    if stored > 0 and rng.random() < p_A:
        r2 = run.archive[pick(rng, stored)]
    return mutate(run.front[i].x, pbest.x, r1.x, r2.x, F, F2), F, CR


def first_values(run, first_success_rate=0.5, eb_rate=0.5, memory_size=10, memory_f=0.3, memory_cr=1.0):
    """R1 and R4: ten slots in each memory, and an even start for the two branches."""
    run.SR, run.rho0 = first_success_rate, eb_rate
    run.M_F, run.M_CR = np.full(memory_size, memory_f), np.full(memory_size, memory_cr)


def centre(SR, success_exponent=0.4):
    """R2: μ, the typical F, with a larger exponent."""
    return SR**success_exponent


def perturb(rng, x):
    """R3: a trial keeps its target's coordinates exactly."""
    return x


def eb_rate(rho, rho0, won_eb, won_standard, eb_learning_rate=0.3, eb_return_rate=0.1):
    """R5: ρ moves only part of the way to the EB branch's share of the winnings."""
    if won_eb > 0 and won_standard > 0:
        return (1 - eb_learning_rate) * rho + eb_learning_rate * won_eb / (won_eb + won_standard)
    return (1 - eb_return_rate) * rho + eb_return_rate * rho0
