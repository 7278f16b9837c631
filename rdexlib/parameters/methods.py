"""A method as a parameter names it: a preset, a name in a file, or someone's result files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from rdexlib.base import places
from rdexlib.base.checks import InputError, unknown
from rdexlib.parameters.typed import items, plain, scalar, unquoted
from rdexlib.solvers import named

LABEL = re.compile(r"(?!_)[\w .,=+/()'%-]{1,60}(?<!_)")  # nothing that Markdown, HTML or TeX would act on
FILE_OPTIONS = ("label", "dim", "max_evals", "instance")


@dataclass(frozen=True)
class ResultFiles:
    """A rival of which there are runs, and no program."""

    name: str
    track: str
    results: Any


def _is_preset(name: str) -> bool:
    from rdexlib.solvers.methods import MODULES

    return plain(name).lower() in MODULES


def names_results(name: str) -> bool:
    """Whether a name is that of a folder or file of results. A preset's name always means the preset."""
    if not name or _is_preset(name) or named.is_reference(name) or named.is_file(name):
        return False
    return places.find(name) is not None or name.lower().endswith((".zip", ".parquet", "/", "\\"))


def _name(text: Any) -> str:
    name = unquoted(str(text))
    if named.is_reference(name):
        return ":".join(named.split(name))
    if named.is_file(name):
        raise InputError(f"Say which method of {name} is meant, as in {name}:mine.")
    return name if names_results(name) else plain(name).lower()


def _call(text: str) -> dict[str, Any] | None:
    """The parts of `cask(archive_size=20)` or of `{name: cask}`. A file's path may have brackets too."""
    call = re.fullmatch(r"([^{]*?\.py:[\w.]+ *)\((.*)\)", unquoted(text), flags=re.S)
    call = call or re.fullmatch(r"([^({]*)[({](.*)[)}]", plain(text), flags=re.S)
    if not call or names_results(unquoted(text)):
        return None
    pairs = [["name", call[1]]] if call[1] else []
    pairs += [re.split(r"\s*[=:]\s*", part, maxsplit=1) for part in items(call[2], unquote=False)]
    if any(len(pair) != 2 for pair in pairs) or len({pair[0] for pair in pairs}) < len(pairs):
        raise InputError(f"Give each option once, as in cask(archive_size=20), not as in {text!r}.")
    return dict(pairs)


def method_entry(value: Any) -> Any:
    """`CASK` as "cask"; `cask(archive_size=20)` or a mapping as {"name": "cask", "archive_size": 20}."""
    if isinstance(value, str):
        value = _call(value) or {"name": value}
    if not isinstance(value, Mapping):
        return value  # a Method or a function, set in the notebook itself
    if len(value) == 1:
        ((key, inner),) = value.items()
        if isinstance(inner, Mapping):
            return method_entry({"name": key, **inner})
        if named.is_file(str(key)):  # YAML's reading of `myde.py: mine`
            return method_entry(f"{key}:{inner}")
    folded = {key: re.sub(r"[- ]", "_", plain(str(key))) for key in value}
    options = {folded[key].lower(): option for key, option in value.items()}
    if "name" not in options:
        raise InputError(f"A method needs a name, as in {{name: cask, archive_size: 20}}, not {value!r}.")
    entry = {"name": _name(options["name"])}
    if "label" in options:
        entry["label"] = plain(str(options["label"]))
        if not LABEL.fullmatch(entry["label"]):
            raise InputError(
                f"A label has up to 60 letters, digits, spaces and _.,=+/()'%-, unlike {entry['label']!r}."
            )
    for key, option in value.items():
        if folded[key].lower() not in ("name", "label"):
            name = folded[key] if named.is_reference(entry["name"]) else folded[key].lower()  # F₀ is not f₀
            if name in entry:
                raise InputError(f"{entry['name']} is given its option {name} twice.")
            number = scalar(option)
            entry[name] = unquoted(number) if isinstance(number, str) else number
    return entry if len(entry) > 1 else entry["name"]


@lru_cache(maxsize=8)
def _read(path: Path, stamps: tuple[Any, ...], label: str | None = None, **settings: Any) -> ResultFiles:
    from rdexlib.study.competition import read_results
    from rdexlib.study.results import Results

    if path.suffix.lower() != ".parquet":
        results = read_results(path, label, **settings)
    elif len((results := Results.load(path)).methods) == 1:
        results = results.rename({results.methods[0]: label or results.methods[0]})
    else:
        results = results.select(methods=label)
    if len(results.methods) > 1:
        first = results.methods[0]
        raise InputError(
            f"{path.name} holds {', '.join(results.methods)}. Pick one, as in {path.name}(label={first})."
        )
    return ResultFiles(results.methods[0], results.track, results)


def _result_files(name: str, options: dict[str, Any]) -> ResultFiles:
    if not (path := places.find(name)):
        raise places.not_found(name)
    for option in options.keys() - FILE_OPTIONS:
        raise unknown("setting of result files", option, FILE_OPTIONS)
    if any(isinstance(value, list | dict) for value in options.values()):
        raise InputError(f"Each setting of {name} takes one value.")
    stamps = tuple((file, file.stat().st_mtime_ns, file.stat().st_size) for file in places.files_in(path))
    return _read(path, stamps, **options)


def as_method(entry: Any) -> Any:
    """The Method that a checked entry stands for, or its ResultFiles."""
    from rdexlib.solvers.methods import method

    options = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
    name = options.pop("name")
    if isinstance(name, str) and names_results(name):
        return _result_files(name, options)
    return method(name, **options)
