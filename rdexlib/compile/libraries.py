"""Whose code is whose: what counts by its name and version, and what must be read."""

import os
import sys

# With Python's own, these count by version, wherever they are installed. Nobody edits them between two runs.
# Any other package is read, since a lab's helpers are often changed and installed again under one version.
_VERSIONED = {
    *("numpy", "scipy", "numba", "llvmlite", "pandas", "matplotlib"),
    *("cloudpickle", "joblib", "platformdirs", "psutil", "threadpoolctl", "tqdm"),
    *("cma", "cocoex", "moocore", "pymoo"),
}
# The parts of the standard library that compute, and read neither files, clocks nor the environment.
_PURE = {
    *("abc", "bisect", "builtins", "cmath", "collections", "contextlib", "copy", "dataclasses", "decimal"),
    *("enum", "fractions", "functools", "heapq", "itertools", "math", "numbers", "operator", "re"),
    *("statistics", "string", "struct", "types", "typing", "warnings"),
}
_STANDARD_FOLDER = os.path.dirname(os.__file__)


def _is_standard(package: str) -> bool:
    """Whether it came with Python. A user's own `profile.py` or `signal.py` did not."""
    if package not in sys.stdlib_module_names:
        return False
    file = str(getattr(sys.modules.get(package), "__file__", ""))
    return not file.endswith(".py") or file.startswith(_STANDARD_FOLDER)


def release_of(module: object) -> str | None:
    """The name and version of the library that this module is part of. None if it must be read."""
    package = str(module).partition(".")[0]
    if package in _VERSIONED:
        return f"{package} {getattr(sys.modules.get(package), '__version__', '')}"
    return package if _is_standard(package) else None


def is_rdexlib(module: object) -> bool:
    return str(module).partition(".")[0] == "rdexlib"


def is_users(module: object) -> bool:
    """Whether the module of this name is neither ours nor a library that counts by its version."""
    return not (is_rdexlib(module) or release_of(module))


def reads_the_world(module: object) -> bool:
    """Whether it is a part of the standard library such as `os`, `time` or `random`."""
    package = str(module).partition(".")[0]
    return _is_standard(package) and package.lstrip("_") not in _PURE
