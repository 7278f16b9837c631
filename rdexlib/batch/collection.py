"""Which notebooks and parameter files a command works on."""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from rdexlib.base.checks import InputError, unknown
from rdexlib.parameters.declared import SHARED, Parameter, declared_in, shipped
from rdexlib.parameters.typed import items

CHAPTERS = "[0-9][0-9]_*.ipynb"


def chapters_in(folder: Path) -> list[Path]:
    return sorted(folder.glob(CHAPTERS))


def find_chapters(parameter_file: Path | None = None) -> list[Path]:
    """The chapters beside the parameter file, else those in ./notebooks, else the library's own."""
    roots = [Path.cwd(), shipped()]
    if parameter_file and not parameter_file.resolve().is_relative_to(shipped() / "params"):
        home = parameter_file.resolve().parent
        roots.insert(0, home.parent if home.name == "params" else home)
    for root in roots:
        chapters = chapters_in(root / "notebooks")
        # Another project's notebooks may lie in a folder of the same name.
        if any(
            re.search(rb"rdexlib.report.chapter|show.Chapter", chapter.read_bytes()) for chapter in chapters
        ):
            return chapters
    raise InputError("No chapters were found. Install rdexlib again.")


def find_parameter_file(name: str) -> Path:
    """The file of that name. `paper`, `paper.yaml` and `params/paper.yaml` also find the standard one."""
    path = Path(name).expanduser()
    if path.exists() and not path.is_dir():
        return path
    standard = {file.stem: file for root in (shipped(), Path.cwd()) for file in root.glob("params/*.yaml")}
    if path.parent in (Path(), Path("params")) and path.suffix in ("", ".yaml") and path.stem in standard:
        return standard[path.stem]
    raise InputError(f"There is no parameter file {name}. The standard ones: {', '.join(sorted(standard))}.")


def choose(chapters: list[Path], only: str | None) -> list[Path]:
    """The chapters that `05,06`, `5-8` or `cask_cauchy` name, in reading order."""
    if only is None:
        return chapters
    chosen = set()
    for part in " ".join(items(only)).lower().split():
        first, _, last = part.partition("-")
        if first.isdecimal() and (last or first).isdecimal():
            found = [c for c in chapters if int(first) <= int(c.name[:2]) <= int(last or first)]
        else:
            found = [c for c in chapters if Path(part).stem in (c.stem.lower(), c.stem[3:].lower())]
        if not found:
            raise unknown("chapter", part, [chapter.stem for chapter in chapters])
        chosen.update(found)
    if not chosen:
        raise InputError("--only names no chapter. Give their numbers, as in --only 05,06.")
    return sorted(chosen)


def catalogue(chapters: Iterable[Path]) -> dict[str, tuple[Parameter, list[str]]]:
    """Each parameter, with the numbers of the chapters that have it. The shared ones come first."""
    found: dict[str, tuple[Parameter, list[str]]] = {name: (one, []) for name, one in SHARED.items()}
    for chapter in chapters:
        for name, parameter in declared_in(chapter).items():
            found.setdefault(name, (parameter, []))[1].append(chapter.name[:2])
    return found


def copy_out(folder: Path) -> int:
    """Copy the notebooks, parameter files and example entry, and count them. No edit is overwritten."""
    sources = [*chapters_in(shipped() / "notebooks"), *sorted(shipped().glob("params/*.yaml"))]
    sources += sorted(shipped().glob("entries/*.py"))
    copies = {folder / source.parent.name / source.name: source for source in sources}
    for copy, source in copies.items():
        if copy.exists() and copy.read_bytes() != source.read_bytes():
            raise InputError(f"{copy} exists and differs, so nothing was copied. Choose another folder.")
    for copy, source in copies.items():
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
    return len(copies)
