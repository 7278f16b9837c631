"""Files that chapters write beside themselves. An output folder keeps those of its own runs alone."""

import os
import shutil
from pathlib import Path

from rdexlib.base.places import sha256
from rdexlib.batch import companions, origins

Stamps = dict[str, tuple[int, int, int]]


class Written:
    """Tells the user's files under `notebooks` from the chapters', and puts copies in `kept`."""

    def __init__(self, notebooks: Path, kept: Path) -> None:
        self.notebooks, self.kept = notebooks, kept
        noted = origins.recall(notebooks, "written")
        # Once the user has edited such a file, it is theirs.
        self._ours = {name: digest for name, digest in noted.items() if sha256(notebooks / name) == digest}
        self._users = self.stamps().keys() - self._ours.keys()

    def stamps(self) -> Stamps:
        found = {}
        for file in companions.beside(self.notebooks):
            try:
                status = file.stat()
            except OSError:  # a running chapter has removed it
                continue
            found[file.relative_to(self.notebooks).as_posix()] = (
                status.st_mtime_ns,
                status.st_size,
                status.st_ino,
            )
        return found

    def set_back(self, snapshot: Path, claimed: set[str]) -> None:
        """In a snapshot of the notebooks' folder, let each written file be the output folder's own, or go."""
        for name in self._ours.keys() | (claimed - self._users):
            (snapshot / name).unlink(missing_ok=True)
            if name in claimed and (self.kept / name).is_file():
                (snapshot / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self.kept / name, snapshot / name)

    def changed(self, before: Stamps, others: set[str]) -> set[str]:
        """What has been written since `before`, but for what other chapters wrote and the user's modules."""
        names = {name for name, stamp in self.stamps().items() if before.get(name) != stamp}
        self._ours |= {name: sha256(self.notebooks / name) for name in names - self._users}
        if names:
            origins.note(self.notebooks, "written", self._ours)
        return {name for name in names - others if not (name in self._users and name.endswith(".py"))}

    def keep(self, changed: set[str], read: set[str]) -> tuple[list[str], list[str]]:
        """Copy what a chapter wrote, or read of what chapters wrote. Names those, and what did not fit."""
        names = [
            name for name in changed | (read & self._ours.keys()) if os.path.isfile(self.notebooks / name)
        ]
        for name in names:
            (self.kept / name).unlink(missing_ok=True)
        room = companions.MAX_BYTES - sum(
            file.stat().st_size for file in self.kept.rglob("*") if file.is_file()
        )
        left_out = []
        for name in sorted(names, key=lambda name: (self.notebooks / name).stat().st_size):
            room -= (self.notebooks / name).stat().st_size
            if room < 0 or not os.access(self.notebooks / name, os.R_OK):
                left_out.append(name)
            else:
                (self.kept / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self.notebooks / name, self.kept / name)
        return sorted(set(names) - self._users), left_out

    def is_ours(self, name: str) -> bool:
        return name not in self._users

    def leftovers(self, claimed: set[str]) -> list[str]:
        """The files that only other runs wrote."""
        return sorted(name for name in self._ours.keys() - claimed if (self.notebooks / name).is_file())
