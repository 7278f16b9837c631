"""The user's own modules, as against installed ones, and what their source imports and names."""

import ast
import functools
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import resolve_name
from pathlib import Path


@functools.cache
def _installed_in(folder: Path) -> frozenset[str]:
    """The top-level names that an installer has put in a folder, such as one on PYTHONPATH."""
    records = (one.read_text("RECORD") or "" for one in metadata.distributions(path=[str(folder)]))
    return frozenset(line.split("/")[0].split(".")[0] for text in records for line in text.splitlines())


def place_of(module: str, file: Path) -> Path:
    """A module's file, as seen from the folder that it is imported from."""
    return Path(*file.parts[-(module.count(".") + 1 + (file.stem == "__init__")) :])


def is_own(module: str, file: str | Path | None) -> bool:
    """Whether a module is neither Python's, nor this library's, nor installed. An editable one is own."""
    top = module.partition(".")[0]
    if not file or top in ("rdexlib", "__main__", "__mp_main__") or top in sys.stdlib_module_names:
        return False
    # As text, since this is asked of every loaded module after every cell.
    if {"site-packages", "dist-packages"} & set(os.path.normpath(file).split(os.sep)):
        return False
    file = Path(file)
    if not os.path.isfile(file) or file.is_relative_to(Path(os.__file__).parent):
        return False
    return top not in _installed_in(file.parents[len(place_of(module, file).parts) - 1])


def loaded() -> dict[str, Path]:
    """The user's modules that this process has imported."""
    files = {
        name: getattr(module, "__dict__", {}).get("__file__") for name, module in sys.modules.copy().items()
    }
    return {name: Path(file) for name, file in files.items() if isinstance(file, str) and is_own(name, file)}


def _nodes(file: Path) -> Iterator[ast.AST]:
    try:
        return ast.walk(ast.parse(file.read_bytes()))
    except (OSError, SyntaxError, ValueError):
        return iter(())


def _imports(module: str, file: Path) -> Iterator[str]:
    """Whatever a file's imports may mean, those inside functions too."""
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    for node in _nodes(file):
        match node:
            case ast.Import(names=names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module=name, names=names, level=level):
                if level <= package.count(".") + bool(package):
                    base = resolve_name("." * level + (name or ""), package)
                    yield from (f"{base}.{alias.name}" for alias in names)
            case ast.Call(func=function, args=[ast.Constant(value=str(name)), *_]):
                if ast.unparse(function).endswith(("import_module", "__import__")):
                    yield name


def _top_spec(name: str, path: Sequence[str]) -> ModuleSpec | None:
    spec = PathFinder.find_spec(name, list(path))
    for finder in sys.meta_path:  # an editable install may have a finder of its own
        if spec is None and hasattr(finder, "find_spec"):
            spec = finder.find_spec(name, None)
    return spec


def _files(dotted: str, path: Sequence[str]) -> Iterator[tuple[str, Path]]:
    """The file of a module and those of its packages, found without running any."""
    top, *rest = dotted.split(".")
    spec, name = _top_spec(top, path) if top.isidentifier() else None, top
    if spec and spec.has_location:
        yield name, Path(str(spec.origin))
    folders = [Path(folder) for folder in spec and spec.submodule_search_locations or ()]
    for part in rest:
        name = f"{name}.{part}"
        files = (one for folder in folders for one in (folder / part / "__init__.py", folder / f"{part}.py"))
        if file := next(filter(os.path.isfile, files), None):
            yield name, file
        folders = [folder / part for folder in folders]


def reached(modules: Mapping[str, Path], path: Sequence[str]) -> tuple[dict[str, Path], set[str]]:
    """These modules with all the user's that they import, and the installed packages that those import."""
    own, installed, waiting = dict(modules), set(), list(modules.items())
    while waiting:
        for dotted in _imports(*waiting.pop()):
            if dotted.partition(".")[0] in (*sys.stdlib_module_names, "rdexlib"):
                continue
            for name, file in _files(dotted, path):
                if not is_own(name, file):
                    installed.add(name.partition(".")[0])
                elif name not in own:
                    own[name] = file
                    waiting.append((name, file))
    return own, installed


def named_in(file: Path) -> list[Path]:
    """The data files whose names a source file spells out, as seen from its folder."""
    texts = {
        node.value for node in _nodes(file) if isinstance(node, ast.Constant) and type(node.value) is str
    }
    paths = (Path(os.path.normpath(file.parent / text)) for text in sorted(texts) if "\0" not in text)
    return [path for path in paths if os.path.isfile(path) and not path.name.startswith(".") and path != file]
