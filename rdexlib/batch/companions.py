"""The files that lie beside a user's chapters: helper modules, data, and what their text shows or links."""

import base64
import hashlib
import html
import mimetypes
import os
import posixpath
import re
import shutil
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from rdexlib.batch.collection import CHAPTERS

KEPT = "companions"  # their folder among the outputs; an archive has them in notebooks/ again
MAX_BYTES = 100_000_000
MOVED = "linked"  # the folder of linked files that cannot keep their own path
CHAPTER = r"\d\d_[^/]*\.ipynb"
LINK = (
    r"""(\]\(\s*|\b(?i:src|href|poster|data)\s*=\s*["']?|\burl\(\s*["']?|^ *\[[^\]\n]+\]: *)"""
    r"""(<[^>\n]+>|(?<=["'])[^"'\n]+|(?:[^\s()>]|\([^\s()]*\))+)"""
)
QUOTED = r"""["'`]([^"'`\n<>]{1,200}\.\w{1,8})["'`?#]"""  # how a script or a style sheet names a file
WEB = {".html", ".htm", ".svg", ".css", ".js", ".mjs"}  # files that load others
# What `rdex run` writes, and a linked file may not replace.
OURS = (
    r"(?i)(index|search)\.html|readme\.md|manifest\.json|parameters\.yaml|searchindex\.js|cover-\d+\.png"
    r"|\d\d_[^/]*\.(ipynb|html)|(tables|figures|claims|files)/\d\d_[^/]*(/.*|\.json)"
    rf"|(_static|_images|sources|{KEPT}|{MOVED})/.*"
)


def beside(notebooks: Path) -> list[Path]:
    """Every file under the folder but chapters, hidden files, environments and output folders."""
    found = []
    for root, folders, files in os.walk(notebooks, followlinks=True):
        here = Path(root)
        loops = any(here.samefile(above) for above in here.parents)
        outputs = {"manifest.json", "parameters.yaml"} <= set(files) or ".lock" in files
        if here != notebooks and (loops or outputs or "pyvenv.cfg" in files or "conda-meta" in folders):
            folders.clear()
            continue
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        found += [here / name for name in files if not name.startswith(".") and (here / name).is_file()]
    return sorted(file for file in found if not (file.parent == notebooks and file.match(CHAPTERS)))


def helpers_digest(notebooks: Path) -> str | None:
    modules = [file.read_bytes() for file in beside(notebooks) if file.suffix == ".py"]
    return hashlib.sha256(b"\0".join(modules)).hexdigest() if modules else None


def snapshot(notebooks: Path, target: Path) -> list[str]:
    """Copy the files beside the chapters, smallest first, and name those for which there was no room."""
    room, left_out = MAX_BYTES, []
    for file in sorted(beside(notebooks), key=lambda file: file.stat().st_size):
        name, room = file.relative_to(notebooks), room - file.stat().st_size
        if room < 0 or not os.access(file, os.R_OK):
            left_out.append(name.as_posix())
        else:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target / name)
    return left_out


def from_chapters(path: str) -> str:
    """A path from the chapters' folder, in its shortest form."""
    return posixpath.normpath(path).removeprefix("../notebooks/")


def moved(file: str) -> str:
    """A file's path in the copy of the project that holds what cannot keep its own."""
    return posixpath.normpath(f"{MOVED}/up/notebooks/{file}")


def place(file: str) -> str | None:
    """Where the output folder has a linked file. One from outside the project has no place."""
    if file.startswith(("/", "../../")) or Path(file).anchor or re.fullmatch(CHAPTER, file):
        return None
    return moved(file) if file.startswith("../") or re.fullmatch(OURS, file) else file


def _path(address: str) -> str:
    return unquote(re.split("[#?]", html.unescape(address).strip("<>"))[0])


def _can_copy(file: Path) -> bool:
    return os.path.isfile(file) and os.access(file, os.R_OK) and file.stat().st_size <= MAX_BYTES


def _with_its_files(home: Path, file: str) -> set[str]:
    """A file, and if it is part of a web page, every file of the project that it names, and so on."""
    found, waiting = {file}, [file]
    while waiting:
        name = waiting.pop()
        if Path(name).suffix.lower() in WEB:
            text = (home / name).read_text(encoding="utf-8", errors="replace")
            addresses = {link[2] for link in re.finditer(LINK, text)} | set(re.findall(QUOTED, text))
            for base in {posixpath.dirname(name), posixpath.dirname(file)}:  # a script fetches from its page
                for other in {from_chapters(posixpath.join(base, _path(one))) for one in addresses} - found:
                    if place(other) and not re.search(r"(^|/)\.[^.]", other) and _can_copy(home / other):
                        found.add(other)
                        waiting.append(other)
    return found


def keep_linked(notebook: Any, home: Path, draft: Path) -> list[str]:
    """Copy what the notebook's text and outputs point to into `draft`, and list the copies.

    A picture that cannot keep its path becomes an attachment, as if it had been pasted.
    """
    copies: dict[str, Path] = {}

    def keep(link: re.Match[str], cell: Any) -> str:
        file = from_chapters(_path(link[2]))
        if not _can_copy(home / file):
            return link[0]
        kind, target = mimetypes.guess_type(file)[0] or "", place(file)
        if target != file and kind.startswith("image/") and cell.cell_type == "markdown":
            data = (home / file).read_bytes()
            label = hashlib.sha256(data).hexdigest()[:12] + Path(file).suffix
            cell.setdefault("attachments", {})[label] = {kind: base64.b64encode(data).decode()}
            return f"{link[1]}attachment:{label}"
        names = _with_its_files(home, file) if target else set()
        stay = all(place(name) == name for name in names)  # a page and its files move together
        copies.update({name if stay else moved(name): home / name for name in names})
        return link[0]

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(LINK, partial(keep, cell=cell), cell.source, flags=re.M)
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            for link in re.finditer(LINK, data.get("text/markdown", "") + data.get("text/html", ""), re.M):
                keep(link, cell)
    for name, file in copies.items():
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, draft / name)
    return sorted(copies)
