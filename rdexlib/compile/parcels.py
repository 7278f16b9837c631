"""Sending a user's code to another process, so that it is there what it is here, or is refused.

A worker that imports a module gets the file, and not the globals that were set since. So the user's own
modules travel by value. What cannot is imported. Either way the worker checks its copy: it compares the code
and the settings that the copy reads, and asks it for a value that the original gave.
"""

import contextlib
import copy
import functools
import io
import os
import pickle
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from rdexlib.base import own_modules
from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.compile.identity import Snapshot
from rdexlib.compile.recipes import Recipe, recipe_of

Probe = Callable[[Any], Floats]  # asks a thing for some numbers
Settings = dict[str, frozenset[str | None]]  # by dotted name, the hash of each value that it has

ROUNDING = 1e-6  # the share by which another processor's value may differ
ASKINGS = 20  # how often a copy that disagrees is asked again, since it may be noisy
NOISE_MARGIN = 20  # a noisy copy agrees within so many times the range of its own values

_PROCESS = uuid.uuid4().hex
_registering = threading.Lock()
_thread = threading.local()


class Parcel(NamedTuple):
    name: str
    sender: tuple[str, int]
    by_value: bytes | None
    by_reference: bytes
    settings: Settings
    probe: Probe | None
    answers: list[Floats]
    serial: str  # so that a worker that lives on opens and checks each sending anew


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if recipe := recipe_of(thing):  # Numba would hand a worker the machine code that it had last time
            return Recipe.make, (recipe,)
        if isinstance(thing, type) and issubclass(thing, BaseException) and _has_a_home(thing):
            return NotImplemented  # by name, so that the caller's `except` knows it when it comes back
        return super().reducer_override(thing)


def _has_a_home(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    spec = getattr(module, "__spec__", None)
    importable = kind.__module__ != "__main__" and spec and kind.__module__ not in _always_by_value()
    return bool(importable) and getattr(module, kind.__qualname__, None) is kind


def _always_by_value() -> set[str]:
    return cloudpickle.list_registry_pickle_by_value() - {module.__name__ for module in _lent}


_lent: list[ModuleType] = []  # the modules that travel by value for the length of one pickling


@contextlib.contextmanager
def _own_modules_by_value() -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    for name, file in own_modules.loaded().items():
        module = sys.modules[name]
        if file.suffix == ".py" and getattr(module, "__name__", None) == name and name not in registered:
            cloudpickle.register_pickle_by_value(module)
            _lent.append(module)
    try:
        yield
    finally:
        while _lent:
            cloudpickle.unregister_pickle_by_value(_lent.pop())


def _dumps(thing: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(thing)
    return file.getvalue()


def _is_setting(value: Any) -> bool:
    """Whether it is the same in any process that has the same model. A path or a cache is not."""
    if isinstance(value, str):
        return "/" not in value and "\\" not in value
    if isinstance(value, tuple | list):
        return all(map(_is_setting, value))
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_setting(item) for key, item in value.items())
    return isinstance(value, bool | int | float | complex | np.number | np.ndarray | CodeType)


def _settings(thing: Any) -> Settings:
    with warnings.catch_warnings(action="ignore"):  # of the deprecated names that a package's code mentions
        read = {
            (f"{module}.{name}", id(value)): value
            for module, name, value in Snapshot(thing, users_only=True).settings
        }
    found: Settings = {}
    for (name, _), value in read.items():
        if not name.startswith("__main__.") and "._" not in name and _is_setting(value):
            found[name] = found.get(name, frozenset()) | {Snapshot(value).text}
    return found


def wrap(thing: Any, name: str, probe: Probe | None = None) -> bytes:
    """The thing as it stands, for `unwrap`. It raises what pickling raises. `probe` is called twice here."""
    with _registering:
        by_value, by_reference = None, _dumps(thing)
        with contextlib.suppress(Exception), _own_modules_by_value():  # a module may hold a lock or a file
            by_value = _dumps(thing)
    settings, answers = _settings(thing), []
    if probe:
        with contextlib.suppress(Exception):  # the run will meet this fault too, and report it
            answers = [probe(thing), probe(thing)]
        # What a call changes is a counter or a work array, and no setting.
        settings = dict(settings.items() & _settings(thing).items())
    by_value = None if by_value == by_reference else by_value
    sender = _PROCESS, os.getpid()
    parcel = Parcel(name, sender, by_value, by_reference, settings, probe, answers, uuid.uuid4().hex)
    return pickle.dumps(parcel)


def _agree(answers: list[Floats], own: list[Floats]) -> bool:
    """Whether each of the numbers that the original gave could have come from the copy."""
    theirs, ours = np.array(answers), np.array(own)
    if theirs.shape[1:] != ours.shape[1:]:
        return False
    with np.errstate(all="ignore"):
        finite = np.where(np.isfinite(ours), ours, np.nan)
        noise = np.nan_to_num(np.fmax.reduce(finite) - np.fmin.reduce(finite))
        close = np.isclose(theirs[:, None], ours, ROUNDING, NOISE_MARGIN * noise + 1e-12, equal_nan=True)
    return bool(close.any(axis=(0, 1)).all())


def _difference(parcel: Parcel, thing: Any) -> str | None:
    """How the copy differs from the original, if it does."""
    own: list[Floats] = []
    while parcel.probe and parcel.answers and not (own and _agree(parcel.answers, own)):
        if len(own) == ASKINGS:
            break
        own.append(parcel.probe(thing))
    for name, values in _settings(thing).items():
        if parcel.settings.get(name, values) != values:
            return f"{name} is different there"
    if own and not _agree(parcel.answers, own):
        here, there = (np.array2string(one[0].ravel(), threshold=6) for one in (parcel.answers, own))
        return f"it gives {there} there, and {here} here"
    return None


def _open(packed: bytes) -> Any:
    parcel: Parcel = pickle.loads(packed)
    # In the sender's own process, a class that came by value would overwrite the original's methods.
    if parcel.by_value and parcel.sender != (_PROCESS, os.getpid()):
        with contextlib.suppress(Exception):
            if _difference(parcel, thing := pickle.loads(parcel.by_value)) is None:
                return thing
    try:
        thing = pickle.loads(parcel.by_reference)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load {parcel.name}: {error}. Install what it lacks there."
        ) from error
    if difference := _difference(parcel, thing):
        raise InputError(
            f"A worker's copy of {parcel.name} is not the same as this process's: {difference}. A global or "
            "a file may have changed since it was imported or compiled. Pass such values in args, reload or "
            "recompile(), or use one process."
        )
    return thing


def unwrap(packed: bytes) -> Any:
    """The thing, checked. Each thread keeps its own copy, so that threads share no work array."""
    if not hasattr(_thread, "open"):
        _thread.open = functools.lru_cache(16)(_open)
    return _thread.open(packed)


def _owner(array: np.ndarray) -> np.ndarray:
    return _owner(array.base) if isinstance(array.base, np.ndarray) else array


def private_copy(thing: Any) -> Any:
    """A copy for another thread, with the same functions and its own arrays. Views of one array stay so."""
    snapshot = Snapshot(thing, users_only=True)
    memo = {id(function): function for function in snapshot.machine_code}
    for view in snapshot.arrays:
        owner = _owner(view)
        shared = any(other is not view and _owner(other) is owner for other in snapshot.arrays)
        if shared and view.size and view.flags.writeable and owner.flags.c_contiguous:
            memory = copy.deepcopy(owner, memo)
            offset = view.ctypes.data - owner.ctypes.data
            memo.setdefault(id(view), np.ndarray(view.shape, view.dtype, memory, offset, view.strides))
    return copy.deepcopy(thing, memo)
