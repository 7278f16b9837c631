"""`rdex score`: result files from several sources, pooled and scored."""

import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from rdexlib.base.checks import InputError
from rdexlib.scoring.uscore import u_score
from rdexlib.study.competition import read_results
from rdexlib.study.results import Results


def _read(source: str, options: dict[str, Any]) -> Results:
    name, _, rest = source.partition("=") if "=" in source and not Path(source).exists() else ("", "", source)
    path = Path(os.path.expanduser(rest))
    if path.suffix.lower() != ".parquet":
        return read_results(path, name or None, **options)
    results = Results.load(path)
    if name and len(results.methods) == 1:
        return results.rename({results.methods[0]: name})
    return results.select(methods=name or None)


def score_files(sources: list[str], digits: int, **options: Any) -> pd.DataFrame:
    """The U-scores, best first, on the problems that every method covers."""
    studies = [_read(source, options) for source in sources]
    methods = [method for study in studies for method in study.methods]
    for method in methods:
        if methods.count(method) > 1:
            raise InputError(f"Two sources hold a method named {method!r}. Name each, as in NAME=PATH.")
    results = Results(runs for study in studies for runs in study)
    common = [name for name in results.problems if all((method, name) in results for method in methods)]
    if not common:
        raise InputError("These results have no problem in common.")
    if left_out := [name for name in results.problems if name not in common]:
        print(f"Left out, as some methods lack them: {', '.join(left_out)}", file=sys.stderr)
    results = results.select(problems=common)
    table = u_score(results, digits=digits)
    table["runs"] = [sum(len(results[method, name]) for name in common) for method in table.index]
    if len(methods) == 1:
        print("A method alone is scored only against its own runs. Give another PATH.", file=sys.stderr)
    elif table["runs"].nunique() > 1:
        print("The numbers of runs differ, and more runs collect more points.", file=sys.stderr)
    return table.sort_values("total", ascending=False, kind="stable")
