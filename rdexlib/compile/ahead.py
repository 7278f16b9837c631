"""Compiling on a second core. While this process compiles one function, a helper compiles the next ones.

The helper only fills the disk cache, under keys of its own making. If it fails, or has other code than this
process, what is missing is compiled here as usual.
"""

import atexit
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

_plans: dict[str, tuple[Callable[[], None], list[str]]] = {}
_helpers: dict[str, subprocess.Popen[bytes]] = {}


def full_name(function: Any) -> str:
    return f"{function.__module__}.{function.__name__}"


def alongside(first: Any, later: list[Any], rehearsal: Callable[[], None]) -> None:
    """If `first` must be compiled, let a helper run `rehearsal`, which calls each of `later` but not it."""
    _plans[full_name(first)] = rehearsal, [full_name(function) for function in later]


def _start(rehearsal: Callable[[], None]) -> subprocess.Popen[bytes]:
    paths = [path for path in sys.path if isinstance(path, str)]
    code = f"import sys; sys.path[:] = {paths!r}; import {rehearsal.__module__}; {full_name(rehearsal)}()"
    quiet = subprocess.DEVNULL
    helper = subprocess.Popen([sys.executable, "-c", code], stdin=quiet, stdout=quiet, stderr=quiet)
    atexit.register(helper.wait)
    atexit.register(helper.kill)  # the last to be registered runs first
    return helper


def before_loading(name: str, entry: Path) -> None:
    """If the function's cache entry is missing, start its helper, or wait for the one that is writing it."""
    deadline = time.monotonic() + 60
    while name in _helpers and _helpers[name].poll() is None and time.monotonic() < deadline:
        if entry.exists():
            return
        time.sleep(0.05)
    if name in _plans and not entry.exists() and not getattr(sys, "frozen", False):
        from joblib import cpu_count

        rehearsal, later = _plans.pop(name)
        if cpu_count() > 1 and os.access(entry.parent, os.W_OK):
            with suppress(OSError):
                _helpers.update(dict.fromkeys(later, _start(rehearsal)))
