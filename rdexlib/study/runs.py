"""The traces of one method on one problem: what Results hold, and what their files are made of."""

from dataclasses import dataclass

import numpy as np

from rdexlib.base.checks import InputError


def problem_label(name: str, dim: int | None, instance: str | None) -> str:
    """A problem's name, with what sets it apart from its namesakes in a study: "C04 (D=10, official)"."""
    marks = ([f"D={dim}"] if dim else []) + ([instance] if instance else [])
    return f"{name} ({', '.join(marks)})" if marks else name


@dataclass(frozen=True, eq=False, repr=False)
class Runs:
    """The n runs of one method on one problem, at C checkpoints. Checkpoint 0 is the start.

    Treat the arrays as read-only: selections and sums of Results share them.
    """

    method: str
    problem: str  # see `problem_label`
    dim: int  # 0 when a result file does not tell
    instance: str
    track: str  # "constrained" or "multi"
    evals: np.ndarray  # (C,) evaluations spent
    value: np.ndarray  # (n, C) f of the best point so far, or the lowest IGD; NaN where a file has none
    violation: np.ndarray  # (n, C) that point's total violation
    seeds: np.ndarray  # (n,) -1 when not known
    solutions: tuple[np.ndarray, ...] = ()  # each run's best x or final front; empty when not known

    def __post_init__(self) -> None:
        shape = (len(self.seeds), len(self.evals))
        if 0 in shape or self.value.shape != shape or self.violation.shape != shape:
            raise InputError(
                f"{self.method} on {self.problem} has {shape[0]} seeds and {shape[1]} checkpoints, but "
                f"values of shape {self.value.shape} and violations of shape {self.violation.shape}."
            )

    def __len__(self) -> int:
        return len(self.seeds)

    def __repr__(self) -> str:
        return f"<{len(self)} runs of {self.method} on {self.problem}: {self.setting()}>"

    @property
    def problem_name(self) -> str:
        """The problem's own name, without the dimension or instance that a study added to its label."""
        for marks in (self.dim, self.instance), (self.dim, None), (None, self.instance):
            if (name := self.problem.removesuffix(problem_label("", *marks))) != self.problem:
                return name
        return self.problem

    def setting(self) -> str:
        """What runs must share to be pooled, in words."""
        return (
            f"{self.instance} instance, D = {self.dim or 'unknown'}, "
            f"{self.evals[-1]} evaluations, {len(self.evals)} checkpoints"
        )
