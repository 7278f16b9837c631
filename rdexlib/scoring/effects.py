"""What each change of a factorial design is worth.

Each run gets four numbers: its shares of the accuracy and the speed points against all runs on its problem,
whether it ended feasible, and its mean log runtime. Every effect is a *contrast*: a weighted sum of the
methods' means of one of them.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rdexlib.base.checks import InputError, number
from rdexlib.scoring.order import are_paired, pools, rounded
from rdexlib.scoring.other_problems import kinships, over_problems
from rdexlib.scoring.runtime_ratio import UNREACHED
from rdexlib.scoring.runtimes import race
from rdexlib.scoring.statistics import holm
from rdexlib.scoring.uscore import pair_points
from rdexlib.study.design import Factors
from rdexlib.study.results import Results, Runs

MEASURES = ("total", "accuracy", "speed", "feasibility", "runtime")


class _Estimates(NamedTuple):
    """Each by problem, contrast and measure."""

    value: np.ndarray
    variance: np.ndarray
    freedom: np.ndarray
    least_error: np.ndarray  # half the weight of one run: an outcome not yet seen may still happen


def _responses(pool: list[Runs], weights: np.ndarray, digits: int) -> np.ndarray:
    """By method, run and measure. In the field that a run plays, each method has its weight in the design."""
    runs = len(pool[0])
    field = np.repeat(weights, runs) / (weights.sum() * runs)
    accuracy, speed = (points @ field for points in pair_points(pool, digits))
    feasible = np.concatenate([rounded(one.value[:, -1], one.violation[:, -1], None)[0] for one in pool])
    timed = race(pool, "ladder", digits)
    runtime = np.log(np.minimum(np.vstack(timed.times), UNREACHED * timed.budget)).mean(axis=1)
    columns = [(accuracy + speed) / 2, accuracy, speed, feasible, runtime]
    return np.stack(columns, axis=-1).reshape(len(pool), runs, -1)


def _t_interval(value: np.ndarray, error: np.ndarray, freedom: np.ndarray, level: float) -> np.ndarray:
    """The value, low, high and p, along a new first axis."""
    from scipy.special import stdtr, stdtrit

    reach = stdtrit(freedom, (1 + level) / 2) * error
    return np.array([value, value - reach, value + reach, 2 * stdtr(freedom, -np.abs(value) / error)])


def _table(found: np.ndarray, index: pd.Index, as_shares: bool) -> pd.DataFrame:
    """From (value, low, high, p) by contrast and measure, to the columns that users read."""
    columns: dict[str, np.ndarray] = {}
    for k, measure in enumerate(MEASURES):
        values = found[:3, :, k]
        if measure == "runtime":
            with np.errstate(over="ignore"):
                values = np.exp(values)
        elif measure == "feasibility" and as_shares:
            values = values.clip(-1, 1)
        elif as_shares:
            values = (0.5 + values).clip(0, 1)
        if measure == "total":
            columns |= dict(zip(["share" if as_shares else "gain", "low", "high"], values, strict=True))
            columns |= {"p": found[3, :, k], "p_holm": holm(found[3, :, k])}
        else:
            columns |= dict(zip([measure, f"{measure}_low", f"{measure}_high"], values, strict=True))
    return pd.DataFrame(columns, index)


class Ablation:
    """The effects of some changes, from `rx.ablation`, or again from its `results`, `design` and `needs`.

    Every table has the effect on all points (share or gain, low, high, p, and p_holm after Holm's correction
    for the table's rows). Then come accuracy, speed, feasibility and runtime, each with its _low and _high.
    Feasibility is a difference in the share of runs that end feasible. Runtime is a ratio: under 1 is sooner.
    Intervals are over runs, and speak of these problems only, but for those of `over_problems`.
    """

    cost = ""

    def __init__(
        self,
        results: Results,
        design: pd.DataFrame,
        needs: Mapping[str, Any] | None = None,
        level: float = 0.95,
        digits: int = 10,
    ) -> None:
        self.results, self.design = results, design
        self.level = number("level", level, 0.5, 0.9999)
        self._factors = Factors(design.columns, needs)
        self.needs = self._factors.by_name()
        distinct = design[~design.index.duplicated()]
        self._rows = distinct.to_numpy(bool)
        weights = design.index.value_counts()[distinct.index].to_numpy()
        self._terms = self._factors.terms(self._rows)
        if np.linalg.matrix_rank(self._terms) < self._terms.shape[1]:
            raise InputError("This design confuses some changes or pairs with each other.")
        root = np.sqrt(weights)
        self._coefficients = np.linalg.pinv(self._terms * root[:, None]) * root  # a contrast for each term

        pooled = pools(results, list(distinct.index))
        if any(len(runs) != len(pool[0]) for pool in pooled.values() for runs in pool):
            raise InputError("Each method needs equally many runs: use results.select(runs=...).")
        if any(len(pool[0]) == 1 and are_paired(*pool[:2]) for pool in pooled.values()):
            raise InputError("Runs that share one seed cannot show their luck: give each method two.")
        self._responses = {problem: _responses(pool, weights, digits) for problem, pool in pooled.items()}

    def __repr__(self) -> str:
        summary = self.effects[["share", "low", "high", *MEASURES[1:]]].round(3)
        return f"<Ablation: {len(self._rows)} methods on {len(self._responses)} problems>\n{summary}"

    @cached_property
    def _residual_maker(self) -> tuple[np.ndarray, int]:
        """What turns one run a method into unbiased residuals, and their degrees of freedom.

        The model has the changes and their pairs, or fewer terms if those would fit some method exactly.
        """
        for columns in self._terms.shape[1], 1 + len(self._factors.names), 1:
            terms = self._terms[:, :columns]
            unexplained = np.eye(len(terms)) - terms @ np.linalg.pinv(terms)
            if unexplained.diagonal().min() > 0.1:
                break
        return unexplained / np.sqrt(unexplained.diagonal())[:, None], len(terms) - columns

    def _estimates(self, contrasts: np.ndarray) -> _Estimates:
        """Luck shows in how a contrast varies from seed to seed or, with one run, in the residuals."""
        found = []
        for response in self._responses.values():
            runs = response.shape[1]
            by_seed = np.tensordot(contrasts, response, 1)
            if runs > 1:
                variance, freedom = by_seed.var(axis=1, ddof=1) / runs, runs - 1
            else:
                maker, freedom = self._residual_maker
                variance = contrasts**2 @ (maker @ response[:, 0]) ** 2
            least = np.abs(contrasts).max(axis=1, keepdims=True, initial=0) / (2 * runs)
            found.append(np.broadcast_arrays(by_seed.mean(axis=1).round(12) + 0.0, variance, freedom, least))
        return _Estimates(*np.swapaxes(np.array(found, float), 0, 1))

    def _over_runs(self, contrasts: np.ndarray) -> np.ndarray:
        value, variance, freedom, least_error = self._estimates(contrasts)
        variance = variance + 1e-30
        total = variance.sum(axis=0)
        welch = total**2 / (variance**2 / (freedom + 2)).sum(axis=0) - 2  # degrees of freedom
        error = np.maximum(np.sqrt(total), least_error.max(axis=0)) / len(value)
        return _t_interval(value.mean(axis=0), error, welch, self.level)

    @property
    def _changes(self) -> pd.Index:
        return pd.Index(self._factors.names, name="change")

    @property
    def _single(self) -> np.ndarray:
        return self._coefficients[1 : 1 + len(self._changes)]

    @cached_property
    def effects(self) -> pd.DataFrame:
        """By change, the share of the points that methods with it take from those without. Even is 0.5."""
        return _table(self._over_runs(self._single), self._changes, as_shares=True)

    @cached_property
    def over_problems(self) -> pd.DataFrame:
        """`effects`, with intervals that speak of other problems like these."""
        found, values = self._over_runs(self._single), self._estimates(self._single).value
        kin = kinships(self.results, self._responses)
        for i, k in np.ndindex(found.shape[1:]):
            low, high, p = over_problems(values[:, i, k], kin, self.level)
            found[1:, i, k] = min(low, found[1, i, k]), max(high, found[2, i, k]), max(p, found[3, i, k])
        return _table(found, self._changes, as_shares=True)

    @cached_property
    def by_problem(self) -> pd.DataFrame:
        """`effects` on each problem alone, by change and problem."""
        value, variance, freedom, least_error = (
            np.concatenate(np.swapaxes(part, 0, 1)) for part in self._estimates(self._single)
        )
        found = _t_interval(value, np.maximum(np.sqrt(variance), least_error), freedom, self.level)
        index = pd.MultiIndex.from_product(
            [self._changes, list(self._responses)], names=["change", "problem"]
        )
        return _table(found, index, as_shares=True)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """By pair (a, b), surest first, how much more a gains with b than without it. Nothing is 0.

        `interacts` says whether that is significant after Holm's correction.
        """
        a, b = (self._changes[[pair[side] for pair in self._factors.pairs]] for side in (0, 1))
        found = self._over_runs(self._coefficients[1 + len(self._changes) :])
        table = _table(found, pd.MultiIndex.from_arrays([a, b], names=["a", "b"]), as_shares=False)
        table.insert(5, "interacts", table["p_holm"] < 1 - self.level)
        return table.sort_values("p", kind="stable")

    def _steps(self, starts: np.ndarray, ends: np.ndarray) -> pd.DataFrame:
        """What going from one combination to another gains: as run in a whole design, else by the model."""
        count = len(self._changes)
        if len(self.design) == 2**count:
            before, after = ((rows[:, None] == self._rows).all(axis=2) * 1.0 for rows in (starts, ends))
        else:
            before, after = (self._factors.terms(rows) @ self._coefficients for rows in (starts, ends))
        return _table(self._over_runs(after - before), self._changes, as_shares=False)

    @cached_property
    def add_one(self) -> pd.DataFrame:
        """By change, the share of the points that the base gains by it. What the change needs is in both."""
        needs = self._factors.needs
        return self._steps(needs, needs | np.eye(len(needs), dtype=bool))

    @cached_property
    def leave_one_out(self) -> pd.DataFrame:
        """By change, what the method with all of them gains by losing it, and any that need it."""
        needs = self._factors.needs
        return self._steps(np.ones_like(needs), ~(needs.T | np.eye(len(needs), dtype=bool)))
