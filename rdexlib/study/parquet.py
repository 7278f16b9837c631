"""Results as a Parquet file: one row a run, one row group for each method and problem."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from rdexlib.base.checks import InputError
from rdexlib.study.drafts import draft_of
from rdexlib.study.runs import Runs

FORMAT_VERSION = 1
LABELS = ("method", "problem", "dim", "instance", "track")
SCHEMA = pa.schema(
    [(name, pa.int64() if name == "dim" else pa.string()) for name in LABELS]
    + [("run", pa.int64()), ("seed", pa.int64()), ("evals", pa.list_(pa.int64()))]
    + [(name, pa.list_(pa.float64())) for name in ("value", "violation", "solution")]
    + [("solution_shape", pa.list_(pa.int64()))],
    metadata={"rdexlib.format": str(FORMAT_VERSION)},
)


def _table(runs: Runs) -> pa.Table:
    n = len(runs)
    columns: dict[str, Any] = {name: [getattr(runs, name)] * n for name in LABELS}
    columns |= {
        "run": np.arange(n),
        "seed": runs.seeds,
        "evals": [runs.evals] * n,
        "value": list(runs.value),
        "violation": list(runs.violation),
        "solution": [np.ravel(x) for x in runs.solutions] if runs.solutions else [None] * n,
        "solution_shape": [np.shape(x) for x in runs.solutions] if runs.solutions else [None] * n,
    }
    return pa.table(columns, schema=SCHEMA)


def save(results: Iterable[Runs], path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as runs.parquet.")
    options = {"compression": "zstd", "use_dictionary": list(LABELS), "write_page_checksum": True}
    with draft_of(path) as draft, pq.ParquetWriter(draft, SCHEMA, **options) as writer:
        for runs in results:
            writer.write_table(_table(runs))


def _runs(table: pa.Table) -> Iterator[Runs]:
    start = 0
    for labels, rows in groupby(zip(*(table[name].to_pylist() for name in LABELS), strict=True)):
        part = table.slice(start, len(list(rows)))
        start += len(part)
        value, violation = (np.stack(part[name].to_numpy()) for name in ("value", "violation"))
        shaped = zip(part["solution"].to_numpy(), part["solution_shape"].to_pylist(), strict=True)
        solutions = tuple(np.array(x).reshape(shape) for x, shape in shaped if shape is not None)
        evals, seeds = np.array(part["evals"][0].values), np.array(part["seed"])
        method, problem, dim, instance, track = labels
        yield Runs(method, problem, dim, instance, track, evals, value, violation, seeds, solutions)


def load(path: Path) -> list[Runs]:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        # Opened here, so that a damaged file is closed too: Windows cannot remove it while it is open.
        with path.open("rb") as stream, pq.ParquetFile(stream, page_checksum_verification=True) as file:
            version = (file.schema_arrow.metadata or {}).get(b"rdexlib.format", b"")
            if not version.isdigit():
                raise InputError(f"{path} is a Parquet file, but not one that Results.save wrote.")
            if int(version) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {int(version)}, and this rdexlib reads up to version "
                    f"{FORMAT_VERSION}. Upgrade rdexlib to read it."
                )
            return [runs for i in range(file.num_row_groups) for runs in _runs(file.read_row_group(i))]
    except InputError:
        raise
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        raise InputError(f"{path} is damaged, cut short or not a Parquet file: {error}") from error
