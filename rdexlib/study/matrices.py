"""A table of numbers from a text or MATLAB file, however it was saved."""

import codecs
import csv
import io
import re

import numpy as np

from rdexlib.base.checks import InputError

MISSING = re.compile(r"|[-+]?nan\(\w*\)|-?1\.#(qnan|ind)0*|#?n/?a|#num!|null|none", re.IGNORECASE)


def decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"  # a legacy code page spells numbers the same way
    return content.decode(encoding, "replace").replace("\ufeff", "")


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip("\ufffd \t'\"")
        try:
            return np.nan if MISSING.fullmatch(cell) else float(cell.lower().replace("d", "e"))
        except ValueError:
            return None


def _separator(line: str) -> str | None:
    """None stands for runs of blanks. A comma separates only when nothing else does."""
    for mark in ";|":
        if mark in line:
            return mark
    if not re.search(r"[^,\s]\s+[^,\s]", line):
        return ","
    return "\t" if "\t" in line and not re.search(r"\S +\S", line) else None


def read_text(content: bytes) -> np.ndarray:
    """The numbers of a text file. Titles and headings above them, comments and empty lines are skipped."""
    text = decode(content).replace("\u2212", "-").replace("\x1a", "")
    lines = [
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(" \t\xa0,;|\"'") and not re.match(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)", line)
    ]
    if not lines:
        raise InputError("it is empty")
    mark = _separator(lines[len(lines) // 2][1])
    rows: dict[int, list[float | None]] = {}
    commas = points = 0  # a line with each kind of decimal mark
    for number, line in lines:
        if '"' in line and mark:
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        else:
            cells = line.split(mark)
        while cells and not cells[-1].strip():
            cells.pop()
        row = [_number(cell.replace(",", ".")) for cell in cells]
        if None in row:
            numbered = row[0] is None and all(x is None or x != x or x % 1 == 0 for x in row)
            if not rows and (numbered or 2 * row.count(None) >= len(row)):
                continue  # a title or headings
            cell = cells[row.index(None)][:30]
            raise InputError(f"line {number} has {cell!r}, not a plain number without thousands separators")
        joined = "".join(cells)
        commas, points = commas or number * ("," in joined), points or number * ("." in joined)
        if commas and points:
            raise InputError(
                f"line {commas} has a comma within a number and line {points} a point, so the decimal mark "
                "is ambiguous. Save it without thousands separators"
            )
        rows[number] = row
    if not rows:
        raise InputError("it holds no rows of numbers")
    width = len(list(rows.values())[len(rows) // 2])
    for number, row in rows.items():
        if len(row) != width:
            raise InputError(f"line {number} has {len(row)} numbers, not {width}. It may be truncated")
    if mark == "," and width == 2 and not (commas or points):
        raise InputError("its commas may be decimal marks or separators. Save it with decimal points")
    table = np.array(list(rows.values()), dtype=float)
    if width > 2 and (np.diff(table[0, 1:]) == 1).all() and table[0, 1] <= 2 and not table[0, 0] > 1:
        table = table[1:]  # headings that are the columns' numbers
    return table


def read_matlab(content: bytes) -> np.ndarray:
    """The matrix `output` of a MATLAB file, or its only matrix."""
    from scipy.io import loadmat

    try:
        variables = loadmat(io.BytesIO(content))
    except NotImplementedError:
        raise InputError("it is a MATLAB 7.3 file. Save it again with the option -v7") from None
    except Exception as error:  # SciPy raises many kinds
        raise InputError(f"it is truncated, damaged or not a MATLAB file ({error})") from error
    tables = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "fiu" and value.size > 1
    }
    if "output" not in tables and len(tables) != 1:
        raise InputError(f"it needs one matrix of numbers, or one named 'output', but has {list(tables)}")
    return tables.get("output", next(iter(tables.values()))).astype(float)
