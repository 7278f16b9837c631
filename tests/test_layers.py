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
