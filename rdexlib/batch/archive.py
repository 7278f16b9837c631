"""`rdex export`: an output folder as one supplementary archive."""

import ast
import base64
import re
import shutil
import tempfile
import uuid
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import nbformat

from rdexlib.base.checks import InputError
from rdexlib.base.paths import write_atomic
from rdexlib.base.places import SOURCES, files_in, shipped
from rdexlib.batch import book, companions, origins, pages, provenance, rerun
from rdexlib.batch.folder import parts, read_manifest, run_files
from rdexlib.report.verdicts import literal

NAME_ARGUMENT = {
    "figure": 1,
    "slider": 1,
    "animate": 3,
}  # where these methods of a Chapter take a file's name


def _source(executed: Path) -> str:
    """The notebook that was run, so that the archive repeats the user's edits too."""
    notebook = nbformat.read(executed, as_version=4)
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", [])]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return nbformat.writes(notebook)


def _figure_names(source: str) -> list[str]:
    """The names that a cell spells out for its figures, in order."""
    try:
        calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    except SyntaxError:
        return []
    names = []
    for call in sorted(calls, key=lambda call: call.lineno):
        position = NAME_ARGUMENT.get(ast.unparse(call.func).removeprefix("ch."), len(call.args))
        names += [
            str(one.value) for one in call.args[position : position + 1] if isinstance(one, ast.Constant)
        ]
    return names


def _figures(executed: Path) -> Iterator[tuple[str, bytes]]:
    """Each picture in a notebook, under its own name where the notebook tells it, and else numbered."""
    taken: list[str] = []
    for cell in nbformat.read(executed, as_version=4).cells:
        shown = [output for output in cell.get("outputs", []) if "image/png" in output.get("data", {})]
        spelt = _figure_names(cell.source) if shown else []
        for position, output in enumerate(shown):
            name = output.get("metadata", {}).get("rdex", {}).get("saved", "").rpartition("/")[2]
            name = name or (spelt[position] if len(spelt) == len(shown) else "")
            taken.append(
                name
                if re.fullmatch(r"\w[\w .+-]*", name) and name not in taken
                else f"figure_{len(taken) + 1}"
            )
            yield taken[-1], base64.b64decode(output["data"]["image/png"])


def _manual(notebooks: list[Path]) -> list[Path]:
    """The manual's pages that the chapters cite, and those to which these lead."""
    cited = {name for file in notebooks for name in re.findall(r"docs/([\w-]+\.md)", file.read_text("utf-8"))}
    found: set[Path] = set()
    while waiting := {page for name in cited if (page := shipped() / "docs" / name).is_file()} - found:
        found |= waiting
        cited = {
            name for page in waiting for name in re.findall(r"\]\(([\w-]+\.md)", page.read_text("utf-8"))
        }
    return sorted(found)


def _check(folder: Path, manifest: dict[str, Any], target: Path) -> None:
    chapters = manifest["chapters"]
    unfit = {name: "failed" for name in manifest["failed"]}
    for name, entry in chapters.items():
        if edits := origins.edited(folder, name, entry):
            unfit.setdefault(name, f"{', '.join(edits[:5])} edited since")
        elif not entry["current"]:
            unfit.setdefault(name, "made with other parameters, sources or verdicts")
    if unfit or not chapters:
        listed = ", ".join(f"{name} ({why})" for name, why in sorted(unfit.items()))
        raise InputError(
            f"{folder} cannot be exported, as its parameter file would not reproduce it. These chapters "
            f"failed or are out of date: {listed or 'all'}. Run them again."
        )
    for name in ["parameters.yaml", *(f"{chapter}.ipynb" for chapter in chapters)]:
        if not (folder / name).is_file():
            raise InputError(f'{folder} lacks {name}. Make it again with `rdex run ... --out "{folder}"`.')
    if target.suffix.lower() != ".zip":
        raise InputError(f"The archive's name must end in .zip, unlike {target}.")


def _contents(folder: Path, manifest: dict[str, Any]) -> dict[str, Path]:
    """The files that belong to an output folder, by name."""
    names = ["manifest.json", "parameters.yaml", "README.md", *run_files(manifest), *pages.SHARED_FILES]
    names += [companions.KEPT, *(file.name for file in folder.glob("cover-*.png"))]
    for name, entry in manifest["chapters"].items():
        names += [
            *parts(name),
            *entry.get("linked", []),
            *(f"{SOURCES}/{one}" for one in entry.get("sources", {})),
        ]
    files = (file for name in names for file in files_in(folder / name) if file.is_file())
    return {file.relative_to(folder).as_posix(): file for file in files}


def _completed(
    files: dict[str, Path], manifest: dict[str, Any], scratch: Path
) -> tuple[dict[str, Path], bool]:
    """With the pages and figures that git leaves out, and whether any figure came out of a notebook."""
    chapters = manifest["chapters"]
    bare = [name for name in chapters if not any(file.startswith(f"figures/{name}/") for file in files)]
    figures = {
        f"figures/{name}/{one}.png": png for name in bare for one, png in _figures(files[f"{name}.ipynb"])
    }
    if not figures and {"README.md", "index.html", *(f"{name}.html" for name in chapters)} <= files.keys():
        return files, False
    for name, file in files.items():
        if not name.startswith("runs/"):
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, scratch / name)
    for name, png in figures.items():
        write_atomic(scratch / name, png)
    book.write(scratch)
    return files | _contents(scratch, manifest), bool(figures)


def _some(names: Iterable[str]) -> str:
    names = sorted(set(names))
    return ", ".join(names[:20]) + f", and {len(names) - 20} more" * (len(names) > 20)


def _gaps(manifest: dict[str, Any], files: dict[str, Path], extracted: bool) -> Iterator[str]:
    """What the archive lacks, a sentence each."""
    chapters = manifest["chapters"].values()

    def listed(key: str) -> set[str]:
        return {name for chapter in chapters for name in chapter.get(key, [])}

    if runs := run_files(manifest) - files.keys():
        yield (
            f"The runs are left out, as the folder lacks {len(runs)} of the files of runs/. To make them, "
            f"type in the unpacked archive: {', then '.join(rerun.commands(manifest))}"
        )
    if extracted:
        yield "The figures were taken from the executed notebooks, so they are PNG only."
    if names := manifest.get("left_out"):
        yield f"Too large or unreadable, and left out of notebooks/: {_some(names)}"
    if names := manifest.get("leftovers"):
        yield f"Written by another run, and left out of notebooks/: {_some(names)}"
    explained = {name.rpartition(" (")[0] for name in listed("missing")}
    lost = {place for place in listed("sources") - explained if f"{SOURCES}/{place}" not in files}
    if names := listed("missing") | lost:
        yield f"Missing from {SOURCES}/: {_some(names)}"
    if names := listed("packages") - set(rerun.requirements(manifest).split()):
        yield f"The sources import installed packages, which a rerun needs too: {_some(names)}"
    today, made_by = provenance.software()["library_sha256"], [chapter["software"] for chapter in chapters]
    if names := {(one["commit"] or "unknown")[:7] for one in made_by if one["library_sha256"] != today}:
        yield (
            f"The chapters were made by another state of rdexlib (commit {_some(names)}) than the one in "
            "library/, so a rerun's numbers may differ."
        )


def _about(manifest: dict[str, Any], gaps: list[str]) -> str:
    """The last section of the archive's README."""
    python = manifest["versions"]["python"].rpartition(".")[0]
    paragraphs = [
        "\n## This archive",
        f"To repeat it, make a new environment with Python {python}, and type in this folder:",
        "\n".join(["```sh", "pip install -r requirements.txt", *rerun.commands(manifest), "```"]),
        "That runs the code in the archive. Compare `again/tables/` with `tables/`: timings differ, and "
        "another kind of processor may round differently. Runs that this machine has cached are reused. To "
        "compute them all again, point `RDEX_CACHE` at an empty folder.",
        "".join(f"- {literal(gap)}\n" for gap in gaps),
    ]
    return "\n\n".join(paragraphs)


def export(folder: Path, target: Path) -> list[str]:
    """Write the archive, and say what it lacks."""
    manifest = read_manifest(folder)
    _check(folder, manifest, target)
    executed = [folder / f"{chapter}.ipynb" for chapter in manifest["chapters"]]
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        files, extracted = _completed(_contents(folder, manifest), manifest, Path(scratch))
        gaps = list(_gaps(manifest, files, extracted))
        made: dict[str, str | bytes] = {f"notebooks/{file.name}": _source(file) for file in executed}
        made["README.md"] = files["README.md"].read_text("utf-8") + _about(manifest, gaps)
        made |= {"requirements.txt": rerun.requirements(manifest), f"library/{rerun.WHEEL}": rerun.wheel()}
        files = {f"docs/{page.name}": page for page in _manual(executed)} | files
        files = {re.sub(f"^{companions.KEPT}/", "notebooks/", name): file for name, file in files.items()}
        try:
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                for name in sorted(files.keys() - made.keys()):
                    packing = zipfile.ZIP_STORED if name.endswith((".parquet", ".png")) else None
                    archive.write(files[name], f"{target.stem}/{name}", packing)
                for name, content in made.items():
                    archive.writestr(f"{target.stem}/{name}", content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    return gaps
