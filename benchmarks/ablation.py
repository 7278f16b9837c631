"""CASK's ten changes at D = 30: the CPU time of one ablation, and how well it knows each effect.

    python benchmarks/ablation.py [--instance official] [--keep FILE]

It uses one core and no cached run. `--keep` saves the runs, or analyses them again if the file is there.
The target is 15 minutes, with each effect on the points known to ±2.
"""

import argparse
import time
from pathlib import Path

import pandas as pd

import rdexlib as rx
from rdexlib.solvers.published.rdex.options import CHANGES
from rdexlib.study.design import factorial


def ablate(instance: str, keep: Path | None) -> rx.Ablation:
    if keep and keep.exists():
        design = factorial("rdex", CHANGES)
        table = pd.DataFrame(design.rows, design.labels, design.factors.names)
        return rx.Ablation(rx.Results.load(keep), table, design.factors.by_name())
    suite = [rx.cec2017(number, 30, instance) for number in range(1, 29)]
    start = time.process_time()
    found = rx.ablation("rdex", CHANGES, suite, jobs=1, cache=False)
    print(f"{(time.process_time() - start) / 60:.1f} minutes of CPU time, with the scoring")
    if keep:
        found.results.save(keep)
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--instance", default="official", choices=["official", "generated"])
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    found = ablate(arguments.instance, arguments.keep)
    for name in "effects", "over_problems", "add_one", "leave_one_out":
        print(f"\n{name}\n{getattr(found, name).round(3).to_string()}")
    print(f"\npairs that interact\n{found.pairs.query('interacts').round(3).to_string()}")
    reach = 50 * (found.effects["high"] - found.effects["low"])
    print(f"\neach effect is known to ± so many percentage points\n{reach.round(2).to_string()}")
