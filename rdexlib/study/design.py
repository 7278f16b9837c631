"""Factorial designs: which combinations of changes to run, so that each change and pair can be weighed."""

import graphlib
from collections.abc import Iterable, Mapping
from itertools import combinations, compress, product
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.checks import InputError, unknown
from rdexlib.solvers.methods import Method, MethodLike, method
from rdexlib.solvers.published.rdex.options import CHANGES
from rdexlib.solvers.published.rdex.switches import SWITCHES

WHOLE_UP_TO, MAX_CHANGES = 5, 15
ARRANGEMENTS = 100

Changes = dict[str, dict[str, Any]]


class Factors:
    """The changes by name, and which need which. A combination is a row of booleans, one for each."""

    def __init__(self, names: Iterable[str], needs: Mapping[str, Any] | None = None) -> None:
        self.names = list(names)
        direct: dict[str, list[str]] = {name: [] for name in self.names}
        for name, needed in _as_lists(needs).items():
            for one in (name, *needed):
                if one not in direct:
                    raise unknown("change", one, self.names)
            direct[name] = needed
        try:
            self.order = list(graphlib.TopologicalSorter(direct).static_order())
        except graphlib.CycleError as error:
            circle = " needs ".join(error.args[1][::-1])
            raise InputError(f"Changes cannot need each other ({circle}). Make them one change.") from None
        place = self.names.index
        self.needs = np.zeros((len(self.names),) * 2, bool)  # [i, j]: i needs j, directly or not
        for name in self.order:
            for other in direct[name]:
                self.needs[place(name)] |= self.needs[place(other)]
                self.needs[place(name), place(other)] = True
        related = self.needs | self.needs.T
        self.pairs = [(i, j) for i, j in combinations(range(len(self.names)), 2) if not related[i, j]]

    def by_name(self) -> dict[str, list[str]]:
        """For each change that needs others, all of them."""
        needy = zip(self.names, self.needs, strict=True)
        return {name: list(compress(self.names, row)) for name, row in needy if row.any()}

    def possible(self, rows: np.ndarray) -> np.ndarray:
        """For each combination, the changes that have all they need."""
        return ~(~rows @ self.needs.T)

    def terms(self, rows: np.ndarray) -> np.ndarray:
        """The model's columns: 1, each change (+½ on, −½ off, 0 if it lacks what it needs), and each pair."""
        single = (rows - 0.5) * self.possible(rows)
        return np.column_stack(
            [np.ones(len(rows)), single, *(single[:, i] * single[:, j] for i, j in self.pairs)]
        )


class Design(NamedTuple):
    """A method for each row. Rows repeat where a change is left out for want of another."""

    factors: Factors
    rows: np.ndarray
    labels: list[str]
    methods: list[Method]


def _as_lists(needs: Mapping[str, Any] | None) -> dict[str, list[str]]:
    if not isinstance(needs, Mapping | None):
        raise InputError(f'needs must be a dict such as {{"S2": "A"}}, not {needs!r}.')
    return {
        name: list(needed) if isinstance(needed, Iterable) and not isinstance(needed, str) else [needed]
        for name, needed in (needs or {}).items()
    }


def _checked(changes: Any) -> Changes:
    if isinstance(changes, Iterable) and not isinstance(changes, Mapping):
        names = [changes] if isinstance(changes, str) else list(changes)
        if all(isinstance(name, str) for name in names):
            for name in names:
                if name not in CHANGES:
                    raise unknown("change of CASK's", name, CHANGES)
            changes = {name: CHANGES[name] for name in names}
    example = 'such as {"A": {"archive": True}}'
    if not isinstance(changes, Mapping):
        raise InputError(f"changes must be a dict of options or steps by name, {example}.")
    if not 1 <= len(changes) <= MAX_CHANGES:
        raise InputError(f"An ablation takes 1 to {MAX_CHANGES} changes, not {len(changes)}.")
    for name, change in changes.items():
        if not isinstance(name, str) or not isinstance(change, Mapping) or not change:
            raise InputError(f"The change {name!r} needs a name in text, and options or steps, {example}.")
        if "label" in change or not all(isinstance(key, str) for key in change):
            raise InputError(f"The change {name!r} may hold only options and steps, by name, and no label.")
    return {name: dict(change) for name, change in changes.items()}


def _applies(base: Method, change: dict[str, Any]) -> bool:
    try:
        method(base, **change)
    except InputError:
        return False
    return True


def _evident_needs(base: Method, changes: Changes, name: str) -> list[str]:
    """The changes that turn on this one's switch, or without which it cannot be applied at all."""
    change, others = changes[name], [other for other in changes if other != name]
    if not _applies(base, change):
        apart = (other for other in others if not changes[other].keys() & change.keys())
        return [other for other in apart if _applies(base, changes[other] | change)][:1]
    values = base.values | change
    off = [s for s, governed in SWITCHES.items() if governed & change.keys() and not values.get(s, True)]
    return [other for other in others if any(changes[other].get(switch) for switch in off)]


def _check_overlaps(changes: Changes, factors: Factors) -> None:
    for i, j in factors.pairs:
        a, b = factors.names[i], factors.names[j]
        if shared := changes[a].keys() & changes[b].keys():
            raise InputError(
                f"{a!r} and {b!r} both set {min(shared)}, so they cannot be combined. If {b!r} builds on "
                f"{a!r}, pass needs={{{b!r}: {a!r}}}. If they are alternatives, compare them with run_study."
            )


def _rows(factors: Factors) -> np.ndarray:
    """All combinations of a few changes. Of more, the smallest regular fraction of resolution V."""
    count = len(factors.names)
    if count <= WHOLE_UP_TO:
        rows = np.array(list(product([False, True], repeat=count)))[:, ::-1]
        return rows & factors.possible(rows)
    from pydoe import fracfact_by_res

    def variance(rows: np.ndarray) -> float:
        terms = factors.terms(rows)
        spectrum = np.linalg.eigvalsh(terms.T @ terms)
        return round(float(np.sum(1 / spectrum)), 9) if spectrum[0] > 1e-9 else np.inf

    # A change that needs another is itself a kind of pair, so it matters which column it gets.
    rng = np.random.default_rng(0)
    orders = [np.arange(count), *(rng.permutation(count) for _ in range(ARRANGEMENTS * factors.needs.any()))]
    for resolution in range(5, count + 2):
        fraction = fracfact_by_res(count, resolution) > 0
        best = min((fraction[:, order] for order in orders), key=variance)
        if variance(best) < np.inf:
            break
    return best & factors.possible(best)


def factorial(base: MethodLike, changes: Any, needs: Mapping[str, Any] | None = None) -> Design:
    """The methods between `base` and `base` with all the changes. Arguments are as in `rx.ablation`."""
    base, changes, told = method(base), _checked(changes), _as_lists(needs)
    factors = Factors(
        changes, {name: _evident_needs(base, changes, name) for name in changes if name not in told} | told
    )
    _check_overlaps(changes, factors)

    def combined(names: list[str]) -> Method:
        merged = {
            key: value for name in factors.order if name in names for key, value in changes[name].items()
        }
        try:
            return method(base, label="+".join([base.name, *names]), **merged)
        except InputError as error:
            raise InputError(f"{base.name} cannot take {' with '.join(map(repr, names))}: {error}") from error

    for name in factors.order:  # so that an error names the one change at fault
        combined([*factors.by_name().get(name, []), name])
    rows = _rows(factors)
    chosen = [tuple(compress(factors.names, row)) for row in rows]
    methods = {names: combined(list(names)) for names in dict.fromkeys(chosen)}
    return Design(factors, rows, [methods[names].name for names in chosen], list(methods.values()))
