"""The user's files that a chapter is made from, wherever they lie, and their places under sources/."""

import os
import posixpath
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Any

from rdexlib.base import own_modules, places
from rdexlib.batch.companions import MAX_BYTES
from rdexlib.parameters.methods import names_results
from rdexlib.solvers import named


@dataclass
class Sources:
    """Files by their place. An edit to one of `files` puts a chapter out of date, but not one to `data`."""

    files: dict[str, Path] = field(default_factory=dict)
    data: dict[str, Path] = field(default_factory=dict)
    installed: set[str] = field(default_factory=set)
    missing: set[str] = field(default_factory=set)

    def clashes(self, other: "Sources") -> list[str]:
        ours = self.data | self.files
        return [place for place, file in (other.data | other.files).items() if ours.get(place, file) != file]

    def add(self, other: "Sources") -> None:
        self.missing |= other.missing | {
            f"{place} (two files have that name)" for place in self.clashes(other)
        }
        self.files, self.data = other.files | self.files, other.data | self.data
        self.installed |= other.installed

    def under(self, folder: str) -> "Sources":
        def moved(files: dict[str, Path]) -> dict[str, Path]:
            return {posixpath.normpath(posixpath.join(folder, place)): file for place, file in files.items()}

        data = moved(self.data)
        outside = {place for place in data if place.startswith("../")}
        missing = self.missing | {
            f"{data[place].name} (data outside the method's folder)" for place in outside
        }
        inside = {place: file for place, file in data.items() if place not in outside}
        return Sources(moved(self.files), inside, self.installed, missing)

    def copy(self, target: Path) -> dict[str, str | None]:
        """Copy those not yet there, smallest first, and give the hash of each that can go out of date."""
        room, copied = MAX_BYTES, {}
        everything = {place: file for place, file in (self.data | self.files).items() if file.is_file()}
        for place, file in sorted(everything.items(), key=lambda item: item[1].stat().st_size):
            room -= file.stat().st_size
            if room < 0 or not os.access(file, os.R_OK):
                self.missing.add(f"{place} (too large, or unreadable)")
            elif not (target / place).exists():
                (target / place).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, target / place)
            kept = target / place if (target / place).exists() else file
            copied[place] = places.sha256(kept) if place in self.files else None
        return dict(sorted(copied.items()))

    def packages(self) -> list[str]:
        """The installed packages that the sources import, as pip takes them."""
        owners = metadata.packages_distributions() if self.installed else {}
        names = {name for module in self.installed for name in owners.get(module, [])} - {"rdexlib"}
        return sorted(f"{name}=={metadata.version(name)}" for name in names)


def _of_modules(modules: Mapping[str, Any], installed: Any) -> Sources:
    """Modules side by side, as Python would import them from one folder, with the data that they name."""
    found = Sources(installed=set(installed))
    for name, file in modules.items():
        place = own_modules.place_of(name, Path(file))
        found.add(Sources({place.as_posix(): Path(file).resolve()}))
        for data in own_modules.named_in(Path(file)):
            beside = (
                place.parent / os.path.relpath(data, Path(file).parent)
                if data.drive == Path(file).drive
                else None
            )
            found.data[Path(os.path.normpath(beside or f"../{data.name}")).as_posix()] = data.resolve()
    return found


def _inner(name: str, path: Path, home: Path) -> tuple[str, bool]:
    """The place of `home`, if `path` is to keep the name that it was given, and whether it can."""
    typed = Path(os.path.normpath(name))
    if not typed.anchor and typed.parts and path.parts[-len(typed.parts) :] == typed.parts:
        if home.is_relative_to(base := path.parents[len(typed.parts) - 1]):
            return home.relative_to(base).as_posix(), True
    return ".", False


class Layout:
    """Gives each file that a parameter names a name that holds in an archive: as a rule, the one it has."""

    def __init__(self) -> None:
        self._taken = Sources()
        self._known: dict[str, tuple[str, Sources]] = {}

    def _place(self, name: str) -> tuple[str, Sources]:
        if names_results(name):
            path = places.find(name) or Path(name)
            home = path.parent
            found = Sources({file.relative_to(home).as_posix(): file for file in places.files_in(path)})
        else:
            loaded = named.loaded(name)
            found = _of_modules(loaded.modules, loaded.installed)
            if not loaded.home:
                self._taken.add(found := found.under("."))
                return name, found
            path, home = Path(str(loaded.module.__file__)), loaded.home
        inner = _inner(name, path, home)[0]
        folders = (posixpath.join(str(n) if n > 1 else "", inner) for n in count(1))
        folder = next(one for one in folders if not self._taken.clashes(found.under(one)))
        self._taken.add(found := found.under(folder))
        return posixpath.normpath(f"{folder}/{path.relative_to(home).as_posix()}"), found

    def portable(self, value: Any, sources: Sources) -> Any:
        """A parameter's methods under those names. Their files are added to `sources`."""
        if isinstance(value, list):
            return [self.portable(item, sources) for item in value]
        if isinstance(value, Mapping):
            return {**value, "name": self.portable(value["name"], sources)}
        if not isinstance(value, str) or not (named.is_reference(value) or names_results(value)):
            return value
        name, variable = named.split(value) if named.is_reference(value) else (value, "")
        if name not in self._known:
            self._known[name] = self._place(name)
        place, found = self._known[name]
        sources.add(found)
        if variable:
            return f"{place}:{variable}"
        from rdexlib.solvers.methods import MODULES

        return f"./{place}" if place.lower() in MODULES else place


def witnessed(report: dict[str, Any], known: Sources, notebooks: Path) -> Sources:
    """What a chapter's own cells took from outside notebooks/, besides the known sources."""
    found, seen = Sources(), set(known.files.values())

    def is_new(file: Any) -> bool:
        return Path(file).resolve() not in seen and not Path(file).resolve().is_relative_to(
            notebooks.resolve()
        )

    for name, (home, modules, installed) in report["named"].items():
        if any(map(is_new, modules.values())):
            inner, keeps_name = (
                _inner(name, places.find(name) or Path(name), Path(home)) if home else (".", True)
            )
            found.add(_of_modules(modules, installed).under(inner))
            if not keeps_name:
                found.missing.add(
                    f"{Path(name).name} (it is in sources/, but a cell names it by another path)"
                )
            seen |= {Path(file).resolve() for file in modules.values()}
    imported = {
        name: Path(file) for name, file in report["imported"].items() if Path(file).resolve() not in seen
    }
    modules, installed = own_modules.reached(imported, report["path"])
    found.add(
        _of_modules({name: file for name, file in modules.items() if is_new(file)}, installed).under(".")
    )
    return found
