"""RDE26's set of steps: RDEx's and those of the race. Its constants are those of the fast preset."""

from rdexlib.solvers.plain import rde26
from rdexlib.solvers.plain.contracts import Contract
from rdexlib.solvers.plain.rdex_set import RDEX
from rdexlib.solvers.plain.solver import family_of
from rdexlib.solvers.published.rdex.options import PRESETS

RDE26 = RDEX.extended(
    "rde26",
    rde26,
    contracts={
        "is_racing": Contract("front", "racing"),
        "earns_race": Contract("run, i", "racing"),
        "rival_mutant": Contract("rng, run, i, F", "v", "len(v) == len(run.lower) and not has_nan(v)"),
        "rival_rate": Contract("CR", "rate", "0 <= rate <= 1"),
    },
    kinds={"racing": "bool"},
    state="racing",
)

_CONSTANTS = {name: value for name, value in PRESETS["rde26"].items() if name != "race"}  # it is in the steps
FAMILY = family_of(RDE26, {"plain-rde26": _CONSTANTS})
