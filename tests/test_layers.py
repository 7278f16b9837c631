import ast
import graphlib
from pathlib import Path

import pytest

import rdexlib
from rdexlib import compat

LAYERS = ["base", "compile", "problems", "solvers", "study", "scoring", "parameters", "report", "batch"]
ROOT = Path(rdexlib.__file__).parent
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imported(module):
    """The library's modules that a module imports, wherever in it."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{module}: imports are absolute"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for package, _, name in ((prefix + alias.name).partition(".") for alias in node.names):
                if package == "rdexlib" and name not in ("", "__version__"):
                    found.add(name if name in FILES or "." not in name else name.rpartition(".")[0])
    return found - {module}  # a task that is sent to a worker imports its own module there


def test_every_package_has_its_place():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_imports_only_from_those_before_it(layer):
    for module in (name for name in FILES if name.split(".")[0] == layer):
        for other in imported(module):
            assert other.split(".")[0] in LAYERS[: LAYERS.index(layer) + 1], f"{module} imports {other}"


def test_no_modules_import_each_other_or_use_a_released_name():
    graph = {module: imported(module) for module in FILES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(FILES)
    assert not {name for name in compat.MOVED if name not in FILES} & set().union(*graph.values())


# What Numba offers to everyone, and what a dispatcher keeps to itself.
NUMBA_PUBLIC = {"__version__", "carray", "float64", "int64", "njit", "typed", "typeof", "types"}
DISPATCHER_PRIVATE = {"_cache", "fndesc", "get_call_template", "overloads", "targetctx", "typingctx"}


def numba_internals(module):
    for node in ast.walk(ast.parse(FILES[module].read_bytes())):
        dotted = []
        if isinstance(node, ast.Import):
            dotted = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            dotted = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute):
            dotted = [ast.unparse(node)]
            yield from {node.attr} & DISPATCHER_PRIVATE
        for package, *parts in (name.split(".") for name in dotted):
            if package == "llvmlite" or (package == "numba" and not set(parts[:1]) <= NUMBA_PUBLIC):
                yield ".".join([package, *parts])
            elif package == "rdexlib" and parts[-1:] == ["intrinsic"]:
                yield "intrinsic"


def test_only_compile_touches_numbas_internals_or_llvm():
    found = {module: names for module in FILES if (names := set(numba_internals(module)))}
    assert "compile.lanes" in found
    assert {module: names for module, names in found.items() if not module.startswith("compile.")} == {}


@pytest.mark.parametrize("layer", ["report", "scoring"])
def test_what_shows_or_scores_runs_no_solver(layer):
    used = {other for module in FILES if module.startswith(f"{layer}.") for other in imported(module)}
    assert {other for other in used if other.startswith("solvers")} <= {"solvers.methods"}


@pytest.mark.parametrize("name", rdexlib.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(rdexlib, name).__doc__


def test_show_has_one_meaning_for_each_name():
    from importlib import import_module

    from rdexlib import show

    for module in map(import_module, show._MODULES):
        for name in vars(module).get("__all__", []):
            assert getattr(show, name) is getattr(module, name), name
            assert getattr(module, name).__doc__, name
