"""A parameter file or a NAME=VALUE, read as text. What a value means is for its parameter to decide."""

import itertools
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from rdexlib.base.checks import InputError
from rdexlib.parameters.typed import Bare, plain

MAX_BYTES = 100_000
MAX_VALUES = 20_000  # aliases let a small file stand for billions


def _name(text: str) -> str:
    return re.sub(r"[- ]", "_", plain(text).lower())


def _decoded(raw: bytes) -> str:
    try:
        # JSON's detector knows UTF-8, -16 and -32, with a byte-order mark or without.
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    text = re.sub("[\ufeff\u200b\x1a]", "", re.sub("\r+\n?", "\n", text))
    text = re.sub(r"[^\S\n]", " ", text.expandtabs(4))
    text = re.sub(r"(?m)^```\w* *$", "", text)  # pasted from Markdown
    if not text.strip():
        raise InputError("the file is empty.")
    return re.sub(r"(?m)^(\w+) *(?:=|:(?=\S)) *", r"\1: ", text)  # `runs = 3` and `runs:3`


def _value(node: yaml.Node, count: Iterator[int], top: bool = False) -> Any:
    """Scalars stay text, so that YAML makes no octal of 010, nor a date or a time of anything."""
    if next(count) > MAX_VALUES:
        raise InputError(f"it holds more than {MAX_VALUES} values.")
    if isinstance(node, yaml.ScalarNode):
        return node.value if node.style else Bare(node.value)
    if isinstance(node, yaml.SequenceNode):
        values: list[Any] = []
        for value in (_value(item, count) for item in node.value):
            last = values[-1] if values else None
            if isinstance(last, Bare) and isinstance(value, Bare) and last.count("(") > last.count(")"):
                values[-1] = Bare(f"{last}, {value}")  # YAML splits [cask(a=1, b=2)] at its comma
            else:
                values.append(value)
        return values
    mapping = {}
    for key, item in node.value:
        name = _value(key, count)
        if not isinstance(name, str):
            raise InputError(f"line {key.start_mark.line + 1} has a list or a mapping where a name belongs.")
        name = _name(name) if top else name
        if name in mapping:
            raise InputError(f"line {key.start_mark.line + 1} sets {name} a second time.")
        mapping[name] = _value(item, count)
    return mapping


def read_file(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    try:
        if len(raw) > MAX_BYTES:
            raise InputError(f"a parameter file may have {MAX_BYTES // 1000} kB at most.")
        nodes = [node for node in yaml.compose_all(_decoded(raw), yaml.BaseLoader) if node.value]
        if len(nodes) > 1 or not all(isinstance(node, yaml.MappingNode) for node in nodes):
            raise InputError("a parameter file is one list of lines such as `runs: 5`.")
        return _value(nodes[0], itertools.count(), top=True) if nodes else {}
    except yaml.MarkedYAMLError as error:
        marks = sorted({mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark})
        where = " to ".join(map(str, marks))
        tabs = " Some lines are indented with a tab: use spaces." * bool(re.search(rb"\n *\t", raw))
        raise InputError(f"{path}: line {where} is not valid YAML: {error.problem}.{tabs}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: this is not a text file.") from None
    except RecursionError:
        raise InputError(f"{path}: its values are nested too deeply.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_nested(name: str, text: str) -> Any:
    """The mapping or nested list in a text such as `{F: 0.5}`, `F=0.5, CR=1` or `[[1, 2], [3, 4]]`."""
    quoted_or_pair = r"""("[^"]*"|'[^']*')|((?:^|[{,])\s*[\w.-]+)\s*(?:=|:(?!//)) *"""
    spaced = re.sub(quoted_or_pair, lambda found: found[1] or f"{found[2]}: ", text.strip())
    if not spaced.startswith(("{", "[")):
        spaced = f"{{{spaced}}}" if re.match(r"[\w.-]+: ", spaced) else f"[{spaced}]"
    try:
        return _value(yaml.compose(spaced, yaml.BaseLoader), itertools.count())
    except (yaml.YAMLError, RecursionError):
        raise InputError(
            f"{name} takes a value such as {{a: 1, b: [2, 3]}} or [[1, 2]], not {text!r}."
        ) from None
    except InputError as error:
        raise InputError(f"In {name}, {error}") from None


def read_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"Write NAME=VALUE, as in runs=3, not {assignment!r}.")
        if _name(name) in values:
            raise InputError(f"{_name(name)} is given twice on the command line.")
        values[_name(name)] = Bare(value)
    return values


def _written(value: Any, scalar: Callable[[Any], str]) -> str:
    if isinstance(value, Mapping):
        return (
            "{" + ", ".join(f"{scalar(key)}: {_written(item, scalar)}" for key, item in value.items()) + "}"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_written(item, scalar) for item in value) + "]"
    return scalar(value)


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _python(value: Any) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    return _json(value) if isinstance(value, str) else repr(value)


def to_yaml(values: dict[str, Any]) -> str:
    """A parameter file that reads back as these values."""
    return "".join(f"{name}: {_written(value, _json)}\n" for name, value in values.items())


def to_python(values: dict[str, Any]) -> list[str]:
    """An assignment for each value, on one line."""
    return [f"{name} = {_written(value, _python)}" for name, value in values.items()]
