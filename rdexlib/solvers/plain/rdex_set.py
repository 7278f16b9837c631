"""RDEx's set of steps: what each takes and returns, its state, and the three presets that are made of it."""

from rdexlib.solvers.plain import cask, paper, rdex, rdex_run
from rdexlib.solvers.plain.contracts import Contract
from rdexlib.solvers.plain.sets import StepSet, functions_of
from rdexlib.solvers.plain.solver import family_of
from rdexlib.solvers.published.rdex.options import Options

_MUTANT = "v, F, CR", "len(v) == len(run.lower) and abs(F) < inf and 0 <= CR <= 1"
CONTRACTS = {
    "pick": Contract("rng, n", "k", "0 <= k < n"),
    "first_values": Contract("run"),
    "start": Contract("rng, run"),
    "epsilon": Contract("front, t", "eps", "eps >= 0"),
    "standing": Contract("point, eps", "first, second", "first >= -inf and second >= -inf"),
    "ranking": Contract("points, eps", "order", "len(order) == len(points)"),
    "choose_target": Contract("rng, N, k", "i", "0 <= i < N"),
    "exponential_rank": Contract("rng, N", "k", "0 <= k < N"),
    "parents": Contract("rng, run, i", "one, two, three", "len(one.x) == len(two.x) == len(three.x)"),
    "centre": Contract("SR", "mu", "0 <= mu <= 1"),
    "cut_normal": Contract("rng, mu, sigma", "value", "abs(value) < inf"),
    "factors": Contract("rng, mu", "F, F2", "abs(F) < inf and abs(F2) < inf"),
    "crossover_rate": Contract("rng, M", "CR", "0 <= CR <= 1"),
    "mutate": Contract(
        "x, pbest, r1, r2, F, F2", "v", "v.shape == x.shape and not has_nan(v)", keeps="x, pbest, r1, r2"
    ),
    "standard_mutant": Contract("rng, run, i", *_MUTANT),
    "perturb": Contract("rng, x", "u", "u.shape == x.shape and not has_nan(u)", keeps="x"),
    "crossover": Contract("rng, v, x, CR", "u, share", "u.shape == x.shape and 0 <= share <= 1"),
    "repair": Contract("u, x, lower, upper", "v", "is_inside(v, lower, upper)", keeps="x, lower, upper"),
    "select": Contract("trial, target, eps", "accepted, gain", "gain >= 0 or not accepted"),
    "choose_slot": Contract("run, i", "slot", "0 <= slot < len(run.front)"),
    "retire": Contract("run, point"),
    "overwrite": Contract("run, slot, point"),
    "remember": Contract("old, values, gains", "M", "0 <= M <= 1.000001"),
    "learn": Contract("run"),
    "population_size": Contract("N0, t", "N", "N >= 4"),
    "shrink": Contract("run"),
    "eb_chance": Contract("t, rho", "chance", "0 <= chance <= 1"),
    "linear_rank": Contract("rng, count, N", "k", "0 <= k < N"),
    "cut_cauchy": Contract("rng, mu, gamma", "value", "abs(value) < inf"),
    "eb_mutant": Contract("rng, run, i", *_MUTANT),
    "winnings": Contract("run, before", "won_eb, won_standard", "won_eb >= 0 and won_standard >= 0"),
    "eb_rate": Contract("rho, rho0, won_eb, won_standard", "rho", "0 <= rho <= 1"),
    "attempt": Contract("rng, run, i", "outcome", "len(outcome.point.x) == len(run.lower)"),
    "generation": Contract("rng, run"),
}

RDEX = StepSet(
    "rdex",
    rdex,
    contracts=CONTRACTS,
    state="N0 elite archive order eps trials s h SR M_F M_CR rho rho0 failures last_f last_eb",
    limits=Options,
    given={name: vars(rdex_run)[name] for name in ("add_member", "_prepare", "_check", "_trapped", "_note")},
    columns=rdex_run.COLUMNS,
    restart={"epsilon": rdex_run.no_epsilon},
    least_generation=4,
)
RDEX.limits["rank_pressure"] = RDEX.limits["rank_pressure"]._replace(low=0.01)  # its inverse is a mean

_CASK = functions_of(cask)
FAMILY = family_of(RDEX, {"plain-rdex": {}, "plain-cask": _CASK, "cask-paper": _CASK | functions_of(paper)})
