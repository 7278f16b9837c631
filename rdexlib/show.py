"""What a chapter shows its results with: `from rdexlib import show`, then `show.Chapter` or `show.band`.

It offers the names in the `__all__` of each module of `rdexlib/report`, and of those that make runs to show.
"""

import pkgutil
from importlib import import_module

from rdexlib import report

_RUNNERS = (
    "solvers.peers.nsga2",
    "solvers.peers.usual_tools",
    "study.coco",
    "study.entry",
    "study.films",
    "study.inner_state",
)
_MODULES = [
    *(f"rdexlib.{name}" for name in _RUNNERS),
    *(found.name for found in pkgutil.iter_modules(report.__path__, "rdexlib.report.")),
]

__all__: list[str] = []
for _module in map(import_module, _MODULES):
    for _name in vars(_module).get("__all__", []):
        globals()[_name] = getattr(_module, _name)
        __all__ += [_name] * (_name not in __all__)
