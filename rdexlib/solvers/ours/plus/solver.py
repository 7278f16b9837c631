"""The plan of an rdex-plus run: cheap stages first, and then more of the budget for those that gain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.compile.ahead import alongside
from rdexlib.problems.user import Problem
from rdexlib.solvers.family import Family
from rdexlib.solvers.meter import Meter, metered
from rdexlib.solvers.ours.plus.burst import evolve
from rdexlib.solvers.ours.plus.descent import descend
from rdexlib.solvers.ours.plus.gaussian import adapt
from rdexlib.solvers.ours.plus.options import Options
from rdexlib.solvers.ours.plus.stages import Search
from rdexlib.solvers.ours.plus.views import OBJECTIVE, survey
from rdexlib.solvers.random import stream

STAGES = ("descent", "jumps", "hops", "refinement", "burst")
DESCENT, JUMPS, HOPS, REFINEMENT, BURST = range(5)

# The inner state, one row a stage: its index in STAGES, where the run then stood, and 1 for a Gaussian.
COLUMNS = ("stage", "evals", "best_f", "best_violation", "gaussian")

Stage = Callable[[], None]


@dataclass
class Turn:
    """Stages of one kind, which take turns. `local` ones work on the best point, and await a new one."""

    kind: int
    claim: float  # on the budget, beside the other claims
    stages: list[Stage]
    local: bool = False
    spent: float = 0.0  # evaluations, each divided by the claim and the favour of its time
    favour: float = 1.0
    seen: Floats = field(default_factory=lambda: np.full(2, np.inf))

    def __post_init__(self) -> None:
        self.order = cycle(self.stages)

    def place(self, s: Search) -> float:
        """The lowest goes next. A stage that the landscape gives little hope lets the others go first."""
        if s.rough:
            doubtful = self.kind not in (BURST, JUMPS) and s.step_whole not in self.stages
        else:
            doubtful = self.kind == REFINEMENT and not s.kinked
        return self.spent + doubtful * s.meter.budget / 40


def opening(s: Search, o: Options) -> Iterator[tuple[int, bool, Stage]]:
    """One descent for as long as it pays, which solves most problems. Then each other idea once, in brief."""
    yield DESCENT, s.descents and not s.used, partial(s.begin_at, s.anywhere())
    yield HOPS, s.descents and len(s.whole) > 0, s.step_whole
    yield DESCENT, s.descents, s.polish
    yield REFINEMENT, o.refine and s.covariance and s.at_a_kink, s.refine_gaussian
    before = s.meter.best.copy()
    for view in s.views:
        yield DESCENT, s.descents, partial(s.open, view)
    yield DESCENT, s.descents and s.gained(before), s.polish
    yield REFINEMENT, o.refine and s.at_a_kink, s.refine
    yield BURST, o.restarts and s.covariance and s.rough, s.burst_gaussian
    yield BURST, o.restarts and s.feasible, s.burst
    yield JUMPS, o.jumps and OBJECTIVE in s.views, s.jump_free
    yield JUMPS, o.jumps, s.jump_strict
    yield BURST, not s.feasible, s.burst


def turns(s: Search, o: Options) -> list[Turn]:
    """Who shares the rest of the budget."""
    jumps = [s.jump_priced, s.jump_free, s.jump_strict] if o.views else [s.jump_strict]
    dearness = max(1.0, s.dim / 20) ** 2  # of a Gaussian's sample, in processor time
    fitting = not s.rows and not s.rough  # smooth, with bounds alone: a fresh descent is then the best hope
    wanted = [
        (s.descents and len(s.whole), Turn(HOPS, 3, [s.step_whole], local=True)),
        (s.descents, Turn(DESCENT, 3, [s.polish], local=True)),
        (o.refine and s.covariance, Turn(REFINEMENT, 2 / dearness, [s.refine_gaussian], local=True)),
        (o.restarts and s.covariance, Turn(BURST, 3 / dearness, [s.burst_gaussian])),
        (o.refine, Turn(REFINEMENT, 2, [s.refine], local=True)),
        (s.descents, Turn(DESCENT, 1, [partial(s.open, view) for view in s.views])),
        (o.hops and s.descents, Turn(HOPS, 2, [s.hop])),
        (o.hops and s.descents, Turn(HOPS, 8 if fitting else 3, [s.redraw])),
        (o.jumps, Turn(JUMPS, 1, jumps)),
        (True, Turn(BURST, 2, [s.burst])),
    ]
    return [turn for is_wanted, turn in wanted if is_wanted]


def plan(s: Search, o: Options) -> Iterator[tuple[int, bool, Stage]]:
    """The stages in order, without end: the kind of each, whether it is wanted, and what it does.

    After the opening, a gain makes a stage's claim four times greater, and each failure halves it again.
    """
    yield from opening(s, o)
    rota = turns(s, o)
    while True:
        ready = [turn for turn in rota if not turn.local or s.gained(turn.seen)]
        turn, before, began = min(ready, key=lambda turn: turn.place(s)), s.meter.best.copy(), s.used
        yield turn.kind, True, next(turn.order)
        gained = s.gained(before, 1e-6)
        turn.favour = 4.0 if gained else max(turn.favour / 2, 0.1 if turn.local else 1.0)
        turn.spent += (s.used - began + 1) / (turn.claim * turn.favour)
        turn.seen = before if gained and turn.kind != REFINEMENT else s.meter.best.copy()


def solve(meter: Meter, o: Options, rng: Rng, start: Floats, record: bool) -> dict[str, Any]:
    search, log = Search(meter, o, rng), []
    for x0 in start:
        search.begin_at(x0.copy())
        log.append((DESCENT, search.used, *meter.best, False))
    for kind, wanted, stage in plan(search, o):
        if not search.left:
            break
        if wanted:
            stage()
            if record:
                gaussian = stage in (search.refine_gaussian, search.burst_gaussian)
                log.append((kind, search.used, *meter.best, gaussian))
    state = dict(zip(COLUMNS, np.array(log, np.float64).reshape(-1, len(COLUMNS)).T, strict=True))
    if o.descents and search.too_large:
        return state | {"note": "Descents were off, as the problem has too many constraints and variables."}
    return state


def rehearse() -> None:
    """A few steps of the stages that follow the first descent, so that they are compiled."""
    with metered(Problem(np.sum, [(-1, 1)] * 2), 2000) as meter:
        search = Search(meter, Options(descents=False), stream(0))
        search.survey(np.zeros((1, 2)))
        search.burst()
        search.burst_gaussian()


alongside(descend, [survey, evolve, adapt], rehearse)
FAMILY = Family(Options, {"rdex-plus": {}}, solve, batches=True)
