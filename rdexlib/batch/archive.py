"""`rdex export`: an output folder as one supplementary archive."""

import uuid
import zipfile
from pathlib import Path

import nbformat

from rdexlib.base.checks import InputError
from rdexlib.batch.folder import parts, read_manifest, run_files


def _source(executed: Path) -> str:
    """The notebook that was run, so that the archive repeats the user's edits too."""
    notebook = nbformat.read(executed, as_version=4)
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", [])]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return nbformat.writes(notebook)


def export(folder: Path, target: Path) -> None:
    manifest = read_manifest(folder)
    chapters = manifest["chapters"]
    unfit = sorted({*manifest["failed"], *(name for name in chapters if not chapters[name]["current"])})
    if unfit or not chapters:
        raise InputError(
            f"{folder} cannot be exported, as its parameter file would not reproduce it. These chapters "
            f"failed or are out of date: {', '.join(unfit) or 'all'}. Run them again."
        )
    names = ["index.html", "README.md", "manifest.json", "parameters.yaml", *sorted(run_files(manifest))]
    for name in names + [f"{chapter}.{kind}" for chapter in chapters for kind in ("ipynb", "html")]:
        if not (folder / name).is_file():
            raise InputError(
                f"{folder} lacks {name}. Make it with: "
                f'rdex run "{folder / "parameters.yaml"}" --out "{folder}"'
            )
    if target.suffix.lower() != ".zip":
        raise InputError(f"The archive's name must end in .zip, unlike {target}.")
    paths = [folder / name for name in names + [part for chapter in chapters for part in parts(chapter)]]
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for file in (file for path in paths for file in (path, *sorted(path.glob("*")))):
                if file.is_file():
                    packing = zipfile.ZIP_STORED if file.suffix in (".parquet", ".png") else None
                    archive.write(file, Path(target.stem, file.relative_to(folder)), packing)
            for chapter in chapters:
                source = _source(folder / f"{chapter}.ipynb")
                archive.writestr(f"{target.stem}/notebooks/{chapter}.ipynb", source)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
