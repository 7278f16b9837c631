"""The traces of a study: who ran on what, and the best point so far at each checkpoint."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rdexlib.base.checks import MAX_RUNS, InputError, switch, unknown, whole
from rdexlib.problems.base import BaseProblem
from rdexlib.study.runs import Runs
from rdexlib.study.submission import write_results

if TYPE_CHECKING:
    import pandas as pd


def _check_comparable(a: Runs, b: Runs) -> None:
    same_dim = a.dim == b.dim or 0 in (a.dim, b.dim)
    if not same_dim or (a.instance, a.evals[-1], len(a.evals)) != (b.instance, b.evals[-1], len(b.evals)):
        raise InputError(
            f"Runs on {a.problem} cannot be pooled, as their settings differ: {a.method} has the "
            f"{a.setting()}, and {b.method} has the {b.setting()}."
        )


def _identity(runs: Runs) -> tuple[str, int, str]:
    return runs.problem_name, runs.dim, runs.instance


def _name(item: object) -> str:
    return str(getattr(item, "name", item))


def _chosen(
    kind: str, wanted: object, valid: list[str], name_of: Callable[[object], str] = _name
) -> list[str]:
    """The names asked for, as names or as the methods and problems that carry them."""
    if wanted is None:
        return valid
    items = wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    names = [name_of(item) for item in items]
    for name in names:
        if name not in valid:
            raise unknown(kind, name, valid)
    return list(dict.fromkeys(names))


class Results:
    """Runs by method and problem. `results["rdex", "C04"]` gives one `Runs`, and `a + b` pools two studies.

    Runs on one problem always share their instance, dimension, budget and checkpoints. Methods may
    differ in their number of runs, and in the problems that they cover.
    """

    def __init__(self, runs: Iterable[Runs]) -> None:
        self._runs: dict[tuple[str, str], Runs] = {}
        model: dict[str, Runs] = {}
        for one in runs:
            if (one.method, one.problem) in self._runs:
                raise InputError(
                    f"There are two sets of runs of {one.method!r} on {one.problem}. Give one another "
                    f"name first, with .rename({{{one.method!r}: 'other'}})."
                )
            if one.track != next(iter(self), one).track:
                raise InputError("Results with one objective and with several cannot be pooled.")
            _check_comparable(model.setdefault(one.problem, one), one)
            if one.dim:
                model[one.problem] = one
            self._runs[one.method, one.problem] = one
        if not self._runs:
            raise InputError("There are no runs in these results.")

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(method for method, _ in self._runs))

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(problem for _, problem in self._runs))

    @property
    def track(self) -> str:
        return next(iter(self)).track

    def __iter__(self) -> Iterator[Runs]:
        return iter(self._runs.values())

    def __contains__(self, key: tuple[str, str]) -> bool:
        return key in self._runs

    def label(self, problem: object) -> str:
        """What these results call a problem: its name, or "C04 (D=10)" beside other dimensions of C04."""
        name = _name(problem)
        if isinstance(problem, BaseProblem):
            for one in self:
                if _identity(one) == (name, problem.dim, problem.instance):
                    return one.problem
        return name

    def __getitem__(self, key: tuple[object, object]) -> Runs:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"Index results by a method and a problem, not by {key!r} alone.")
        method, problem = _name(key[0]), self.label(key[1])
        if (method, problem) not in self._runs:
            _chosen("method", method, self.methods)
            _chosen("problem", problem, self.problems)
            raise InputError(f"{method} has no runs on {problem}. Keep shared problems with .select().")
        return self._runs[method, problem]

    def __add__(self, other: Results) -> Results:
        if not isinstance(other, Results):
            return NotImplemented
        pooled = [*self, *other]
        # One study may say "C04" where the other, which has two dimensions of it, says "C04 (D=10)".
        fullest = {_identity(one): one.problem for one in sorted(pooled, key=lambda one: len(one.problem))}
        labels = [fullest[_identity(one)] for one in pooled]
        return Results(
            one if one.problem == label else replace(one, problem=label)
            for one, label in zip(pooled, labels, strict=True)
        )

    def __repr__(self) -> str:
        return (
            f"<Results: {sum(map(len, self))} runs of {', '.join(self.methods)} "
            f"on {', '.join(self.problems)}>"
        )

    def select(self, methods: object = None, problems: object = None, runs: int | None = None) -> Results:
        """These methods and problems, in the order given, with at most the first `runs` runs of each."""
        keep = slice(None if runs is None else whole("runs", runs, 1, MAX_RUNS))
        rows = _chosen("method", methods, self.methods)
        columns = _chosen("problem", problems, self.problems, self.label)
        return Results(
            replace(
                one,
                value=one.value[keep],
                violation=one.violation[keep],
                seeds=one.seeds[keep],
                solutions=one.solutions[keep],
            )
            for one in (self._runs[m, p] for m in rows for p in columns if (m, p) in self._runs)
        )

    def rename(self, names: Mapping[str, str]) -> Results:
        """The same runs, with methods renamed from old to new."""
        _chosen("method", names, self.methods)
        return Results(replace(one, method=names.get(one.method, one.method)) for one in self)

    def final(self) -> pd.DataFrame:
        """One row a run, at its last checkpoint: method, problem, run, value, violation, feasible."""
        import pandas as pd

        rows = [
            (one.method, one.problem, run, value, violation, violation <= 0)
            for one in self
            for run, (value, violation) in enumerate(zip(one.value[:, -1], one.violation[:, -1], strict=True))
        ]
        return pd.DataFrame(rows, columns=["method", "problem", "run", "value", "violation", "feasible"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to one Parquet file, which is replaced only once the new one is whole."""
        from rdexlib.study.parquet import save

        save(self, Path(path).expanduser())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Results:
        """Read a file that `save` wrote, in this version or an earlier one."""
        from rdexlib.study.parquet import load

        return cls(load(Path(path).expanduser()))

    def write_competition(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the CEC 2026 competition's text files, one for each method and problem, and list them."""
        return write_results(self, Path(folder).expanduser())

    def write_iohprofiler(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the IOHprofiler format, which IOHanalyzer and iohinspector read, and list its JSON files."""
        from rdexlib.study.iohprofiler import write

        return write(list(self), Path(folder).expanduser())

    def write_csv(self, path: str | os.PathLike[str], changes_only: bool = False) -> None:
        """Write a long table, with a row for each checkpoint of each run.

        `changes_only` keeps a run's first and last checkpoints, and those at which its best point changed.
        """
        from rdexlib.study.long_csv import write

        write(self, Path(path).expanduser(), switch("changes_only", changes_only))
