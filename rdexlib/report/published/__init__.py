"""Tables of results as their authors printed them. Each is on the official problems, with 25 runs."""

from importlib.resources import files

import pandas as pd

from rdexlib.base.checks import unknown

__all__ = ["published"]

SOURCES = {
    "cask_paper": (
        "Dikshant, Chauhan, Chen, Trivedi, Harikumar and Senthilnath, “RDEx-CASK: Cauchy Mutation, Archive, "
        "and Stagnation Kick for RDEx-CSOP”, arXiv:2605.09652: Table I (Q_p), Table II (TTT) and the "
        "U-scores, at D = 30"
    ),
    "cec2026_csop": (
        "Qiao, Ban, Chen, Price, Suganthan, Liang, Yue and Wu, “Performance comparison of CEC 2026 "
        "competition entries on numerical optimization considering accuracy and speed”: the U-scores of the "
        "eight constrained entries, by problem"
    ),
    "ude_report": (
        "Chauhan and Trivedi, the UDE-IV report to the CEC 2025 competition: UDE-III and UDE-IV at D = 30"
    ),
    "rdex_mop_report": (
        "Tao, Yang, Zhao, Wang, Liu and Gao, the RDEx report to the CEC 2025 multi-objective competition "
        "(later arXiv:2603.27092): the final IGD at D = 7"
    ),
}


def published(name: str) -> pd.DataFrame:
    """One of the tables in SOURCES, with its problems named as ours are: C01 or MaOP1."""
    if name not in SOURCES:
        raise unknown("published table", name, SOURCES)
    with files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        table = pd.read_csv(file)
    if name == "cec2026_csop":  # it names its problems already
        return table
    pattern = "MaOP{}" if name == "rdex_mop_report" else "C{:02d}"
    return table.assign(problem=table["problem"].map(pattern.format))
