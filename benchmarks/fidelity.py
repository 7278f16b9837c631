"""Does each preset behave as its authors' program does?

    python benchmarks/fidelity.py [PRESET...] [--runs 25] [--jobs N]

Pairs each of our runs with each reference run on the official problems at D = 30. A preset is faithful when
its mean shares of the accuracy points and of the speed points both lie in [0.44, 0.56].
Needs RDEX_REFERENCE, and the official data.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd

import rdexlib as rx
from rdexlib.study.results import Runs

PRESETS = ["cl-srde", "rdex", "cask", "cask-released", "rde26", "plain-rdex", "plain-cask", "plain-rde26"]
LOW, HIGH = 0.44, 0.56


def reference_runs(folder: Path, preset: str) -> rx.Results:
    if preset == "cl-srde":
        return rx.read_results(folder / "result-files" / "cl-srde.zip", method="theirs")
    traces = np.load(folder / "runs" / f"{preset.removeprefix('plain-')}_D30.npz")["traces"]
    evals, seeds = np.maximum(1, 300 * np.arange(2001)), np.full(traces.shape[1], -1)
    return rx.Results(
        Runs("theirs", f"C{k:02d}", 30, "official", "constrained", evals, runs[..., 0], runs[..., 1], seeds)
        for k, runs in enumerate(traces, 1)
    )


def fidelity(folder: Path, preset: str, runs: int, jobs: int | None = None) -> pd.DataFrame:
    """Our share of the points on each problem."""
    suite = [rx.cec2017(number, 30, "official") for number in range(1, 29)]
    ours = rx.run_study([preset], suite, runs=runs, seed=0, jobs=jobs)
    return rx.shares(ours + reference_runs(folder, preset), preset, "theirs", digits=6)[["accuracy", "speed"]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("presets", nargs="*", default=PRESETS)
    parser.add_argument("--runs", type=int, default=25)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    if not os.environ.get("RDEX_REFERENCE"):
        parser.error("set RDEX_REFERENCE to the folder of reference runs")
    folder = Path(os.environ["RDEX_REFERENCE"])
    table = pd.concat(
        {name: fidelity(folder, name, arguments.runs, arguments.jobs) for name in arguments.presets}, axis=1
    )
    print(table.round(2).to_string(), table.mean().round(3).to_string(), sep="\n\n")
    raise SystemExit(0 if table.mean().between(LOW, HIGH).all() else "A share lies outside the range.")
