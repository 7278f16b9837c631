"""Where an output folder's sources lie on this machine, so that a later edit to one is noticed.

The folder must name no machine path, so this is kept in the cache. Without it, a folder stands as it is.
"""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from rdexlib.base.paths import cache_dir, write_atomic
from rdexlib.base.places import sha256
from rdexlib.batch.companions import KEPT


def _file(folder: Path, topic: str) -> Path:
    return (
        cache_dir()
        / "origins"
        / f"{hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:24]}-{topic}.json"
    )


def recall(folder: Path, topic: str) -> dict[str, Any]:
    try:
        return dict(json.loads(_file(folder, topic).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def note(folder: Path, topic: str, facts: dict[str, Any]) -> None:
    with suppress(OSError):  # a cache that cannot be written costs no run
        write_atomic(_file(folder, topic), json.dumps(facts, default=str).encode())


def cells_digest(notebook: Path) -> str | None:
    """A hash of what a notebook's cells say. Running it and saving it changes nothing here."""
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8-sig"))["cells"]
        said = [
            (cell["cell_type"], "".join(cell["source"]), cell["metadata"].get("tags", [])) for cell in cells
        ]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return hashlib.sha256(json.dumps([cell for cell in said if cell[1].strip()]).encode()).hexdigest()


def same_notebook(entry: dict[str, Any], notebook: Path) -> bool:
    """Whether a chapter's entry in a manifest was made from these cells."""
    if "cells_sha256" in entry:
        return entry["cells_sha256"] == cells_digest(notebook)
    return entry.get("notebook_sha256") in (None, sha256(notebook))


def _stamp(entry: dict[str, Any]) -> list[Any]:
    return [entry.get("cells_sha256"), entry.get("sources")]


def remember(folder: Path, entry: dict[str, Any], notebook: Path, files: dict[str, Path]) -> None:
    known = {"stamp": _stamp(entry), "notebook": notebook.resolve(), "files": files}
    note(folder, "sources", recall(folder, "sources") | {notebook.stem: known})


def _known(folder: Path, chapter: str, entry: dict[str, Any]) -> dict[str, Any]:
    known = recall(folder, "sources").get(chapter, {})
    return known if known.get("stamp") == _stamp(entry) else {}


def edited_sources(folder: Path, chapter: str, entry: dict[str, Any]) -> list[str]:
    """The method files and modules that have changed since a chapter ran. A file that is gone has not."""
    files = _known(folder, chapter, entry).get("files", {})
    return [
        place
        for place, file in files.items()
        if sha256(Path(file)) not in (None, entry["sources"].get(place))
    ]


def edited(folder: Path, chapter: str, entry: dict[str, Any]) -> list[str]:
    """The same, with the notebook itself and the modules beside it."""
    if not (known := _known(folder, chapter, entry)):
        return []
    notebook = Path(known["notebook"])
    names = [notebook.name] if notebook.exists() and not same_notebook(entry, notebook) else []
    for kept in sorted((folder / KEPT).rglob("*.py")):
        name = kept.relative_to(folder / KEPT).as_posix()
        if name not in entry.get("written", []) and sha256(notebook.parent / name) not in (
            None,
            sha256(kept),
        ):
            names.append(name)
    return list(dict.fromkeys(names + edited_sources(folder, chapter, entry)))
