"""Result files as the CEC 2026 competition asks for them, and the notes that we keep beside them."""

import io
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from rdexlib.base.checks import InputError
from rdexlib.base.paths import write_atomic
from rdexlib.study.layouts import CHECKPOINTS
from rdexlib.study.matrices import decode
from rdexlib.study.runs import Runs

NOTES = "rdexlib.json"  # by file name, what the layout has no room for: method, dim, instance and budget


def read_notes(content: bytes) -> dict[str, dict[str, Any]]:
    try:
        kinds = {"method": str, "dim": int, "instance": str, "max_evals": int}
        notes = json.loads(decode(content))
        return {name: {key: kind(notes[name][key]) for key, kind in kinds.items()} for name in notes}
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"{NOTES} is damaged ({error!r}). Mend it or remove it.") from error


def safe_name(text: str, otherwise: str) -> str:
    """The text as part of a file's name."""
    return re.sub(r"[^\w+.-]+", "-", text).strip(".-")[:60] or otherwise


def write_results(results: Iterable[Runs], folder: Path) -> list[Path]:
    """Write the competition's files. If a problem has several dimensions or instances, each gets a folder."""
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder.")
    results = list(results)
    apart = len({runs.problem for runs in results}) > len({runs.problem_name for runs in results})
    folders: dict[Path, list[Runs]] = {}
    for runs in results:
        place = folder / safe_name(f"D{runs.dim} {runs.instance}", "") if apart else folder
        folders.setdefault(place, []).append(runs)
    return [path for place, some in folders.items() for path in _write_folder(some, place)]


def _write_folder(results: Iterable[Runs], folder: Path) -> list[Path]:
    """The files at full precision, and beside them a note of what they cannot hold."""
    notes = read_notes((folder / NOTES).read_bytes()) if (folder / NOTES).exists() else {}
    owners = {name.lower(): note["method"] for name, note in notes.items()}
    plan = {}
    for runs in results:
        multi, rows = runs.track == "multi", CHECKPOINTS[runs.track] + 1
        number = re.fullmatch(r"MaOP(\d+)" if multi else r"C(\d+)", runs.problem_name)
        if not number or len(runs.evals) != rows:
            raise InputError(
                f"The competition's layout holds its own problems at {rows} checkpoints, not {runs.problem} "
                f"at {len(runs.evals)}. Use save() instead."
            )
        stem = safe_name(runs.method, "method")
        name = f"{stem}_CEC26_{'MOP' if multi else 'CSOP'}_F{int(number[1])}.txt"
        if (owner := owners.setdefault(name.lower(), runs.method)) != runs.method:
            raise InputError(f"{owner!r} and {runs.method!r} would share the file {name}. Rename one.")
        plan[folder / name] = runs
        budget = int(runs.evals[-1])
        notes[name] = {"method": runs.method, "dim": runs.dim, "instance": runs.instance, "max_evals": budget}
    write_atomic(folder / NOTES, json.dumps(notes, indent=1).encode())
    for path, runs in plan.items():
        table = runs.value.T
        if not multi:
            pairs = np.stack([np.where(runs.violation > 0, np.nan, runs.value).T, runs.violation.T], axis=2)
            table = np.column_stack([runs.evals, pairs.reshape(rows, -1)])
        text = io.StringIO()
        np.savetxt(text, table, fmt="%.17g", delimiter="\t")
        write_atomic(path, text.getvalue().replace("nan", "NaN").encode())
    return list(plan)
