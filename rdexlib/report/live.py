"""What a chapter learns from its kernel: the parameters as they are now, and slips in the cells just run."""

import ast
import difflib
import inspect
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from IPython import get_ipython

from rdexlib.base.checks import InputError, unknown
from rdexlib.parameters.declared import SHARED, Parameter, as_method, declared, declared_in, shipped
from rdexlib.report import moving
from rdexlib.solvers.methods import MODULES, method


def _tell(news: str) -> None:
    print(f"rdexlib: {news}", file=sys.stderr)


def _nearest(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that this may be a slip for."""
    folded = {one.lower(): one for one in names}
    return next((folded[near] for near in difflib.get_close_matches(name.lower(), folded, 1, 0.74)), None)


def _assigned(cell: str) -> set[str]:
    return set(re.findall(r"(?m)^(\w+) *(?::[^=\n]+)?=(?!=)", cell))


def _is_injected(cell: str) -> bool:
    return cell.startswith("# Parameters\n")


def _is_parameters_cell(cell: str) -> bool:
    """Whether a cell sets most of the shared parameters. One of them may be misspelt."""
    return not _is_injected(cell) and 2 * len(SHARED.keys() & _assigned(cell)) > len(SHARED)


def _statements(cell: str) -> list[ast.stmt]:
    try:
        return ast.parse(cell).body
    except SyntaxError:
        return []


def _literal_name(statement: ast.stmt) -> str | None:
    """The name in a statement such as `runs = 25`."""
    match statement:
        case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
            with suppress(ValueError, TypeError):
                ast.literal_eval(value)
                return name
    return None


class Parameters:
    """A chapter's parameters. They follow its parameters cell, and any cell of lines such as `runs = 25`.

    Other code may use their names as it likes: `for seed in range(3)` changes nothing.
    """

    def __init__(self, chapter: str, namespace: Mapping[str, Any]) -> None:
        self._chapter, self._namespace = chapter, namespace
        self._values: dict[str, Any] = {}
        self._faults: dict[str, str] = {}
        self._accepted = set(SHARED)
        history = [cell for cell in namespace.get("In", []) if _statements(cell)]
        cells = list(filter(_is_parameters_cell, history))
        cells = cells or [c for c in history if "evals_per_dim" in _assigned(c) and not _is_injected(c)]
        self._declare(cells[-1] if cells else "")
        for name in re.findall(r"(?m)^(\w+) = ", "\n".join(filter(_is_injected, history))):
            # papermill only warns of a misspelt name. Another chapter's knob may come with a whole file.
            if name not in self._declared and not any(
                name in declared_in(notebook) for notebook in shipped().glob("notebooks/*.ipynb")
            ):
                raise unknown("parameter", name, self._declared)
        self._read(self._declared)
        self.now()

    def now(self) -> dict[str, Any]:
        """The checked values. A `sweep_runs` of 0 stands for `runs`."""
        if self._faults:
            raise InputError(" ".join(self._faults.values()))
        follows = self._values.get("sweep_runs") == 0
        return self._values | ({"sweep_runs": self._values["runs"]} if follows else {})

    def __getitem__(self, name: str) -> Any:
        """One value. Methods are made anew each time, as one may come from a file that has been edited."""
        value, parameter = self.now()[name], self._declared.get(name)
        if parameter and parameter.takes_methods:
            return list(map(as_method, value)) if parameter.takes_list else as_method(value)
        return value

    def after(self, cell: str) -> None:
        """Take up what a cell that has just run says of the parameters."""
        names = [_literal_name(statement) for statement in _statements(cell)]
        if names and _is_parameters_cell(cell):
            self._declare(cell)
            self._read(self._declared)
        elif names and all(names):
            self._read([name for name in self._declared if name in names])
            for name in filter(None, names):
                if name not in self._declared and (near := _nearest(name, self._declared)):
                    _tell(f"{name} is not a parameter of this chapter. Did you mean {near}?")
        else:
            for name in self._values.keys() & names:
                if moving.is_live() and self._namespace.get(name) != self._values[name]:
                    _tell(
                        f"ch.{name} has not changed. To change it, set {name} in a cell with no other code."
                    )
            return
        for fault in self._faults.values():
            _tell(fault)

    def _declare(self, cell: str) -> None:
        """Take the knobs from a parameters cell, and point out those that look like slips."""
        self._declared = declared(cell)
        self._faults.clear()
        original: Mapping[str, Parameter] = {}
        with suppress(OSError, InputError):
            original = declared_in(shipped() / "notebooks" / f"{self._chapter}.ipynb")
        # The file may have been saved with the slip in it, so a knob there counts only if it has its comment.
        known = self._accepted | {name for name, one in original.items() if one.meaning}
        for name in [name for name in self._declared if name not in self._accepted]:
            bare = not self._declared[name].meaning and name not in known
            near = _nearest(name, known - _assigned(cell)) or (bare and _nearest(name, known))
            if near or (bare and original):
                hint = f"Did you mean {near}?" if near else "If it is your own, say what it is in a comment."
                _tell(f"{name} is not a parameter of this chapter. {hint}")
            else:
                self._accepted.add(name)

    def _read(self, names: Iterable[str]) -> None:
        for name in names:
            parameter = self._declared[name]
            self._faults.pop(name, None)
            try:
                value = parameter.read(self._namespace.get(name, parameter.default))
            except InputError as fault:
                self._faults[name] = str(fault)
                continue
            if name in SHARED and value != self._values.get(name, parameter.read(parameter.default)):
                self._point_to_knobs(name)
            self._values[name] = value

    def _point_to_knobs(self, name: str) -> None:
        """Tell a person who has changed `dim` that some experiments here go by `de_dim`."""
        knobs = [one for one in self._declared if one.endswith(f"_{name}") and self._namespace.get(one)]
        knobs = [one for one in knobs if one not in SHARED]
        if knobs and moving.is_live():
            _tell(
                f"{name} has changed, but some experiments of this chapter go by {', '.join(knobs)} instead."
            )


def _step_names() -> set[str]:
    """The names of the steps of every plain method, once the notebook has used one."""
    plain = [name for name, module in MODULES.items() if ".plain." in module and module in sys.modules]
    return {name for preset in plain for name, step in vars(method(preset).steps).items() if callable(step)}


def _required(function: Any) -> list[str] | None:
    """The names of the arguments that have no default, in lower case."""
    if not inspect.isfunction(function):
        return None
    arguments = inspect.signature(function).parameters.values()
    return [one.name.lower() for one in arguments if one.default is one.empty]


def misspelt_steps(cell: str, namespace: Mapping[str, Any]) -> list[str]:
    """A line for each unused function in the cell that has the arguments of a step, and nearly its name."""
    statements = _statements(cell)
    used = {node.id for one in statements for node in ast.walk(one) if isinstance(node, ast.Name)}
    unused = [one for one in statements if isinstance(one, ast.FunctionDef) and one.name not in used]
    steps = _step_names() if unused else set()
    news = []
    for function in unused:
        near = _nearest(function.name, steps & namespace.keys())
        if near and function.name not in steps and not re.search(rf"_{near}|{near}[_\d]", function.name):
            if _required(namespace[near]) == _required(namespace.get(function.name)):
                news.append(f"{function.name} is not a step, so no method runs it. Did you mean {near}?")
    return news


class Listener:
    """Looks at each cell after it has run. A kernel has one, that of the chapter made last."""

    def __init__(self, parameters: Parameters, namespace: Mapping[str, Any]) -> None:
        self._parameters, self._namespace = parameters, namespace

    def listen(self) -> None:
        shell = get_ipython()
        if shell and shell.user_ns is self._namespace:
            for earlier in list(shell.events.callbacks["post_run_cell"]):
                if isinstance(earlier, Listener):
                    shell.events.unregister("post_run_cell", earlier)
            shell.events.register("post_run_cell", self)

    def __call__(self, result: Any) -> None:
        if result and result.success:
            self._parameters.after(result.info.raw_cell)
            for news in misspelt_steps(result.info.raw_cell, self._namespace):
                _tell(news)
