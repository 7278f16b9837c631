"""Numbers, lists and ranges, read as people type them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from rdexlib.base.checks import InputError, whole

MAX_ITEMS = 1000
SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
NOTHING = ("null", "none", "~")
_PUNCTUATION = str.maketrans("−‐–—“”‘’", "----\"\"''", "\u200b\ufeff")


class Bare(str):
    """Text as it was typed, without quotes. It may yet turn out to be a number, a switch or a list."""


def unquoted(text: str) -> str:
    """The text without the spaces and quotes around it, and otherwise as it was written."""
    return re.sub(r"""^(?:"([^"]*)"|'([^']*)'|“([^”]*)”|‘([^’]*)’)$""", r"\1\2\3\4", text.strip())


def plain(text: str) -> str:
    """The text without a word processor's dashes, spaces and quotes, nor quotes around it."""
    text = unicodedata.normalize("NFKC", text).translate(_PUNCTUATION).strip()
    return re.sub(r"""^(["'])([^"']*)\1$""", r"\2", text).strip()


def scalar(value: Any) -> Any:
    """A typed number or switch as an int, float or bool. Anything else comes back for its check to refuse."""
    if not isinstance(value, str):
        return value
    text = re.sub(r"(?<=\d) (?=\d{3}\b)", "", plain(value))
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return SWITCHES.get(text.lower(), value)


def items(value: Any, unquote: bool = True) -> list[Any]:
    """A list from a list, a single value, or text with commas. Commas in brackets or quotes do not split."""
    if not isinstance(value, str):
        return list(value) if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]
    parts, depth = [""], 0
    text = re.sub(r"^[\[(](.*)[\])]$", r"\1", unquoted(value), flags=re.S)
    for piece in re.findall(r"""(?<!\w)(?:"[^"]*"|'[^']*')(?!\w)|.""", text, flags=re.S):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece in (",", ";", "\n", "，", "；") and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    stripped = [part.strip() for part in parts if plain(part) or '"' in part or "'" in part]
    return [unquoted(part) if unquote and unquoted(part) != part else Bare(part) for part in stripped]


def as_written(value: Any, example: Any = None) -> Any:
    """A value of any shape, with its bare numbers and switches read, but where the example has text."""
    if isinstance(value, Mapping):
        known = example if isinstance(example, Mapping) else {}
        key_example = "" if known and all(isinstance(key, str) for key in known) else None
        # A word is a key's name, even `no` or `on`.
        keys = [as_written(key, "" if str(key).isalpha() else key_example) for key in value]
        return {key: as_written(item, known.get(key)) for key, item in zip(keys, value.values(), strict=True)}
    if isinstance(value, list | tuple):
        examples = list(example) if isinstance(example, list | tuple) else []
        if len(examples) != len(value):
            examples = (examples[:1] if len(set(map(type, examples))) == 1 else [None]) * len(value)
        return [as_written(item, its) for item, its in zip(value, examples, strict=True)]
    if type(example) in (int, float, bool) and not isinstance(scalar(value), str):
        return scalar(value)  # in quotes or not
    if not isinstance(value, Bare):
        return value
    if isinstance(example, str) or unquoted(value) != value.strip():
        return unquoted(value)
    if value.strip().lower() in ("", *NOTHING):
        return None
    if re.fullmatch(r"0\d+", value.strip()):
        return value.strip()  # 007 is a label
    read = scalar(value)
    return read.strip() if isinstance(read, str) else read


def problem_numbers(name: str, value: Any, count: int) -> list[int]:
    """The sorted numbers in `4`, `C04`, `1,4,12`, `1-28`, `all`, or a list of such."""
    text = ",".join(plain(str(item)) for item in items(value)).lower()
    chosen: set[int] = set()
    for part in re.sub(r"\s*(-|\.\.|\bto\b)\s*", "-", text).replace(",", " ").split():
        one = r"(?:c|f|maop)?(\d{1,9})(?:\.0+)?"
        match = re.fullmatch(f"{one}(?:-{one})?", f"1-{count}" if part == "all" else part)
        if not match:
            raise InputError(f"{name} takes problems such as 4, C04, 1,4,12 or 1-{count}, not {part!r}.")
        first, last = (whole(f"Each of {name}", int(n), 1, count) for n in (match[1], match[2] or match[1]))
        if first > last:
            raise InputError(f"The range {part} in {name} runs backwards. Write {last}-{first}.")
        chosen.update(range(first, last + 1))
    if not chosen:
        raise InputError(f"{name} names no problem.")
    return sorted(chosen)
