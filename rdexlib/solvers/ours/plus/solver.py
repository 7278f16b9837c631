"""The plan of an rdex-plus run: one long descent, and then a portfolio of searchers that take turns.

Turns go by stride scheduling (Waldspurger and Weihl, 1995). A searcher is charged its evaluations divided by
its share, and the one that has been charged least goes next. The *leader* is the searcher that made the last
gain that mattered, and its share is several times greater.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.solvers.family import Family
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.ours.plus.options import Options
from rdexlib.solvers.ours.plus.stages import Search
from rdexlib.solvers.ours.plus.views import OBJECTIVE

# The last kind is any population over the whole box: a burst of RDEx, or a restart of the evolution strategy.
STAGES = ("descent", "jumps", "hops", "refinement", "burst")
DESCENT, JUMPS, HOPS, REFINEMENT, BURST = range(5)

# The inner state, one row a stage: its index in STAGES, where the run then stood, and 1 for the strategy.
COLUMNS = ("stage", "evals", "best_f", "best_violation", "gaussian")

LEADER_FACTOR = 5.0
LONGEST_LEAD = 0.4  # the share of the budget after which a lead lapses, if it is not renewed
FIRST_RESTARTS = 2  # of the evolution strategy, which get a larger share
LEAST_GAIN = 1e-6  # as a share of the best value: a smaller gain counts for nothing
GAIN_THAT_MATTERS = 0.1  # as a share of the gap between the best point and the median local minimum
FIRST_BURST_DELAY = 0.02  # a burst cannot pause, so RDEx starts with this share of the budget charged to it
DEAR_DIM = 30  # beyond this, the evolution strategy's share falls as fast as its cost for a sample rises

# A searcher's share is 1, but for these.
MISLED_FACTOR = 0.3  # on the shares of descents and hops, where f is rough or has a kink
JUMPING_WHEN_MISLED = 0.5
RESTARTING_AT_FIRST = 8  # a restart shows its worth only near its end, so it must get there
RESTARTING_LATER = 4
RESTARTING_AT_A_KINK = 16  # nothing else follows a sharp ridge
RESTARTING_WITH_CONSTRAINTS = 3  # it learns multipliers slowly, and SQP has them at once
REFINING_AT_A_KINK = 4  # with constraints
CLOUD = 2
REDRAWING = 1.5
REDRAWING_IN_A_FIT = 4  # smooth, with bounds alone, and the first restarts are past: a curve fit, say

Stage = Callable[[], None]


@dataclass
class Searcher:
    """One member of the portfolio. Its stages take its turns in rotation."""

    kind: int  # an index into STAGES
    stages: list[Stage]
    share: Callable[[], float]  # of the evaluations, beside the other shares, as things stand; 0 sits out
    afresh: bool = False  # it starts from random points, so any gain shows a better basin
    local: bool = False  # it works on the best point, and then awaits a new one,
    unfinished: Callable[[], bool] = lambda: False  # unless it has only paused
    charged: float = 0.0
    last_best: Floats = field(default_factory=lambda: np.full(2, np.inf))  # that it has finished with

    def __post_init__(self) -> None:
        self.rotation = cycle(self.stages)

    def is_ready(self, s: Search) -> bool:
        return self.share() > 0 and (not self.local or s.gain(self.last_best) > 0 or self.unfinished())


def opening(s: Search, o: Options) -> Iterator[tuple[int, Stage]]:
    """One descent for as long as it pays, which solves most smooth problems. Then one in each view.

    If they stall at a kink, a population takes over from them.
    """
    if not s.descents:
        return
    if not s.used:
        yield DESCENT, lambda: s.descend_from(s.random_point())
    if len(s.whole):
        yield HOPS, s.step_whole
    yield DESCENT, s.polish
    if s.constraints or not s.at_a_kink:
        for _ in s.views:
            yield DESCENT, s.multistart
    if not (o.refine and s.at_a_kink) or s.rough:
        return
    if s.constraints or not s.covariance:
        yield REFINEMENT, s.refine_cloud
        return
    end = s.used + s.evals(o.refine_share)
    yield REFINEMENT, s.evolve_refinement
    while s.used < end and s.is_refining():
        yield REFINEMENT, s.evolve_refinement


def portfolio(s: Search, o: Options) -> list[Searcher]:
    """The searchers that the options allow, with their shares. Of equal charges, the earlier is first."""
    cheapness = min(1.0, DEAR_DIM / s.dim) ** 2

    def by_gradients(share: float) -> Callable[[], float]:
        return lambda: MISLED_FACTOR * share if s.rough or s.at_a_kink else share

    def refining_share() -> float:
        needed = s.constraints and s.kinked and not s.rough
        return cheapness * (REFINING_AT_A_KINK if needed else 1)

    def jumping_share() -> float:
        if s.one_basin:
            return 0
        return JUMPING_WHEN_MISLED if s.rough or s.at_a_kink else 1

    def restarting_share() -> float:
        if s.constraints:
            return cheapness * RESTARTING_WITH_CONSTRAINTS
        if s.at_a_kink:
            return cheapness * RESTARTING_AT_A_KINK
        return cheapness * (RESTARTING_AT_FIRST if s.restarts <= FIRST_RESTARTS else RESTARTING_LATER)

    def redrawing_share() -> float:
        fitting = not (s.constraints or s.rough or s.kinked) and s.restarts > FIRST_RESTARTS
        return REDRAWING_IN_A_FIT if fitting else by_gradients(REDRAWING)()

    def cloud_share() -> float:
        return CLOUD if s.kinked and (s.feasible or s.bursts) else 0

    def burst_share() -> float:
        return 0 if s.one_basin else 1

    team = []
    if s.descents and len(s.whole):
        team.append(Searcher(HOPS, [s.step_whole], lambda: 1, local=True))
    if s.descents:
        team.append(Searcher(DESCENT, [s.polish], by_gradients(1), local=True))
    if o.refine and s.covariance:
        stages: list[Stage] = [s.evolve_refinement]
        team.append(Searcher(REFINEMENT, stages, refining_share, local=True, unfinished=s.is_refining))
    if o.jumps:
        stages = [s.jump_on_f, s.jump_afresh] if OBJECTIVE in s.views else []
        team.append(Searcher(JUMPS, [*stages, s.jump_from_best], jumping_share))
    if o.restarts and s.covariance:
        team.append(Searcher(BURST, [s.evolve_restart], restarting_share, afresh=True))
    if s.descents:
        team.append(Searcher(DESCENT, [s.multistart], by_gradients(1), afresh=True))
    if s.descents and o.hops:
        team.append(Searcher(HOPS, [s.hop], by_gradients(1)))
        team.append(Searcher(HOPS, [s.redraw], redrawing_share))
    if o.refine and (s.constraints or not s.covariance):
        team.append(Searcher(REFINEMENT, [s.refine_cloud], cloud_share, local=True))
    delay = FIRST_BURST_DELAY * s.meter.budget if s.feasible else 0.0
    team.append(Searcher(BURST, [s.burst], burst_share, afresh=True, charged=delay))
    return team


def matters(s: Search, since: Floats) -> bool:
    """Whether the gain since an earlier best point is more than polish, beside the gaps between minima."""
    earlier_violation = since[1]
    if earlier_violation > 0:
        return s.gain(since) > GAIN_THAT_MATTERS * earlier_violation or earlier_violation == np.inf
    gap = np.median(s.minima_f) - s.best_f if len(s.minima_f) else 0.0
    return bool(s.gain(since) > GAIN_THAT_MATTERS * gap)


def plan(s: Search, o: Options) -> Iterator[tuple[int, Stage]]:
    """The stages in order, without end, each with its kind. Each is run before the next is chosen."""
    yield from opening(s, o)
    team = portfolio(s, o)
    leader, lead_ends = None, 0
    milestone = s.meter.best.copy()  # the best point after the last gain that mattered
    while True:
        searcher = next(one for one in sorted(team, key=lambda one: one.charged) if one.is_ready(s))
        share, before, began = searcher.share(), s.meter.best.copy(), s.used
        stage = next(searcher.rotation)
        yield searcher.kind, stage

        gained = s.gain(before, LEAST_GAIN) > 0
        if gained and (searcher.afresh or matters(s, milestone)):
            milestone = s.meter.best.copy()
            if stage != s.polish:  # which only finishes what another has found
                leader, lead_ends = searcher, s.used + s.evals(LONGEST_LEAD)
        if searcher is leader and s.used <= lead_ends:
            share *= LEADER_FACTOR
        searcher.charged += (s.used - began + 1) / share
        may_gain_again = gained and searcher.kind != REFINEMENT  # a refinement goes on until it is spent
        searcher.last_best = before if may_gain_again else s.meter.best.copy()


def solve(meter: Meter, o: Options, rng: Rng, start: Floats, record: bool) -> dict[str, Any]:
    """Descend from each row of `start`, and then follow the plan until the meter stops."""
    search = Search(meter, o, rng)
    log = []
    for x0 in start:
        search.descend_from(x0.copy())
        log.append((DESCENT, search.used, *meter.best, False))
    for kind, stage in plan(search, o):
        if not search.left:
            break
        stage()
        if record:
            gaussian = stage in (search.evolve_refinement, search.evolve_restart)
            log.append((kind, search.used, *meter.best, gaussian))
    state = dict(zip(COLUMNS, np.array(log, np.float64).reshape(-1, len(COLUMNS)).T, strict=True))
    if o.descents and search.too_large:
        return state | {"note": "Descents were off, as the problem has too many constraints and variables."}
    return state


FAMILY = Family(Options, {"rdex-plus": {}}, solve, batches=True)
