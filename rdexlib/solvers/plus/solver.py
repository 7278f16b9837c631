"""The plan of an rdex-plus run. The cheap stages come first, since half of the score is speed."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.solvers.family import Family
from rdexlib.solvers.meter import USED, Meter
from rdexlib.solvers.plus.options import Options
from rdexlib.solvers.plus.stages import Search
from rdexlib.solvers.plus.views import BOTH, OBJECTIVE, VIOLATION

STAGES = ("descent", "jumps", "hops", "refinement", "burst")
DESCENT, JUMPS, HOPS, REFINEMENT, BURST = range(5)

# The inner state, one row a stage: its index in STAGES, and where the run stood as it ended.
COLUMNS = ("stage", "evals", "best_f", "best_violation")


def plan(s: Search, o: Options) -> Iterator[tuple[int, bool, Callable[[], None]]]:
    """The stages in order, without end: the kind of each, whether it is wanted, and what it does."""
    yield DESCENT, s.descents and o.views, partial(s.open, OBJECTIVE)
    yield DESCENT, s.descents and o.views, partial(s.open, VIOLATION)
    yield DESCENT, s.descents, partial(s.open, BOTH)
    yield JUMPS, o.jumps and o.views, s.jump_free
    yield JUMPS, o.jumps, s.jump_strict
    yield BURST, not s.feasible, s.burst
    while True:
        yield REFINEMENT, o.refine, s.refine
        yield HOPS, o.hops and s.descents, s.hop
        yield JUMPS, o.jumps and o.views, s.jump_priced
        yield DESCENT, s.descents and o.views, partial(s.open, OBJECTIVE)
        yield JUMPS, o.jumps and o.views, s.jump_free
        yield DESCENT, s.descents and o.views, partial(s.open, VIOLATION)
        yield BURST, True, s.burst
        yield JUMPS, o.jumps, s.jump_strict


def solve(meter: Meter, o: Options, rng: Rng, start: Floats, record: bool) -> dict[str, Floats]:
    search, log = Search(meter, o, rng), []
    for x0 in start:
        search.begin_at(x0.copy())
        log.append((DESCENT, meter.counts[USED], *meter.best))
    for kind, wanted, stage in plan(search, o):
        if search.left <= 0:
            break
        if wanted:
            stage()
            if record:
                log.append((kind, meter.counts[USED], *meter.best))
    return dict(zip(COLUMNS, np.array(log, np.float64).reshape(-1, len(COLUMNS)).T, strict=True))


FAMILY = Family(Options, {"rdex-plus": {}}, solve)
