"""How much a runtime ratio hangs on its goals, and on the treatment of a goal that a method never reaches.

    python benchmarks/unreached.py

CASK against RDEx, on the reference runs of the authors' programs. Needs RDEX_REFERENCE.
"""

import os
from pathlib import Path

import pandas as pd
from fidelity import reference_runs

import rdexlib as rx

if __name__ == "__main__":
    if not os.environ.get("RDEX_REFERENCE"):
        raise SystemExit("Set RDEX_REFERENCE to the folder of reference runs.")
    folder = Path(os.environ["RDEX_REFERENCE"])
    cask, rdex = (reference_runs(folder, name).rename({"theirs": name}) for name in ("cask", "rdex"))
    ratios = {goals: rx.runtime_ratio(cask + rdex, "cask", "rdex", goals) for goals in ("ladder", "final")}
    print(pd.concat({goals: found.sensitivity for goals, found in ratios.items()}, axis=1).round(2))
    print(
        pd.DataFrame({goals: found.by_problem.iloc[:, 1:].mean() for goals, found in ratios.items()}).round(3)
    )
    print("over problems:", rx.runtime_ratio(cask + rdex, "cask", "rdex", over="problems"))
    print("share of the speed points:", rx.share_interval(cask + rdex, "cask", "rdex", "speed"))
