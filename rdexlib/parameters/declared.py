"""The notebooks' parameters: what a `parameters` cell declares, and the check of a value against it."""

import ast
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rdexlib.base.checks import MAX_DIM, MAX_EVALS, MAX_RUNS, InputError, number, unknown, whole
from rdexlib.base.places import shipped as shipped
from rdexlib.parameters.file import read_nested
from rdexlib.parameters.methods import ResultFiles, method_entry
from rdexlib.parameters.methods import as_method as as_method
from rdexlib.parameters.typed import (
    MAX_ITEMS,
    NOTHING,
    Bare,
    as_written,
    items,
    plain,
    problem_numbers,
    scalar,
    unquoted,
)
from rdexlib.solvers.named import is_reference

PLACEMENT = ("jobs", "scheduler")  # these say where runs are computed, and change no result


@dataclass(frozen=True)
class Parameter:
    """One line of a parameters cell. The name and the default's type decide which values it takes."""

    name: str
    default: Any
    meaning: str
    low: float = float("-inf")
    high: float = float("inf")

    @property
    def takes_methods(self) -> bool:
        return self.name.endswith(("method", "methods"))

    @property
    def takes_list(self) -> bool:
        return isinstance(self.default, list | tuple) or self.name.endswith(("methods", "problems"))

    @property
    def _is_nested(self) -> bool:
        """Whether the default is a mapping, or a list of anything but plain values of one kind."""
        if not isinstance(self.default, list | tuple):
            return isinstance(self.default, Mapping)
        kinds = {float if type(item) is int else type(item) for item in self.default}
        return kinds not in ({float}, {str}, {bool})

    def read(self, value: Any) -> Any:
        """The value in its one plain form, or an InputError that names the parameter."""
        if self.name.endswith("problems") and re.search(r"\d", str(self.default)):
            count = self.high if self.high < 28 else 10 if self.name.startswith("mop_") else 28
            return problem_numbers(self.name, value, int(count))
        if self.name == "tune_options":
            return self._ranges(value)
        if self._is_nested and not self.takes_methods:
            return self._nested(value)
        if not self.takes_list:
            return self._one(value, [self.default])
        examples, given = items(self.default), items(value)
        if not (1 if examples else 0) <= len(given) <= MAX_ITEMS:
            raise InputError(f"{self.name} takes 1 to {MAX_ITEMS} values, not {len(given)}.")
        values = [self._one(item, examples) for item in given]
        names = [as_method(item).name for item in values] if self.takes_methods else values
        for position, name in enumerate(names):
            if name in names[:position]:
                raise InputError(f"{self.name} has {name!r} twice.")
        return values

    def _nested(self, value: Any) -> Any:
        mapping = isinstance(self.default, Mapping)
        if isinstance(value, str):
            nothing = plain(value).lower() in ("", *NOTHING)
            value = type(self.default)() if nothing else read_nested(self.name, unquoted(value))
        if mapping and not isinstance(value, Mapping):
            raise InputError(f"{self.name} takes a mapping, as in {{a: 1, b: 2}}, not {value!r}.")
        return as_written(value if mapping else items(value), self.default)

    def _ranges(self, value: Any) -> dict[str, list[float]]:
        """Options with a range each. One that comes without has an empty range, for the chapter to choose."""
        if isinstance(value, str):
            value = [] if plain(value).lower() in NOTHING else read_nested(self.name, plain(value))
        pairs = [
            pair
            for one in items(value)
            for pair in (one if isinstance(one, Mapping) else {str(one): []}).items()
        ]
        ranges = {}
        for option, ends in pairs:
            ends = [scalar(end) for end in items(ends)]
            numbers = all(type(end) in (int, float) and math.isfinite(end) for end in ends)
            if ends and not (numbers and len(ends) == 2 and ends[0] < ends[1]):
                raise InputError(f"In {self.name}, {option} needs a range such as [0.1, 0.9], not {ends}.")
            ranges[plain(str(option))] = ends
        return ranges

    def _one(self, value: Any, examples: list[Any]) -> Any:
        kinds = {type(example) for example in examples}
        if self.takes_methods:
            return self._method(value)
        if kinds == {bool}:
            if scalar(value) not in (True, False):
                raise InputError(f"{self.name} must be true or false, not {value!r}.")
            return bool(scalar(value))
        if kinds and kinds <= {int, float}:
            return self._number(value, fractional=float in kinds or 0 < self.low % 1 or 0 < self.high % 1)
        if kinds != {str}:
            nested = isinstance(value, Bare) and value.lstrip().startswith(("[", "{"))
            return as_written(read_nested(self.name, value) if nested else value)
        if value is not None and not isinstance(value, str):
            raise InputError(f"{self.name} must be text, not {value!r}.")
        text, choices = plain(value or ""), re.findall(r'"([^"]+)"', self.meaning)
        if len(choices) < 2:
            if not self.default and text.lower() in NOTHING:
                return ""
            return unquoted(value) if isinstance(value, Bare) else value or ""
        for choice in choices:
            if choice.lower() == text.lower():
                return choice
        raise unknown(self.name, text, choices)

    def _number(self, value: Any, fractional: bool) -> float:
        if self.name == "jobs" and str(value).strip().lower() in ("all", "none", "null", "-1"):
            return 0
        if isinstance(value, str) and re.search(r"\d,\d", value):
            raise InputError(f"{self.name} takes one number, with no comma (5000, 0.5), not {value!r}.")
        if isinstance(value, str) and not fractional and re.fullmatch(r"[1-9]\d{0,2}\.000", value.strip()):
            raise InputError(f"{self.name} = {value} may or may not mean thousands. Leave the point out.")
        if isinstance(value, str) and self.name.endswith("problem"):
            value = re.sub(r"(?i)^(c|f|maop)(?=\d)", "", plain(value))
        return (number if fractional else whole)(self.name, scalar(value), self.low, self.high)

    def _method(self, value: Any) -> Any:
        try:
            entry = method_entry(value)
            found = as_method(entry)
            if isinstance(found, ResultFiles) and not self.name.endswith("rival_methods"):
                raise InputError(f"{value!r} holds results, which only rival_methods takes.")
            # A default in a file is an example to replace, so it binds nobody to its number of objectives.
            examples = [one for one in items(self.default or []) if not is_reference(str(one))]
            tracks = {as_method(method_entry(example)).track for example in examples}
            if tracks and found.track not in tracks:
                raise InputError(f"{value!r} is for another number of objectives than this chapter's.")
        except InputError as error:
            raise InputError(f"In {self.name}: {error}") from None
        return entry


SHARED = {
    parameter.name: parameter
    for parameter in (
        Parameter("dim", 10, "number of variables", 2, MAX_DIM),
        Parameter("runs", 5, "runs of each method on each problem", 1, MAX_RUNS),
        Parameter("seed", 0, "fixes every random draw", 0, 2**32 - 1),
        Parameter("problems", "1-28", "which of the 28 constrained problems"),
        Parameter("instance", "generated", '"generated", or "official" after `rdex data`'),
        Parameter("evals_per_dim", 5000, "a run's budget is this times dim", 1, MAX_EVALS // MAX_DIM),
        Parameter("jobs", 0, "cores to use; 0 is all", 0, 1024),
        Parameter("scheduler", "", "address of a Dask scheduler; empty runs here"),
    )
}


def assignments(source: str) -> Iterator[tuple[str, ast.Assign | ast.AnnAssign]]:
    """A cell's lines `name = value` and `name: type = value`."""
    for node in ast.parse(source).body:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                yield name, node


def default_of(node: ast.Assign | ast.AnnAssign) -> Any:
    """The value that a line gives. None for an expression, whose value is taken as it comes."""
    try:
        default = ast.literal_eval(node.value) if node.value else None
        json.dumps(default)
    except (ValueError, TypeError):
        return None
    if isinstance(node, ast.AnnAssign) and re.search(r"\bfloat\b", ast.unparse(node.annotation)):
        if isinstance(default, list):
            return [float(item) if type(item) is int else item for item in default]
        return float(default) if type(default) is int else default
    return default


def declared(source: str) -> dict[str, Parameter]:
    """The shared parameters, and the knobs in a cell of lines `name = literal  # meaning [low, high]`."""
    found, lines = dict(SHARED), source.split("\n")
    for name, node in assignments(source):
        if name not in SHARED:
            rest = lines[(node.end_lineno or 1) - 1].encode()[node.end_col_offset :].decode()
            meaning = rest.partition("#")[2].strip()
            limits = re.search(r"\s*\[([^\[\],]+),([^\[\],]+)\]$", meaning)
            bounds = [scalar(text) for text in limits.groups()] if limits else []
            if limits and not any(isinstance(bound, str) for bound in bounds):
                meaning = meaning[: limits.start()]
            else:
                bounds = []
            found[name] = Parameter(name, default_of(node), meaning, *bounds)
    return found


def declared_in(notebook: Path) -> dict[str, Parameter]:
    """The parameters of a notebook file."""
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8-sig"))["cells"]
        tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
        if len(tagged) != 1:
            raise ValueError(f"it needs one cell tagged 'parameters', and has {len(tagged)}")
        return declared("".join(tagged[0]["source"]))
    except (ValueError, KeyError, TypeError, SyntaxError) as error:
        raise InputError(f"{notebook.name} cannot be read as a chapter: {error}.") from None
