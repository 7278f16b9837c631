"""Results as one long CSV table, for R, a spreadsheet or any tool that takes tidy data."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from rdexlib.base.checks import InputError
from rdexlib.study.drafts import draft_of
from rdexlib.study.runs import Runs

SCHEMA = pa.schema(
    [("method", pa.string()), ("problem", pa.string()), ("dim", pa.int64()), ("instance", pa.string())]
    + [(name, pa.int64()) for name in ("run", "seed", "checkpoint", "evals")]
    + [("value", pa.float64()), ("violation", pa.float64())]
)


def _inert(text: str) -> str:
    """A label that a spreadsheet would run gets a leading apostrophe."""
    return f"'{text}" if re.match(r"\s*[=@+-]", text) else text


def _table(runs: Runs, changes_only: bool) -> pa.Table:
    kept = np.ones(runs.value.shape, bool)
    if changes_only:
        pairs = np.stack([runs.value, runs.violation])
        before, after = pairs[..., :-2], pairs[..., 1:-1]
        kept[:, 1:-1] = ((before != after) & ~(np.isnan(before) & np.isnan(after))).any(axis=0)
    run, checkpoint = np.nonzero(kept)
    labels = [_inert(runs.method), _inert(runs.problem), runs.dim, _inert(runs.instance)]
    numbers = [
        run,
        runs.seeds[run],
        checkpoint,
        runs.evals[checkpoint],
        runs.value[kept],
        runs.violation[kept],
    ]
    columns = [pa.repeat(label, len(run)) for label in labels] + [
        pa.array(x, from_pandas=True) for x in numbers
    ]
    return pa.table(columns, schema=SCHEMA)


def write(results: Iterable[Runs], path: Path, changes_only: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as runs.csv.")
    with draft_of(path) as draft, csv.CSVWriter(str(draft), SCHEMA) as writer:
        for runs in results:
            writer.write_table(_table(runs, changes_only))
