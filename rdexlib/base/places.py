"""Where a file is looked for when a parameter or a method names it."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rdexlib.base.checks import InputError

SOURCES = "sources"  # in an output folder or an archive: the user's files that its runs were made from


def shipped() -> Path:
    """The folder with the library's own notebooks/ and params/: inside a wheel, or beside a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package if (package / "notebooks").is_dir() else package.parent


def around(folder: Path) -> list[Path]:
    """A folder, the project whose notebooks/ or params/ it is, and the sources that an archive has there."""
    folders = [folder, folder.parent] if folder.name in ("notebooks", "params") else [folder]
    return folders + [one / SOURCES for one in folders if (one / "manifest.json").is_file()]


def search_path() -> list[Path]:
    """The folders of RDEX_PATH, and those around the working directory."""
    listed = [Path(text).expanduser() for text in os.environ.get("RDEX_PATH", "").split(os.pathsep) if text]
    return list(dict.fromkeys(folder.resolve() for folder in [*listed, *around(Path.cwd())]))


@contextmanager
def searching(folders: Iterable[Path]) -> Iterator[None]:
    """Look in these folders too, as will the processes that start meanwhile."""
    before = os.environ.get("RDEX_PATH", "")
    os.environ["RDEX_PATH"] = os.pathsep.join(str(one.resolve()) for one in [*folders, *search_path()])
    try:
        yield
    finally:
        os.environ["RDEX_PATH"] = before


def files_in(path: Path) -> list[Path]:
    """A file itself, or those under a folder that are not hidden."""
    if not path.is_dir():
        return [path]
    found = (file for file in path.rglob("*") if file.is_file())
    return sorted(file for file in found if not any(p.startswith(".") for p in file.relative_to(path).parts))


def sha256(file: Path) -> str | None:
    """The hash of a file's content. None if it cannot be read."""
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError:
        return None


def find(name: str) -> Path | None:
    """The file or folder of that name. The library's own comes last, and two of the user's must agree."""
    path = Path(os.path.expanduser(name))
    folders = [folder for folder in search_path() if folder != shipped()]
    found = list(dict.fromkeys((one / path).resolve() for one in folders if os.path.exists(one / path)))
    for other in found[1:]:
        if list(map(sha256, files_in(other))) != list(map(sha256, files_in(found[0]))):
            raise InputError(f"{name} may be {found[0]} or {other}, which differ. Give its whole path.")
    if not found and os.path.exists(shipped() / path):
        return (shipped() / path).resolve()
    return found[0] if found else None


def not_found(name: str) -> InputError:
    folders = [str(folder) for folder in search_path() if folder != shipped() / "notebooks"]
    where = "" if Path(os.path.expanduser(name)).is_absolute() else f" in {' or '.join(folders)}"
    return InputError(f"There is no {name}{where}.")
