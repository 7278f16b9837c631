"""`rx.ablation`, which both runs a study and scores it. So it stands outside the layers, as `show` does."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rdexlib.base.checks import number, whole
from rdexlib.scoring.effects import Ablation
from rdexlib.solvers.methods import MethodLike
from rdexlib.study import cost
from rdexlib.study.design import factorial
from rdexlib.study.run import Study

RUNS_ON_A_PROBLEM, MOST_RUNS = 128, 25
MAX_POOLED = 5000  # every pair of a problem's runs is scored at once, which then takes about 1 GB


def ablation(
    base: MethodLike,
    changes: Any,
    problems: Any,
    runs: int | None = None,
    *,
    needs: Mapping[str, Any] | None = None,
    seed: int = 0,
    jobs: int | None = None,
    max_evals: int | None = None,
    evals_per_dim: int | None = None,
    scheduler: Any = None,
    cache: bool = True,
    progress: bool = True,
    level: float = 0.95,
    digits: int = 10,
) -> Ablation:
    """Weigh all the changes to a method at once, in a factorial design. Read the result's `effects` first.

    changes: by name, the options or steps that `method(base, **change)` takes; or names of CASK's changes.
        Up to 5 are run in every combination. Up to 15 are run in a fraction of at most 256 methods, in which
        no pair is confused with another pair or with a single change.
    runs: of each method on each problem. By default the methods together have about 128, and each at most 25.
    needs: such as {"S2": "A"}. A change is applied, and weighed, only along with those that it needs. An
        option is known to need the change that turns on its switch, or that brings its step.
    progress: also says, before the first run, what the study will cost.
    The rest are as in `run_study` and `share_interval`.
    """
    level, digits = number("level", level, 0.5, 0.9999), whole("digits", digits, 1, 17)
    design = factorial(base, changes, needs)
    count = len(design.methods)
    if runs is None:
        runs = max(1, min(MOST_RUNS, RUNS_ON_A_PROBLEM // count))
    runs = whole(f"The runs of each of {count} methods", runs, 1, MAX_POOLED // count)
    # Shared seeds cancel luck, but it takes two of them to see how much is left.
    study = Study(
        design.methods, problems, runs, seed, jobs, max_evals, evals_per_dim, cache, paired=runs != 1
    )
    if progress:
        cost.announce(study)
    table = pd.DataFrame(design.rows, pd.Index(design.labels, name="method"), design.factors.names)
    found = Ablation(study.run(scheduler, progress), table, design.factors.by_name(), level, digits)
    found.cost = cost.size(study)
    return found
