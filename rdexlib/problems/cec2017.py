"""The CEC 2017 constrained suite (Wu, Mallipeddi and Suganthan): its bounds, constraints and instances."""

import re
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import MAX_DIM, InputError, unknown, whole
from rdexlib.compile.native import Evaluator, compiled
from rdexlib.problems import cec2017_formulas
from rdexlib.problems.base import BaseProblem, key_of
from rdexlib.problems.cec2017_formulas import BLOCK, HEADER
from rdexlib.problems.official import OFFICIAL_DIMS, matrix_files, official_file, shift_file

# By problem: the bound on every variable, and the numbers of inequalities and equalities.
_SHAPES = {
    1: (100, 1, 0), 2: (100, 1, 0), 3: (100, 1, 1), 4: (10, 2, 0), 5: (10, 2, 0),
    6: (20, 0, 6), 7: (50, 0, 2), 8: (100, 0, 2), 9: (10, 1, 1), 10: (100, 0, 2),
    11: (100, 1, 1), 12: (100, 2, 0), 13: (100, 3, 0), 14: (100, 1, 1), 15: (100, 1, 1),
    16: (100, 1, 1), 17: (100, 1, 1), 18: (100, 2, 1), 19: (50, 2, 0), 20: (100, 2, 0),
}  # fmt: skip
_SHAPES |= {number: _SHAPES[number - 9] for number in range(21, 29)}


class Cec2017(BaseProblem):
    """One problem of the suite, with its shift and its matrices."""

    def __init__(self, number: int, instance: str, shift: Floats, matrices: list[Floats]) -> None:
        bound, self.n_ineq, self.n_eq = _SHAPES[number]
        self.number, self.name, self.instance = number, f"C{number:02d}", instance
        self.shift, self.matrices = shift, matrices
        self.lower, self.upper = np.full(len(shift), -float(bound)), np.full(len(shift), float(bound))

    def _data(self) -> Floats:
        rows = np.vstack([self.shift, np.zeros((2, self.dim)), *(matrix.T for matrix in self.matrices)])
        width = (self.dim // BLOCK + 1) * BLOCK
        rows = np.pad(rows, [(0, 0), (0, width - self.dim)])
        return np.concatenate([np.pad([self.number, width], (0, HEADER - 2)), rows.ravel()])

    def evaluator(self) -> Evaluator:
        return compiled(cec2017_formulas.evaluate, self._data())

    def _source(self) -> Any:
        matrices = map(np.ndarray.tobytes, self.matrices)
        return [self.number, self.shift.tobytes(), *matrices, *cec2017_formulas.__dict__.values()]

    @property
    def key(self) -> str | None:
        shape = self.n_ineq, self.n_eq, self.eq_tolerance, self.lower, self.upper
        return key_of(cec2017_formulas.evaluate, self._data(), *shape)


def _orthogonal(rng: np.random.Generator, dim: int) -> Floats:
    q, r = np.linalg.qr(rng.standard_normal((dim, dim)))
    return q * np.sign(np.diag(r))


def _generate(number: int, dim: int, seed: int) -> tuple[Floats, list[Floats]]:
    """A shift and matrices like the official ones, which have condition numbers 3 and (C05's second) 5."""
    rng = np.random.default_rng([seed, number, dim])
    reach = 5 if number in (4, 5) else 10 if number in (6, 7, 8, 9, 11) else 50
    shift, matrices = rng.uniform(-reach, reach, dim), []
    for condition in (3, 5)[: len(matrix_files(number, dim))]:
        with threadpool_limits(1):  # on busy cores, BLAS's threads wait for each other
            matrix = _orthogonal(rng, dim) * np.linspace(1, condition, dim) @ _orthogonal(rng, dim)
        matrices.append(matrix.round(8))  # drops the last bits, which differ between BLAS libraries
    return shift, matrices


def cec2017(number: int | str, dim: int = 30, instance: str = "generated", instance_seed: int = 0) -> Cec2017:
    """Problem 1 to 28 (or "C04"), on the organisers' data or on an instance drawn from `instance_seed`."""
    if isinstance(number, str) and re.fullmatch(r"[Cc]?[0-9]{1,2}", number.strip()):
        number = int(number.strip().lstrip("Cc"))
    number, dim = whole("The problem's number", number, 1, 28), whole("dim", dim, 2, MAX_DIM)
    if dim % 2:
        raise InputError(f"dim must be even, as some problems pair their variables; got {dim}.")
    if instance == "generated":
        seed = whole("instance_seed", instance_seed, 0, 2**63)
        return Cec2017(number, f"generated:{seed}", *_generate(number, dim, seed))
    if instance != "official":
        raise unknown("instance", instance, ["generated", "official"])
    if dim not in OFFICIAL_DIMS:
        raise InputError(
            f"Official data exists for dim {OFFICIAL_DIMS}, not {dim}. Use instance='generated'."
        )
    shift, *matrices = (
        np.array(official_file(name).read_bytes().split(), dtype=np.float64)
        for name in [shift_file(number), *matrix_files(number, dim)]
    )
    return Cec2017(number, instance, shift[:dim], [matrix.reshape(dim, dim) for matrix in matrices])
