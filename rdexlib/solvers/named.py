"""What `file.py:name` and `package.module:name` stand for. The file is code, and naming it runs it.

It is run from its source as that is now, and so are the user's modules that it imports. They reach workers
by value, so a worker needs none of the files.
"""

import contextlib
import hashlib
import importlib
import os
import re
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from rdexlib.base import own_modules, places
from rdexlib.base.checks import InputError, unknown

_REFERENCE = re.compile(r"(.+\.(?i:py)|[^\W\d][\w.]*) *: *([^\W\d][\w.]*)")


@dataclass(frozen=True)
class Loaded:
    """A file or module that has been run, and what that took."""

    module: ModuleType
    home: Path | None  # the folder that a file's own imports start from
    modules: dict[str, Path]  # the user's, itself included
    installed: set[str]  # the installed packages that these import
    digests: dict[Path, str | None]  # of those modules, and of the data files that they name

    def is_current(self) -> bool:
        return all(places.sha256(file) == digest for file, digest in self.digests.items())


LOADED: dict[str, Loaded] = {}  # the latest of each file or module, by the name that it was given
_RUNNING: set[str] = set()
_LOCK = threading.RLock()


def is_reference(text: str) -> bool:
    """Whether a method's name points into a file or a module."""
    return _REFERENCE.fullmatch(text.strip()) is not None


def split(reference: str) -> tuple[str, str]:
    """The file or module, and the name in it."""
    source, _, name = reference.rpartition(":")
    return source.strip(), name.strip()


def is_file(source: str) -> bool:
    return source.lower().endswith(".py")


class _FromSource(SourceFileLoader):
    """Python trusts a .pyc of the right size and second, and so would miss a quick edit."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _Finder:
    """Finds modules as Python would, and has the user's read from their source."""

    @classmethod
    def find_spec(cls, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        others = (finder for finder in sys.meta_path if finder is not cls and hasattr(finder, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and type(spec.loader) is SourceFileLoader and own_modules.is_own(name, spec.origin):
            spec.loader = _FromSource(name, str(spec.origin))
        return spec


def _set_aside() -> dict[str, ModuleType]:
    """Take the user's packages out of sys.modules, but for those with compiled parts, which load once."""
    files = own_modules.loaded()
    tops = {name.partition(".")[0] for name in files}
    tops -= {name.partition(".")[0] for name, file in files.items() if file.suffix.lower() != ".py"}
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in tops}


@contextlib.contextmanager
def _afresh(first: list[str], last: list[str]) -> Iterator[None]:
    """Import with these folders around sys.path, as if none of the user's modules had been imported."""
    aside, path = _set_aside(), list(sys.path)
    sys.path[:] = [*first, *map(os.path.abspath, path), *last]
    sys.meta_path.insert(0, _Finder)
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.meta_path.remove(_Finder)
        # The folders stay, at the end, for imports that a function makes when it is called.
        sys.path[:] = [
            *path,
            *(one for one in dict.fromkeys(sys.path) if one not in map(os.path.abspath, path)),
        ]
        ours = {name for earlier in LOADED.values() for name in earlier.modules}
        for name, module in aside.items():
            if name not in ours or not isinstance(vars(module).get("__loader__"), _FromSource):
                sys.modules[name] = module
            else:
                sys.modules.setdefault(name, module)


def _package_of(file: Path) -> tuple[Path, list[str]]:
    """The folder above a file's packages, and their names."""
    folder, names = file.parent, list[str]()
    while folder.name.isidentifier() and (folder / "__init__.py").is_file():
        folder, names = folder.parent, [folder.name, *names]
    return folder, names


def _run_file(file: Path, packages: list[str]) -> ModuleType:
    if packages:
        importlib.import_module(".".join(packages))
    # A name of its own, since de.py may be in two folders, and cma.py is not the package cma.
    stem = re.sub(r"\W", "_", file.stem) + "_" + hashlib.sha256(os.fsencode(file)).hexdigest()[:8]
    name = ".".join([*packages, stem])
    spec = spec_from_file_location(
        name, file, loader=_FromSource(name, str(file)), submodule_search_locations=None
    )
    assert spec and spec.loader
    sys.modules[name] = module = module_from_spec(spec)
    arguments, sys.argv = sys.argv, [str(file)]
    try:
        with contextlib.chdir(file.parent):
            try:
                spec.loader.exec_module(module)
            finally:
                sys.path[:] = map(os.path.abspath, sys.path)
    finally:
        sys.argv = arguments
    return module


def fault(error: BaseException) -> str:
    """An error in the user's code, with the last of their lines that led to it."""
    frames = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    text = str(error)
    if isinstance(error, SyntaxError):
        frames.append((error.filename or "", error.lineno))
        text = error.msg
    library = Path(__file__).parents[1]
    own = [
        f"{Path(file).name}, line {line}: "
        for file, line in frames
        if own_modules.is_own("_", file) and not Path(file).is_relative_to(library)
    ]
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{''.join(own[-1:])}{kind}{text}"


def _run(source: str, file: Path | None) -> Loaded:
    home, packages = _package_of(file) if file else (None, [])
    first = [str(file.parent), str(home)] if file else []
    with _afresh(first, [str(folder) for folder in places.search_path()]):
        try:
            module = _run_file(file, packages) if file else importlib.import_module(source)
        except (Exception, SystemExit) as error:
            if isinstance(error, ModuleNotFoundError) and f"{source}.".startswith(f"{error.name}."):
                hint = f"If it is a file, write {source}.py."
                raise InputError(f"There is no module {source}. {hint}") from None
            raise InputError(f"{source} fails when it is run. {fault(error)}") from error
        imported = own_modules.loaded() | ({module.__name__: file} if file else {})
        for name, path in imported.items():
            if path.suffix.lower() == ".py":
                cloudpickle.register_pickle_by_value(sys.modules[name])
        modules, installed = own_modules.reached(imported, sys.path)
    for name in (
        modules.keys() - imported.keys()
    ):  # imported when a function is called: then from today's file
        if any(name in earlier.modules and not earlier.is_current() for earlier in LOADED.values()):
            sys.modules.pop(name, None)
    files = [*modules.values(), *(data for path in modules.values() for data in own_modules.named_in(path))]
    installed |= set() if file or source in modules else {source.partition(".")[0]}
    return Loaded(module, home, modules, installed, {path: places.sha256(path) for path in files})


def loaded(source: str) -> Loaded:
    """A file or module, run again if it or anything of the user's that it reads has been edited."""
    file = places.find(source) if is_file(source) else None
    if is_file(source) and not (file and file.is_file()):
        raise places.not_found(source)
    with _LOCK:
        earlier = LOADED.get(source)
        same = earlier and (not file or Path(str(earlier.module.__file__)) == file)
        if earlier and same and earlier.is_current() and not _RUNNING:  # a file that names it must see it run
            return earlier
        if (key := str(file or source)) in _RUNNING:
            raise InputError(f"{source} names a method in itself. Use the variable there.")
        _RUNNING.add(key)
        try:
            LOADED[source] = _run(source, file)
        finally:
            _RUNNING.remove(key)
        return LOADED[source]


def load(reference: str) -> Any:
    """The object that a reference names."""
    source, name = split(reference)
    thing: Any = loaded(source).module
    for part in name.split("."):
        if not hasattr(thing, part):
            names = [
                one for one in dir(thing) if one[0] != "_" and not isinstance(getattr(thing, one), ModuleType)
            ]
            raise InputError(f"In {source}: {unknown('name', part, names)}")
        thing = getattr(thing, part)
    return thing
