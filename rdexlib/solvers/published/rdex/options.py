"""Every constant and switch of the RDEx family, and the four presets. The defaults are RDEx's."""

from typing import Annotated as A  # noqa: N817
from typing import Any, NamedTuple

from rdexlib.solvers.family import Range

SHARE, SCALE = Range(0, 1), Range(0, 10)


class Options(NamedTuple):
    population: A[int, Range(0, 100_000), "first population N₀, at least 4; 0 takes it from D"] = 0
    population_per_dim: A[float, Range(0, 100), "N₀ / D, when population is 0"] = 10.0
    population_least_dim: A[int, Range(1, 1000), "a smaller D counts as this in N₀"] = 10
    restart_below_dim: A[int, Range(0, 1001), "at a smaller D, a trapped front starts again without ε"] = 10
    final_population: A[int, Range(4, 100_000), "N at the end of the budget, at most N₀"] = 4
    first_success_rate: A[float, SHARE, "SR before the first generation"] = 0.5
    success_exponent: A[float, SCALE, "a: F centres on SR ** a"] = 1 / 3
    f_spread: A[float, SHARE, "deviation of F in the standard branch"] = 0.05
    epsilon_share: A[float, SHARE, "share of the front within ε at the start"] = 0.8
    epsilon_end: A[float, SHARE, "t after which ε is 0; 0 is plain feasibility-first"] = 0.8
    pbest_share: A[float, SHARE, "p: share of the elite that pbest comes from"] = 0.3
    rank_pressure: A[float, Range(0, 30), "κ: how strongly r1 favours the front's best"] = 7.0
    memory_size: A[int, Range(1, 10_000), "H: slots in each memory"] = 5
    memory_f: A[float, SHARE, "first value of M_F"] = 0.3
    memory_cr: A[float, SHARE, "first value of M_CR"] = 1.0
    learning_rate: A[float, SHARE, "λ: weight of new evidence in a memory slot"] = 0.5
    cr_spread: A[float, SHARE, "deviation of CR"] = 0.1
    perturb_rate: A[float, SHARE, "π: share of trials whose kept coordinates are perturbed"] = 0.2
    perturb_scale: A[float, Range(0, 1e6), "Cauchy scale of that perturbation"] = 0.1
    bound_pull: A[float, SHARE, "m: how far toward a crossed bound a coordinate is put"] = 0.5
    # The exploitation-biased branch
    eb_start: A[float, SHARE, "t at which the EB branch starts; 1 is never"] = 0.9
    eb_rate: A[float, SHARE, "ρ₀: first share of trials in the EB branch"] = 0.7
    eb_smoothing: A[bool, "R5: smooth the EB rate over generations"] = False
    eb_learning_rate: A[float, SHARE, "R5: weight of new evidence in the EB rate"] = 0.3
    eb_return_rate: A[float, SHARE, "R5: pull toward ρ₀ when there is no evidence"] = 0.1
    eb_pbest_share: A[float, SHARE, "q₀: share of the elite that EB's pbest comes from"] = 0.17
    eb_pbest_decay: A[float, SHARE, "q₁: how that share falls with t"] = 0.5
    eb_scale: A[float, SCALE, "γ: Cauchy scale of F in the EB branch"] = 0.1
    extra_f: A[float, SHARE, "F of the EB branch's constant memory slot"] = 0.4
    extra_cr: A[float, SHARE, "CR of that slot"] = 0.9
    # RDEx-CASK
    second_factor: A[bool, "C: draw F₂ apart from F"] = False
    second_cauchy: A[bool, "C: draw it from a Cauchy; False is a Normal"] = True
    second_scale: A[float, SCALE, "C: scale of that draw"] = 0.1
    archive: A[bool, "A: keep overwritten members, to serve as r2"] = False
    archive_size: A[int, Range(1, 100_000), "A: members that it holds"] = 50
    archive_gate: A[bool, "A: admit only members within ε"] = True
    stagnation_limit: A[int, Range(0, 10**9), "rejections in a row that make a slot stagnant"] = 180
    kick_best: A[bool, "S1: a stagnant target moves toward the best point seen"] = False
    kick_feasible_only: A[bool, "S1: only if that point is feasible"] = False
    kick_archive: A[bool, "S2: a stagnant target uses the archive more"] = False
    archive_floor: A[float, SHARE, "S2: its least chance of doing so"] = 0.65
    kick_cr: A[bool, "S3: a stagnant target gets a high CR"] = False
    kick_cr_floor: A[float, SHARE, "S3: its least CR"] = 0.95
    kick_cr_gate: A[bool, "S3: only while SR is low"] = True
    kick_success_limit: A[float, SHARE, "S3: the SR that counts as low"] = 0.1
    random_kicks: A[float, SHARE, "share of targets treated as stagnant at random"] = 0.0
    # RDE26
    race: A[bool, "give the front's best targets a second trial"] = False
    race_end: A[float, SHARE, "t at which races end"] = 0.76
    race_feasible_share: A[float, SHARE, "share of the front that must be nearly feasible"] = 0.48
    race_tolerance: A[float, Range(0, 1e6), "φ that counts as nearly feasible"] = 1e-4
    race_target_share: A[float, SHARE, "share of the front whose trials are raced"] = 0.08
    race_guide_share: A[float, SHARE, "share of the front that guides the second trial"] = 0.27
    race_pull: A[float, SCALE, "its step toward the guide, over F"] = 0.62
    race_step: A[float, SCALE, "its difference step, over F"] = 1.16
    race_cr_low: A[float, SHARE, "its least CR"] = 0.26
    race_cr_high: A[float, SHARE, "its greatest CR"] = 0.85


# What RDEx-CASK changes, under the names that its paper uses.
CHANGES: dict[str, dict[str, Any]] = {
    "C": {"second_factor": True},
    "A": {"archive": True},
    "S1": {"kick_best": True},
    "S2": {"kick_archive": True},
    "S3": {"kick_cr": True},
    "R1": {"memory_size": 10},
    "R2": {"success_exponent": 0.4},
    "R3": {"perturb_rate": 0.0},
    "R4": {"eb_rate": 0.5},
    "R5": {"eb_smoothing": True},
}

PRESETS: dict[str, dict[str, Any]] = {
    "cl-srde": {"population": 600, "perturb_rate": 0.0, "eb_start": 1.0},
    "rdex": {},
    "cask": {name: value for change in CHANGES.values() for name, value in change.items()},
    "rde26": {
        "population_per_dim": 9.98, "success_exponent": 0.4, "epsilon_end": 0.75, "pbest_share": 0.5,
        "rank_pressure": 13.98, "memory_size": 11, "memory_f": 0.63, "memory_cr": 0.94,
        "learning_rate": 0.35, "cr_spread": 0.09, "perturb_rate": 0.55, "perturb_scale": 0.3,
        "bound_pull": 0.21, "eb_start": 0.71, "eb_rate": 0.91, "eb_pbest_share": 0.4,
        "eb_pbest_decay": 0.35, "eb_scale": 0.14, "extra_f": 0.43, "extra_cr": 0.63, "race": True,
    },
}  # fmt: skip
# The released CASK program reads past its stagnation counters, and so kicks 1-2% of its targets by accident.
PRESETS["cask-released"] = PRESETS["cask"] | {"random_kicks": 0.015}
