"""RDEx-MOP's set of steps: what each takes and returns, and its state."""

from rdexlib.solvers.plain import rdex_mop
from rdexlib.solvers.plain.contracts import Contract
from rdexlib.solvers.plain.sets import StepSet
from rdexlib.solvers.plain.solver import family_of
from rdexlib.solvers.published.multi.bce import Options

_KEPT = "kept", "len(kept) > 0"
_LIKE_X = "v", "v.shape == x.shape and not has_nan(v)"
CONTRACTS = {
    "objectives": Contract("points", "Y", "Y.shape[1] == len(points)"),
    "scaled": Contract("points, by", "Y", "Y.shape[1] == len(points)"),
    "indicator": Contract("points", "I", "I.shape == (len(points), len(points))"),
    "steepness": Contract("I", "steep", "len(steep) == len(I) and not has_nan(steep)", keeps="I"),
    "fitness": Contract("I, steep", "fit", "len(fit) == len(I) and not has_nan(fit)", keeps="I, steep"),
    "ranking": Contract("points", "order", "len(order) == len(points)"),
    "least_violating": Contract("points", *_KEPT),
    "select_by_fitness": Contract("points, N", *_KEPT),
    "unbeaten": Contract("points", *_KEPT),
    "distances": Contract("points, others", "d", "d.shape == (len(points), len(others))"),
    "niche_radius": Contract("d", "radius", "radius >= 0", keeps="d"),
    "select_by_room": Contract("points, N", *_KEPT),
    "pick": Contract("rng, n", "k", "0 <= k < n"),
    "shuffled": Contract("rng, points", "mixed", "len(mixed) == len(points)"),
    "crossover": Contract("rng, v, x, CR", "u", "u.shape == x.shape and not has_nan(u)", keeps="x"),
    "repair": Contract("u, lower, upper", "v", "is_inside(v, lower, upper)", keeps="lower, upper"),
    "lonely": Contract("run", "alone"),
    "explorer": Contract("rng, x, a, b", *_LIKE_X, keeps="x, a, b"),
    "explore": Contract("rng, run", "explorers"),
    "tournament": Contract(
        "rng, W, N", "places", "len(places) == N and 0 <= min(places) <= max(places) < len(W)"
    ),
    "pbest_count": Contract("N, t", "count", "count >= 1"),
    "rates": Contract("rng", "F, CR", "abs(F) < inf and 0 <= CR <= 1"),
    "mutate": Contract("x, pbest, r1, r2, F", *_LIKE_X, keeps="x, pbest, r1, r2"),
    "jump": Contract("rng, u, width, shared", "v", "v.shape == u.shape and not has_nan(v)", keeps="width"),
    "breed": Contract("rng, run, W", "children"),
    "renew_pareto": Contract("rng, run, points"),
}
KINDS = {
    "Y I d": "matrix",
    "a b width steep fit": "vector",
    "by others kept mixed alone W population explorers children": "list[point]",
    "places": "list[int]",
    "candidates": "int",
    "on_pareto": "bool",
}

RDEX_MOP = StepSet(
    "rdex-mop",
    rdex_mop,
    track="multi",
    contracts=CONTRACTS,
    kinds=KINDS,
    state="N population candidates explorers children on_pareto",
    limits=Options,
)
FAMILY = family_of(RDEX_MOP, {"plain-rdex-mop": {}})
