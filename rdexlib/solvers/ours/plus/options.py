"""The switches and constants of rdex-plus. With every switch off, it is one long burst of RDEx."""

from typing import Annotated as A
from typing import NamedTuple

from rdexlib.solvers.family import Range

SHARE = Range(0, 1)

# The switches, in an order in which each needs only those before it.
IDEAS = ("descents", "views", "blur", "jumps", "hops", "refine", "restarts", "covariance")


class Options(NamedTuple):
    descents: A[bool, "open with a quasi-Newton descent, and end other stages with one"] = True
    views: A[bool, "also search on f alone, and on the violation alone"] = True
    blur: A[bool, "begin each descent from a random point with wide finite differences"] = True
    jumps: A[bool, "search the whole range of one variable at a time"] = True
    hops: A[bool, "perturb a good point and descend again; needs descents"] = True
    refine: A[bool, "evolve a small population around each new best point"] = True
    restarts: A[bool, "restart RDEx and the evolution strategy; off, one burst takes all the rest"] = True
    first_blur: A[float, Range(0, 0.5), "the widest difference, as a share of a variable's range"] = 0.4
    smallest_move: A[float, Range(1e-12, 1), "a jump's or hop's least scale, over its greatest"] = 1e-3
    jump_share: A[float, SHARE, "share of the budget for each series of jumps or of redrawn hops"] = 0.01
    hop_share: A[float, SHARE, "share of the budget for each series of hops"] = 0.01
    relaxed_hops: A[float, SHARE, "share of hops that leave from the lowest f, feasible or not"] = 0.3
    cloud_radius: A[float, SHARE, "spread of the refining cloud, as a share of a variable's range"] = 1e-6
    refine_share: A[float, SHARE, "the most of the budget that one refinement may take at a stretch"] = 0.5
    refine_patience: A[float, SHARE, "share of the budget that a cloud may spend without a gain"] = 0.15
    burst_share: A[float, Range(0.001, 1), "the most of the budget for one burst of RDEx"] = 0.3
    population_per_dim: A[float, Range(0, 100), "a burst's or a cloud's first size, over D + 4"] = 6.0
    covariance: A[bool, "let an evolution strategy that learns its shape refine and restart too"] = True
