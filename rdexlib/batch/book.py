"""An output folder as a book: its front page, for a browser and for GitHub, and then all its pages."""

import base64
import html
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
from nbformat.v4 import new_markdown_cell, new_notebook

from rdexlib.base.paths import write_atomic
from rdexlib.batch import page_source, pages, rerun
from rdexlib.batch.folder import OPENING, read_manifest
from rdexlib.report.verdicts import literal

TITLE = "# The RDEx notebooks"
QUESTION = "How do the RDEx solvers work, and what is each of their ideas worth?"


def _opening(folder: Path, chapters: list[str]) -> list[Any]:
    """The question, the picture and the findings: chapter 00's cells tagged `front-page`, without code."""
    first = next((name for name in chapters if name.startswith(OPENING)), "")
    fresh = nbformat.read(folder / f"{first}.ipynb", as_version=4).cells if first else []
    cells = [cell for cell in fresh if "front-page" in page_source.tags(cell)]
    for cell in cells:
        cell.metadata = {"tags": ["remove-input"]}
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\A# .*", "", cell.source)
            cell.source = cell.source.replace("](#", f"]({quote(first)}.ipynb#")
    return cells or [new_markdown_cell(QUESTION)]


def _as_markdown(folder: Path, cells: list[Any]) -> str:
    """The cells as GitHub can show them, with their figures in files."""
    parts, count = [], 0
    for cell in cells:
        parts += [page_source.with_pictures(cell, "data:")] if cell.cell_type == "markdown" else []
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "image/png" in data:
                count += 1
                write_atomic(folder / f"cover-{count}.png", base64.b64decode(data["image/png"]))
                parts.append(f"![{literal(data.get('text/plain', ''))}](cover-{count}.png)")
            else:
                parts.append(data.get("text/markdown") or data.get("text/html", ""))
    return "\n\n".join(part.strip() for part in parts if part.strip()) + "\n"


def _ways_in(manifest: dict[str, Any]) -> str:
    values, chapters = manifest["parameters"], manifest["chapters"]
    links = {name: f"[{literal(one['title'])}]({quote(name)}.ipynb)" for name, one in chapters.items()}
    own = next((f"[chapter {n[:2]}]({quote(n)}.ipynb)" for n in links if "your_problem" in n), "chapter 13")
    lines = [
        "## Three ways in\n",
        f"- **Read.** Begin with {next(iter(links.values()), 'chapter 00')}. Every figure and verdict was "
        "computed by the code on its page.",
        f"- **Rerun.** {rerun.advice(manifest)}",
        f"- **Solve your own.** One call does it, `rx.minimize(fun, bounds, constraints=[...])`: see {own}.",
        "\n## Contents\n",
    ]
    for name, link in links.items():
        note = " **(made earlier, with other parameters, sources or verdicts)**"
        lines.append(f"- {link}{'' if chapters[name]['current'] else note}")
    lines += [f"- **{literal(name)} failed** at {literal(why)}" for name, why in manifest["failed"].items()]
    budget = values["dim"] * values["evals_per_dim"]
    lines.append(
        f"\n## This run\n\nVariables: {values['dim']}. Problems: {len(values['problems'])}, "
        f"{values['instance']}. Runs on each: {values['runs']}, of {budget:,} "
        f"evaluations. Seed: {values['seed']}. [parameters.yaml](parameters.yaml) has every setting, and "
        "[manifest.json](manifest.json) records the seeds, versions and data."
    )
    return "\n".join(lines)


def _downloads(folder: Path, chapters: list[str]) -> str:
    lines = []
    for name in chapters:
        links = [page_source.file_links(folder, saved) for saved in page_source.saved_in(folder, name)]
        written = [
            path.relative_to(folder).as_posix() for path in sorted((folder / "files" / name).glob("*"))
        ]
        links += [f'<a href="{quote(path)}">{html.escape(Path(path).name)}</a>' for path in written]
        lines += [f"<li><b>{name[:2]}</b> · {' · '.join(filter(None, links))}</li>"] if links else []
    listing = "".join(lines)
    return listing and f"<details><summary>Tables and figures, as files</summary><ul>{listing}</ul></details>"


def write(folder: Path, with_pages: bool = True) -> None:
    """Write README.md, and the pages of all the chapters in the folder."""
    manifest = read_manifest(folder)
    names = [name for name in manifest["chapters"] if (folder / f"{name}.ipynb").exists()]
    cells = [new_markdown_cell(TITLE), *_opening(folder, names), new_markdown_cell(_ways_in(manifest))]
    write_atomic(folder / "README.md", _as_markdown(folder, cells).encode())
    if with_pages:
        front = new_notebook(cells=[*cells, new_markdown_cell(_downloads(folder, names))])
        notebooks = {name: nbformat.read(folder / f"{name}.ipynb", as_version=4) for name in names}
        pages.build(folder, notebooks | {"index": front})
