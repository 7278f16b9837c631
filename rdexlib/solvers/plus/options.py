"""The switches and constants of rdex-plus. With every switch off, it is one long burst of RDEx."""

from typing import Annotated as A
from typing import NamedTuple

from rdexlib.solvers.family import Range

SHARE = Range(0, 1)


class Options(NamedTuple):
    descents: A[bool, "open with a quasi-Newton descent, and end each other stage with one"] = True
    views: A[bool, "also search on f alone, and on the violation alone"] = True
    blur: A[bool, "begin the opening descents with wide finite differences"] = True
    jumps: A[bool, "try jumps of one variable at a time"] = True
    refine: A[bool, "evolve a small cloud around each new best point"] = True
    hops: A[bool, "kick the best point and descend again"] = True
    restarts: A[bool, "several short bursts of RDEx in place of one long one"] = True
    first_blur: A[float, Range(0, 0.5), "the widest difference, as a share of each variable's range"] = 0.2
    jump_share: A[float, SHARE, "share of the budget for each series of jumps"] = 0.02
    hop_share: A[float, SHARE, "share of the budget for each series of hops"] = 0.1
    smallest_move: A[float, Range(1e-12, 1), "the least scale of a jump or a kick, as a share of range"] = (
        1e-3
    )
    cloud_radius: A[float, SHARE, "spread of the refining cloud, as a share of range"] = 1e-5
    refine_share: A[float, SHARE, "the most of the budget that one refinement may take"] = 0.25
    burst_share: A[float, Range(0.001, 1), "share of the budget for each burst"] = 0.25
    population_per_dim: A[float, Range(0, 100), "a burst's or cloud's first population, over D + 4"] = 5.0
