"""The types of what steps pass each other, and the machine code of one step."""

import contextlib
import functools
import pickle
import re
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock as lock

from rdexlib.base.paths import cache_dir, write_atomic
from rdexlib.compile.identity import module_digest
from rdexlib.compile.internals import DiskCache, link_only, use_cache
from rdexlib.compile.steps import memory, points
from rdexlib.compile.steps.fields import ANY_RUN, EMPTY, LearningRun
from rdexlib.compile.steps.rewrite import MARK

__all__ = ["lock"]

_PARTS = "build", "fields", "memory", "points", "rewrite", "stacking", "table"
ENGINE = module_digest(*(f"rdexlib.compile.steps.{name}" for name in _PARTS))
_njit: Any = functools.partial(numba.njit, error_model="numpy", boundscheck=True, no_cfunc_wrapper=True)
_KINDS = {
    "int": types.int64,
    "float": types.float64,
    "bool": types.boolean,
    "vector": points.VECTOR,
    "matrix": types.float64[:, ::1],
    "ints": types.int64[::1],
    "mask": types.boolean[::1],
    "rng": types.NumPyRandomGeneratorType("NumPyRandomGeneratorType"),
    "run": ANY_RUN,
}
_MOST_ROUNDS = 10


class Types:
    """Numba's type for each kind of thing. `examples` gives a value of each further kind."""

    def __init__(self, point: type, trial: type, f: str, examples: dict[str, Any]) -> None:
        points.teach(point)
        one = points.PointType(point, _KINDS[f])
        parts = [one, types.float64, types.float64, types.boolean, types.boolean, types.float64]
        self.known = _KINDS | {
            "point": one,
            "pair": types.UniTuple(one, 2),
            "trial": types.NamedTuple(parts, trial),
        }
        self.known |= {kind: numba.typeof(value) for kind, value in examples.items()}

    def of(self, kind: str) -> Any:
        return types.List(self.of(kind[5:-1])) if kind.startswith("list[") else self.known[kind]

    def signature(self, takes: list[str], gives: list[str], run: Any = ANY_RUN) -> Any:
        results = [self.of(kind) for kind in gives]
        result = types.none if not results else results[0] if len(results) == 1 else types.Tuple(results)
        return result(*(run if kind == "run" else self.of(kind) for kind in takes))


def part(function: FunctionType, edited: bool) -> Any:
    """A function that is compiled into whatever calls it."""
    function.__globals__[MARK] = edited
    return link_only(_njit(no_cpython_wrapper=True)(function))


def whole(function: FunctionType, signature: Any, name: str, code: str, keep: bool) -> Any:
    """The function compiled, or loaded from where `code` was kept. Python can call "entry"."""
    function.__qualname__ = f"{name}_{code[:12]}"  # machine code is linked by name
    options = (
        {"nogil": True}
        if name == "entry"
        else {"no_cpython_wrapper": True, "pipeline_class": memory.Pipeline}
    )
    jitted = _njit(**options)(function)
    if keep:
        use_cache(jitted, DiskCache(f"plain-{name}", code))
    jitted.compile(signature)
    jitted.disable_compile()
    return jitted


def address(jitted: Any) -> int:
    (result,) = jitted.overloads.values()
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def reason(error: Exception) -> str:
    """The telling line of one of Numba's long messages."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    if ours := re.search(r"(run\.\w+ holds|only run has) .*", text):
        return ours[0]
    if unset := re.search(r"Unknown attribute '(\w+)' of type run_", text):
        return f"it reads run.{unset[1]}, which no compiled step sets"
    lines = [line.strip() for line in text.splitlines()]
    line = next(
        (line for line in lines if line and not line.startswith("Failed in")),
        f"Numba fails on it with {type(error).__name__}",
    )
    called = next((f" {line[4:]}" for line in lines if line.startswith(">>> ")), "")
    return re.sub(r"\s+", " ", re.sub(r"Function\(<.*?>\) ", "", line) + called)[:160].rstrip(".:")


def _learn(
    steps: list[tuple[set[str], Callable[[Any], None]]], fields: dict[str, Any], own: set[str]
) -> None:
    """Type each step until no field's type changes. A step that reads a field too early is tried again."""
    seen: dict[int, Any] = {}
    for _ in range(_MOST_ROUNDS):
        for k, (named, attempt) in enumerate(steps):
            if seen.get(k) != (view := [fields.get(name) for name in sorted(named)]):
                seen[k], run = view, LearningRun(fields, own)
                with contextlib.suppress(Exception):  # compiling it in earnest will say what is wrong
                    attempt(run)
                    if not run.revised:
                        seen[k] = [fields.get(name) for name in sorted(named)]


def field_types(
    writers: list[tuple[set[str], Callable[[Any], None]]],
    readers: list[tuple[set[str], Callable[[Any], None]]],
    declared: dict[str, Any],
    own: set[str],
    code: str | None,
) -> dict[str, Any]:
    """The types of the `own` fields, from what the steps put in them. They are kept under `code`, if any.

    A step is the fields that it names, and a function that types it with a given type of run.
    """
    path = cache_dir() / "compiled" / f"plain-fields-{(code or '')[:24]}-{numba.__version__}"
    if code:
        with contextlib.suppress(Exception):
            return pickle.loads(path.read_bytes())
    fields = dict(declared)
    _learn(writers, fields, own)
    if EMPTY in fields.values():
        _learn(readers + writers, fields, own)
    found = {
        name: types.List(types.float64) if fields[name] == EMPTY else fields[name] for name in own & {*fields}
    }
    if code and len(found) == len(own):
        with contextlib.suppress(OSError):
            write_atomic(path, pickle.dumps(found))
    return found
