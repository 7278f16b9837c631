"""Where the modules and names of released versions live today, so that what was written for them still runs.

Nothing in the library or the chapters imports by these names.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_RDEX, _MULTI = "solvers.published.rdex", "solvers.published.multi"

# A released package that has moved: its new place, and the modules that it had.
PACKAGES = {
    "solvers.classic": ("solvers.published.classic", "solver"),
    "solvers.multi": (_MULTI, "bce ibea members pareto report variation"),
    "solvers.multi_plus": ("solvers.ours.multi_plus", "solver"),
    "solvers.plus": ("solvers.ours.plus", "options solver"),
    "solvers.rdex": (_RDEX, "changes deferred generation operators options ranking solver state trial"),
    "solvers.ude": ("solvers.published.ude", "solver"),
}
# A released module that is gone, or has lost names, and the modules to look in.
MOVED = {
    **{old: [new] for old, (new, _) in PACKAGES.items()},
    **{
        f"{old}.{name}": [f"{new}.{name}"] for old, (new, names) in PACKAGES.items() for name in names.split()
    },
    "base.digest": ["compile.identity"],
    "base.elementary": ["problems.elementary"],
    "base.internals": ["compile.internals"],
    "base.jit": ["compile.jit"],
    "base.lanes": ["compile.lanes"],
    "base.native": ["compile.native"],
    "base.random": ["solvers.random"],
    "batch.parameter_file": ["parameters.file"],
    "problems.wrapping": ["problems.calls"],
    "report.chapter": ["report.moving"],
    "report.films": ["study.films"],
    "report.inner_state": ["study.inner_state"],
    "report.parameters": ["parameters.declared"],
    "report.peers": ["solvers.peers.nsga2"],
    "report.practice": ["solvers.peers.usual_tools", "study.coco"],
    "report.typed": ["parameters.typed"],
    "solvers.changes": [f"{_RDEX}.changes"],
    "solvers.classic": ["solvers.published.classic", "solvers.published.classic.solver"],
    "solvers.minimize": ["solvers.result", "solvers.keywords"],
    "solvers.multi.minimize": ["solvers.minimize", "solvers.result"],
    "solvers.multi.nsga2": ["solvers.peers.nsga2"],
    "solvers.multi.report": [f"{_MULTI}.report", f"{_MULTI}.members"],
    "solvers.multi.run": ["solvers.run", f"{_MULTI}.members"],
    "solvers.operators": [f"{_RDEX}.operators"],
    "solvers.plain.binding": ["compile.copies"],
    "solvers.ranking": [f"{_RDEX}.ranking"],
    "solvers.rdex": [_RDEX, f"{_RDEX}.solver", f"{_RDEX}.generation", f"{_RDEX}.state"],
    "solvers.rdex_options": [f"{_RDEX}.options"],
    "solvers.rdex_state": [f"{_RDEX}.state"],
    "solvers.rdex_trial": [f"{_RDEX}.trial"],
    "solvers.ude": ["solvers.published.ude", "solvers.published.ude.solver"],
    "study.competition": ["study.submission", "study.matrices"],
}
# A released name that is now spelt another way.
RENAMED = {
    "solvers.multi.report.best_front": f"{_MULTI}.members.best_layer",
    "solvers.multi.run.solve_multi": "solvers.run.solve",
}


def _find(module: str, name: str) -> Any:
    if renamed := RENAMED.get(f"{module}.{name}"):
        home, _, name = renamed.rpartition(".")
        return getattr(import_module(f"rdexlib.{home}"), name)
    if f"{module}.{name}" in MOVED:
        return import_module(f"rdexlib.{module}.{name}")
    # `from package import name` asks before it tries a submodule, which may be on its way in.
    if not name.startswith("__") and not PathFinder.find_spec(name, _folders(module)):
        for home in MOVED[module]:
            if name in (names := vars(import_module(f"rdexlib.{home}"))):
                return names[name]
    raise AttributeError(f"module 'rdexlib.{module}' has no attribute {name!r}")


def _folders(module: str) -> list[str]:
    return list(vars(sys.modules[f"rdexlib.{module}"]).get("__path__", []))


class _Forwarder:
    """Loads a module of MOVED, empty if it is gone, and makes it look elsewhere for the names it lacks."""

    def __init__(self, loader: Any = None) -> None:
        self.loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self.loader, name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        short = module.__name__.removeprefix("rdexlib.")
        if self.loader:
            self.loader.exec_module(module)
        elif len(MOVED[short]) == 1 and short not in PACKAGES:
            # The very same module, so that `import *` and assignments reach it.
            sys.modules[module.__name__] = import_module(f"rdexlib.{MOVED[short][0]}")
        vars(module)["__getattr__"] = lambda name: _find(short, name)


class Finder:
    """An entry of `sys.meta_path`."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        short = name.removeprefix("rdexlib.")
        if short == name or short not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # a folder that only old bytecode is left in has no origin
            spec = ModuleSpec(name, None, is_package=short in PACKAGES)
        spec.loader = _Forwarder(spec.loader)  # type: ignore[assignment]
        return spec
