"""`rdex sweep`: one output folder for each value of a parameter, and tables across them."""

import json
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from nbformat.v4 import new_markdown_cell, new_notebook

from rdexlib.base.checks import InputError
from rdexlib.base.paths import write_atomic
from rdexlib.batch import pages
from rdexlib.batch.folder import check_usable
from rdexlib.batch.plan import Plan, check_resources, make_plan
from rdexlib.batch.run import run
from rdexlib.parameters.typed import items, scalar
from rdexlib.report import table_formats
from rdexlib.report.verdicts import literal

MAX_VALUES = 100
GUARD = r"^'(?=\s*[=@+-])"


def make_plans(
    chapters: list[Path], given: dict[str, Any], only: str | None, name: str, values: str
) -> dict[str, Plan]:
    """A checked plan for each value. Chapters that lack the parameter are left out."""
    typed = items(f"[{values}]")
    if not 1 <= len(typed) <= MAX_VALUES:
        raise InputError(f"A sweep takes 1 to {MAX_VALUES} values, not {len(typed)}.")
    plans: dict[str, Plan] = {}
    for value in typed:
        plan = make_plan(chapters, given | {name.lower(): value}, only)
        plan = replace(plan, chosen=[chapter for chapter in plan.chosen if name in plan.values[chapter.stem]])
        if not plan.chosen:
            raise InputError(f"None of the chosen chapters has the parameter {name}.")
        if plan in plans.values():
            raise InputError(f"The sweep has the value {value} twice.")
        check_resources(plan)
        plans[value] = plan
    return plans


def _read_table(file: Path) -> pd.DataFrame:
    """A chapter's table with every digit, and without the apostrophes that guard its text in a CSV."""

    def cell(text: str) -> Any:
        value = scalar(text) if text else None
        if isinstance(value, str | bool) or text not in ("", repr(value)):  # no number is written 007 or 1.10
            return re.sub(GUARD, "", text)
        return value

    def column(texts: pd.Series) -> pd.Series:
        values = pd.Series([cell(text) for text in texts], dtype=object)
        return values.infer_objects() if len(set(map(type, values))) == 1 else values

    table = pd.read_csv(file, dtype=str, keep_default_na=False)
    table = pd.DataFrame({label: column(texts) for label, texts in table.items()})
    return table.rename(columns=lambda label: re.sub(GUARD, "", label.replace("Unnamed: ", "label ")))


def sweep(name: str, plans: dict[str, Plan], out: Path, with_pages: bool = True) -> list[str]:
    """Run each plan, write the tables across them, and name what failed."""
    folders: dict[str, Path] = {}
    for value in plans:
        folder = out / (f"{name}-" + re.sub(r"[^\w.+-]+", "_", value.lower()).strip("_.")[:60])
        while folder in folders.values():
            folder = folder.with_name(folder.name + "_")
        check_usable(folder)
        folders[value] = folder
    if any(out.glob("[!.]*")) and not any(out.glob(f"{name}-*/manifest.json")):
        raise InputError(f"{out} holds something other than a sweep of {name}. Choose another with --out.")

    failures, rows, stacks = [], {}, defaultdict[str, dict[str, pd.DataFrame]](dict)
    for value, plan in plans.items():
        folder = folders[value]
        failed = run(plan, folder, with_pages)
        failures += [f"{chapter} with {name}={value}" for chapter in failed]
        rows[value] = {"folder": folder.name, "failed": " ".join(failed) or "none"}
        for chapter in (notebook.stem for notebook in plan.chosen if notebook.stem not in failed):
            if (claims := folder / "claims" / f"{chapter}.json").exists():
                rows[value] |= {key: one["verdict"] for key, one in json.loads(claims.read_bytes()).items()}
            for file in sorted((folder / "tables" / chapter).glob("*.csv")):
                stacks[f"tables/{chapter}/{file.stem}"][value] = _read_table(file)

    tables = {"sweep": pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=name))}
    tables |= {key: pd.concat(stack, names=[name, None]).droplevel(1) for key, stack in stacks.items()}
    links = [f"- [{name} = {literal(value)}]({quote(f.name)}/index.html)" for value, f in folders.items()]
    body = [f"# A sweep of `{name}`", "\n".join(links)]
    for key, table in tables.items():
        write_atomic(out / f"{key}.csv", table_formats.to_csv(table).encode())
        write_atomic(out / f"{key}.tex", table_formats.to_latex(table).encode())
        markup = table_formats.to_html(table).replace("\n", " ")
        body += [f"## {literal(key)}", f'<div class="scrolls">{markup}</div>']
    if with_pages:
        pages.build(out, {"index": new_notebook(cells=[new_markdown_cell(text) for text in body])})
    print(table_formats.to_text(tables["sweep"].T))
    return failures
