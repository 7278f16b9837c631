"""The RDEx family of differential evolution solvers, with its benchmarks and scoring."""

import sys
from importlib import import_module
from typing import Any

from rdexlib import compat

__version__ = "0.3.0"
sys.meta_path.insert(0, compat.Finder)

# Each public name loads its module on first use, so a solve never waits for the plotting libraries.
_HOMES = {
    "InputError": "base.checks",
    "Problem": "problems.user",
    "cec2017": "problems.cec2017",
    "classic_function": "problems.functions",
    "engineering": "problems.engineering",
    "maop": "problems.maop",
    "method": "solvers.methods",
    "StepSet": "solvers.plain.sets",
    "method_names": "solvers.methods",
    "with_changes": "solvers.published.rdex.changes",
    "without_changes": "solvers.published.rdex.changes",
    "minimize": "solvers.minimize",
    "minimize_multi": "solvers.minimize",
    "Results": "study.results",
    "read_results": "study.competition",
    "run_study": "study.run",
    "run_seeds": "study.run",
    "share_table": "scoring.uscore",
    "igd": "scoring.indicators",
    "u_score": "scoring.uscore",
    "shares": "scoring.uscore",
    "share_interval": "scoring.uscore",
    "goals": "scoring.runtimes",
    "runtimes": "scoring.runtimes",
    "expected_runtime": "scoring.runtimes",
    "runtime_distribution": "scoring.runtimes",
    "runtime_ratio": "scoring.runtime_ratio",
    "ablation": "ablate",
    "Ablation": "scoring.effects",
    "paper_table": "scoring.paper_table",
    "quality": "scoring.quality",
    "time_to_target": "scoring.quality",
    "tally": "scoring.quality",
    "rank_sum": "scoring.statistics",
    "wilcoxon_holm": "scoring.statistics",
    "friedman_nemenyi": "scoring.statistics",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rdexlib' has no attribute {name!r}")
    return getattr(import_module(f"rdexlib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
