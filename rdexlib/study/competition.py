"""Result files of the CEC competitions: the layout that they ask for, and those that entrants publish."""

import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.checks import MAX_DIM, MAX_EVALS, InputError, whole
from rdexlib.base.paths import write_atomic
from rdexlib.study.matrices import decode, read_matlab, read_text
from rdexlib.study.results import Results, Runs

MAX_FILE_BYTES = 200 * 10**6
MAX_TOTAL_BYTES = 4 * 10**9
CHECKPOINTS = {"constrained": 2000, "multi": 500}  # after the start
NOTES = "rdexlib.json"  # by file name, what the layout has no room for: method, dim, instance and budget
FILE_NAME = re.compile(
    r"(?:(?P<method>.*?)[-_ ]+)??(?:CEC[-_ ]?\d+[-_ ](?P<track>CSOP|MOP)[-_ ])?"
    r"(?:F|C|MaOP)(?P<number>\d+)(?:[-_ ]D?(?P<dim>\d+)D?)?"
    r"(?: \(\d+\)| - Copy| copy)?(?:\.(?:txt|csv|tsv|dat|mat))+",
    re.IGNORECASE,
)


class _File(NamedTuple):
    path: PurePosixPath  # as messages give it
    size: int
    read: Callable[[], bytes]


def _files(path: Path, stack: ExitStack) -> Iterator[_File]:
    """The files of a folder or zip, at any depth, or one file with the notes beside it."""
    if path.is_file() and (path.suffix.lower() == ".zip" or zipfile.is_zipfile(path)):
        archive = stack.enter_context(zipfile.ZipFile(path))
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            yield _File(name, member.file_size, partial(archive.read, member))
        return
    if not path.exists():
        raise InputError(f"There is no file or folder {path}.")
    root, found = (path, path.rglob("*")) if path.is_dir() else (path.parent, [path, path.with_name(NOTES)])
    for file in filter(Path.is_file, found):
        yield _File(PurePosixPath(*file.relative_to(root).parts), file.stat().st_size, file.read_bytes)


def _split_evals(table: np.ndarray, track: str) -> tuple[np.ndarray | None, np.ndarray]:
    """The column of evaluations, if there is one, and the runs' columns."""
    first = table[:, 0]
    counts = np.isfinite(first).all() and (first == first.round()).all() and (first[1:] >= first[:-1]).all()
    if track == "multi":
        has_evals = counts and first[-1] > first[0]
    else:
        has_evals = table.shape[1] % 2 == 1
        if has_evals and not (counts and 1 <= first[-1] <= MAX_EVALS):
            raise InputError("it has an odd number of columns, but the first does not count evaluations")
        if not has_evals and counts and first[0] >= 0 and (first[2:] > first[1:-1]).all():
            raise InputError("after its column of evaluations, values and violations do not pair up")
    if has_evals and table.shape[1] == 1:
        raise InputError("it holds evaluations and no runs")
    return (first.astype(np.int64), table[:, 1:]) if has_evals else (None, table)


def _traces(table: np.ndarray, track: str, start_required: bool) -> tuple[Any, np.ndarray, np.ndarray]:
    """Evaluations (None if not given), values and violations, with a first checkpoint even if it is NaN."""
    count = CHECKPOINTS[track]
    if len(table) not in (count, count + 1):
        cause = "It may be truncated" if len(table) < count else "It may have been written twice"
        raise InputError(f"it has {len(table)} rows, where the {track} track has {count + 1}. {cause}")
    evals, table = _split_evals(table, track)
    if len(table) == count:
        if evals is not None and evals[0] <= 1 < evals[1]:
            raise InputError(f"it has the starting row but only {count} rows in all, so it is truncated")
        if evals is None and start_required:
            raise InputError(
                f"it has {count} rows, where its name promises {count + 1}, so it may be truncated. If it "
                "only lacks the starting row, name it like Method_MaOP1.txt"
            )
        table = np.vstack([np.full(table.shape[1], np.nan), table])
        evals = None if evals is None else np.insert(evals, 0, 1)
    if track == "multi":
        value, violation = table.T.copy(), np.zeros(table.T.shape)
    else:
        value, violation = table.T[0::2].copy(), table.T[1::2].copy()
    for fault, cause in (
        (
            violation < 0,
            "a negative violation. A signed sum of constraints cannot tell feasible from infeasible",
        ),
        (np.isnan(violation), "no violation"),
        (np.isnan(value) & (violation == 0), "no value, though nothing is violated"),
        ((value < 0) & (track == "multi"), "a negative IGD"),
    ):
        if fault[:, 1:].any():
            run, checkpoint = np.argwhere(fault[:, 1:])[0] + 1
            raise InputError(f"at checkpoint {checkpoint}, run {run} has {cause}")
    if track == "multi":  # entrants may give each checkpoint's IGD, not the lowest so far
        value[:, 1:] = np.minimum.accumulate(value[:, 1:], axis=1)
    return evals, value, violation


def _read(file: _File, name: re.Match[str], known: dict[str, Any]) -> Runs:
    table = (read_matlab if file.path.suffix.lower() == ".mat" else read_text)(file.read())
    marked = (name["track"] or "").upper()
    multi = marked == "MOP" or (not marked and re.search(r"(?i)(^|[-_ ])Ma?OP[-_ \d]", file.path.name))
    track, number = "multi" if multi else "constrained", int(name["number"])
    if not 1 <= number <= (10 if multi else 28):
        raise InputError(f"the {track} track has no problem {number}")
    if min(table.shape) > 1 and table[0, 0] in (0, 1) and (np.diff(table[:, 0]) == 1).all():
        table = table if table[-1, 0] == known.get("max_evals") else table[:, 1:]  # the rows' numbers
    evals, value, violation = _traces(table, track, start_required=marked == "MOP")

    # What neither the caller, the notes nor the file tells is taken from the competition's rules.
    dim, budget = known.get("dim", 0), known.get("max_evals")
    if evals is None:
        dim = dim or (0 if multi or budget else 30)
        budget = budget or (100_000 if multi else 20_000 * dim)
        evals = np.maximum(1, -(-budget * np.arange(value.shape[1]) // CHECKPOINTS[track]))
    elif budget not in (None, evals[-1]):
        raise InputError(f"it ends at {evals[-1]} evaluations, not at {budget}")
    problem = f"MaOP{number}" if multi else f"C{number:02}"
    labels = (known["method"], problem, dim, known.get("instance", "official"), track)
    return Runs(*labels, evals, value, violation, np.full(len(value), -1))


def _notes(content: bytes) -> dict[str, dict[str, Any]]:
    try:
        kinds = {"method": str, "dim": int, "instance": str, "max_evals": int}
        notes = json.loads(decode(content))
        return {name: {key: kind(notes[name][key]) for key, kind in kinds.items()} for name in notes}
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"{NOTES} is damaged ({error!r}). Mend it or remove it.") from error


def _choose(path: Path, files: list[_File], method: str | None, dim: int | None) -> list[Any]:
    """The result files to read, each with its parsed name and what is known about it."""
    files = [
        file for file in files if not any(part.startswith((".", "__MACOSX")) for part in file.path.parts)
    ]
    files = [file for file in files if file.path.name == NOTES or FILE_NAME.fullmatch(file.path.name)]
    for file in files:
        if file.size > MAX_FILE_BYTES:
            raise InputError(f"{file.path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    if sum(file.size for file in files) > MAX_TOTAL_BYTES:
        raise InputError(f"{path} holds more than the limit of {MAX_TOTAL_BYTES // 10**9} GB of results.")
    notes = {file.path.parent: _notes(file.read()) for file in files if file.path.name == NOTES}
    chosen = []
    for file in files:
        if name := FILE_NAME.fullmatch(file.path.name):
            known = {"method": name["method"] or file.path.parent.name or path.resolve().stem}
            known |= {"dim": int(name["dim"] or 0)} | notes.get(file.path.parent, {}).get(file.path.name, {})
            if dim is None or known["dim"] in (0, dim):
                chosen.append((file, name, known))
    if not chosen:
        raise InputError(
            f"{path} has no result files{f' for D = {dim}' if dim else ''}. Their names must give "
            "the problem, as in Team_CEC26_CSOP_F4.txt, Team_F4_D30.txt or Team_MaOP4.mat."
        )
    methods = sorted({known["method"] for _, _, known in chosen})
    if method is not None and len(methods) > 1:
        if method not in methods:
            raise InputError(
                f"{path} holds {', '.join(methods)}. Name one of them as method, or none for all."
            )
        chosen = [entry for entry in chosen if entry[2]["method"] == method]
    return sorted(chosen, key=lambda entry: (entry[2]["method"], int(entry[1]["number"]), entry[0].path))


def read_results(
    path: str | os.PathLike[str],
    method: str | None = None,
    *,
    dim: int | None = None,
    max_evals: int | None = None,
    instance: str | None = None,
) -> Results:
    """Read a competition's result files from a folder, a zip or one file.

    method: the name to give the runs; by default the start of the files' names. Among several, it picks one.
    dim: the dimension, where the files do not tell. Among several, it picks one.
    max_evals, instance: where they are not the competition's (20000·D or 100000, and "official").
    """
    path = Path(path).expanduser()
    given = {
        "method": method,
        "dim": None if dim is None else whole("dim", dim, 1, MAX_DIM),
        "max_evals": None if max_evals is None else whole("max_evals", max_evals, 1, MAX_EVALS),
        "instance": instance,
    }
    found: dict[tuple[str, str], tuple[_File, Runs]] = {}
    try:
        with ExitStack() as stack:
            for file, name, known in _choose(path, list(_files(path, stack)), method, dim):
                try:
                    runs = _read(file, name, known | {key: value for key, value in given.items() if value})
                except InputError as error:
                    raise InputError(f"Cannot use {file.path}: {error}.") from None
                other, _ = found.setdefault((runs.method, runs.problem), (file, runs))
                if other is not file:
                    raise InputError(
                        f"{other.path} and {file.path} both hold {runs.method} on {runs.problem}. Remove "
                        "one, or choose with dim= if they differ in that."
                    )
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"Cannot read {path}, which may be truncated, damaged or locked: {error}") from error
    return Results(runs for _, runs in found.values())


def write_results(results: Results, folder: Path) -> list[Path]:
    """Write the competition's files at full precision, and note beside them what they cannot hold."""
    multi, rows = results.track == "multi", CHECKPOINTS[results.track] + 1
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder.")
    notes = _notes((folder / NOTES).read_bytes()) if (folder / NOTES).exists() else {}
    owners = {name.lower(): note["method"] for name, note in notes.items()}
    plan = {}
    for runs in results:
        number = re.fullmatch(r"MaOP(\d+)" if multi else r"C(\d+)", runs.problem)
        if not number or len(runs.evals) != rows:
            raise InputError(
                f"The competition's layout holds its own problems at {rows} checkpoints, not {runs.problem} "
                f"at {len(runs.evals)}. Use save() instead."
            )
        stem = re.sub(r"[^\w+.-]+", "-", runs.method).strip(".-")[:60] or "method"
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
