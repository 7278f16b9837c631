"""Hashes of the library's source files. For the code that a process really holds, see `digest`."""

import ast
import functools
import hashlib
from pathlib import Path

_ROOT = Path(__file__).parents[2]


def _file(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


@functools.cache
def _read(module: str) -> tuple[str, frozenset[str]]:
    """A module's code, without what only people read, and the library modules that it imports."""
    tree = ast.parse(_file(module).read_bytes())
    imported: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            imported.update([node.module], (f"{node.module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            if ast.get_docstring(node) is not None:
                del node.body[0]
            if isinstance(node, ast.FunctionDef):
                node.returns = None
    ours = frozenset(name for name in imported if name.startswith("rdexlib.") and _file(name).is_file())
    return ast.dump(tree), ours


def own_fingerprint(module: str) -> str:
    """A hash of one library module, blind to comments, docstrings and layout."""
    return hashlib.sha256(_read(module)[0].encode()).hexdigest()


@functools.cache
def fingerprint(module: str) -> str:
    """The same, of a module and of all the library modules that it imports."""
    seen, waiting = set(), {module}
    while waiting:
        name = waiting.pop()
        seen.add(name)
        waiting |= _read(name)[1] - seen
    return hashlib.sha256("".join(name + _read(name)[0] for name in sorted(seen)).encode()).hexdigest()
