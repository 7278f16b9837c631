"""Results in the IOHprofiler format: for each method and function a JSON file, and a data file a dimension.

Its readers follow one falling number, raw_y. Ours is f once a run is feasible. Until then it is the violation
plus a ceiling that lies above every feasible f of that function, so that its order is the order of standings.
"""

import json
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from rdexlib.base.checks import InputError
from rdexlib.base.paths import write_atomic
from rdexlib.study.runs import Runs
from rdexlib.study.submission import safe_name

VERSION = "0.3.18"  # of IOHexperimenter, whose layout this is
COLUMNS = ["evaluations", "raw_y", "violation"]
FIRST_OTHER_FUNCTION = 101
Key = TypeVar("Key")


def _grouped(results: Iterable[Runs], key: Callable[[Runs], Key]) -> dict[Key, list[Runs]]:
    groups: dict[Key, list[Runs]] = {}
    for runs in results:
        groups.setdefault(key(runs), []).append(runs)
    return groups


def _feasible(runs: Runs) -> np.ndarray:
    return (runs.violation == 0) & np.isfinite(runs.value)


class _Function:
    """What all methods' files for one function must agree on."""

    def __init__(self, pool: Sequence[Runs], place: int) -> None:
        self.name = pool[0].problem_name
        numbered = pool[0].instance != "user" and re.fullmatch(r"(C|MaOP)(\d\d?)", self.name)
        self.number = int(numbered[2]) if numbered else FIRST_OTHER_FUNCTION + place
        self.suite = {"C": "CEC2017", "MaOP": "MaOP"}[numbered[1]] if numbered else "unknown_suite"
        self.instances = sorted({runs.instance for runs in pool})
        top = max(float(runs.value[_feasible(runs)].max(initial=0)) for runs in pool)
        self.ceiling = top + max(1, 1e-9 * top)
        self.worst = max(float(runs.violation[np.isfinite(runs.violation)].max(initial=1)) for runs in pool)

    def rows(self, runs: Runs) -> Iterable[np.ndarray]:
        """For each run, its first evaluation, each checkpoint at which it improved, and its last."""
        feasible = _feasible(runs)
        # A point with no usable result counts as the most infeasible one.
        violation = np.where(feasible, 0, np.where(runs.violation > 0, runs.violation, np.inf))
        violation = violation.clip(max=self.worst)
        y, evals = np.where(feasible, runs.value, self.ceiling + violation), runs.evals.clip(min=1)
        if evals[0] > 1:  # readers know a new run by its evaluation 1
            y = np.pad(y, [(0, 0), (1, 0)], constant_values=self.ceiling + self.worst)
            violation = np.pad(violation, [(0, 0), (1, 0)], constant_values=self.worst)
            evals = np.append(1, evals)
        distinct = np.append(np.diff(evals) > 0, True)  # a small budget has several checkpoints an evaluation
        for trace in np.minimum.accumulate(np.stack([y, violation], axis=2), axis=1)[:, distinct]:
            kept = np.append(True, np.diff(trace, axis=0).any(axis=1))
            kept[-1] = True
            yield np.column_stack([evals[distinct], trace])[kept]


def _scenario(function: _Function, pool: Sequence[Runs], folder: Path, path: str) -> dict[str, Any]:
    """Write one method's runs in one dimension, and describe them."""
    lines, described = [], []
    for runs in pool:
        for run, rows in enumerate(function.rows(runs)):
            lines += [" ".join(COLUMNS), *(f"{evals:.0f} {y!r} {v!r}" for evals, y, v in rows.tolist())]
            evals, y, _ = rows[rows[:, 1].argmin()].tolist()
            x = runs.solutions[run].tolist() if runs.solutions and runs.track != "multi" else []
            instance = 1 + function.instances.index(runs.instance)
            best = {"evals": int(evals), "y": y, "x": x}
            described.append({"instance": instance, "evals": int(runs.evals[-1]), "best": best})
    write_atomic(folder / path, "\n".join([*lines, ""]).encode())
    return {"dimension": pool[0].dim, "path": path, "runs": described}


def _folder_name(method: str) -> str:
    """The label, with a checksum if it had to change or has capitals, so that no two methods share one."""
    name = safe_name(method, "method").replace(".", "-")
    return name if name == method.lower() == method else f"{name}-{zlib.crc32(method.encode()):08x}"


def write(results: Sequence[Runs], folder: Path) -> list[Path]:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder.")
    written = []
    for place, pool in enumerate(_grouped(results, lambda runs: runs.problem_name).values()):
        function = _Function(pool, place)
        stem = f"f{function.number}_{safe_name(function.name, 'function').replace('.', '-')}"
        instances = ", ".join(f"{k} is {name}" for k, name in enumerate(function.instances, 1))
        info = f"raw_y is {function.ceiling!r} + violation while infeasible; instance {instances}"
        for method, own in _grouped(pool, lambda runs: runs.method).items():
            home = folder / _folder_name(method)
            description = {
                "version": VERSION,
                "suite": function.suite,
                "function_id": function.number,
                "function_name": function.name,
                "maximization": False,
                "algorithm": {
                    "name": method,
                    "info": info,
                },
                "attributes": COLUMNS,
                "scenarios": [
                    _scenario(
                        function, some, home, f"data_{stem}/IOHprofiler_f{function.number}_DIM{dim}.dat"
                    )
                    for dim, some in _grouped(own, lambda runs: runs.dim).items()
                ],
            }
            written.append(home / f"IOHprofiler_{stem}.json")
            write_atomic(written[-1], json.dumps(description).encode())
    return written
