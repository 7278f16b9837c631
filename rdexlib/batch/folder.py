"""An output folder: its manifest, and how a finished chapter takes its place there."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import filelock

from rdexlib.base.checks import InputError
from rdexlib.base.paths import write_atomic
from rdexlib.base.places import SOURCES, sha256
from rdexlib.batch import companions, origins, pages, provenance
from rdexlib.batch.plan import Plan
from rdexlib.batch.written import Written
from rdexlib.parameters.declared import PLACEMENT
from rdexlib.parameters.file import to_yaml

FORMAT = 1
OPENING = "00"  # this chapter also opens the front page


def gathers_verdicts(chapter: str) -> bool:
    """Whether a chapter runs after the others, and is given their verdicts."""
    return chapter.startswith(OPENING) or chapter.endswith("_ledger")


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / "manifest.json").read_bytes())
        if manifest["rdex_format"] <= FORMAT:
            return manifest
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder} has no manifest.json that `rdex run` wrote.") from None
    raise InputError(f"{folder} was written by a newer rdexlib. Upgrade to use it.")


def check_usable(folder: Path) -> None:
    """Outputs go to a new folder, an empty one or an earlier output folder, never among other files."""
    if folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*"))):
        try:
            read_manifest(folder)
        except InputError as error:
            raise InputError(f"{error} To keep its contents safe, choose another with --out.") from None


def locked(folder: Path) -> Any:
    """A context in which no other command writes to the folder."""
    try:
        return filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"Another command is writing to {folder}. Wait, or choose another --out.") from None


def parts(chapter: str) -> list[str]:
    """What a chapter may have in a folder, besides the runs that it shares."""
    kept = ["{}.ipynb", "{}.html", "tables/{}", "figures/{}", "files/{}", "claims/{}.json"]
    return [pattern.format(chapter) for pattern in kept]


def run_files(manifest: dict[str, Any]) -> set[str]:
    return {study["file"] for chapter in manifest["chapters"].values() for study in chapter["studies"]}


def _stored(values: dict[str, Any]) -> Any:
    """Values as a manifest gives them back, in a form in which NaN equals itself."""
    return json.loads(json.dumps(values), parse_constant=str)


class Folder:
    """Chapters left by earlier commands stay. Each one's entry in the manifest says what made it."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self.plan = path, plan
        earlier = read_manifest(path) if (path / "manifest.json").exists() else {}
        self.chapters: dict[str, Any] = earlier.get("chapters", {})
        self.failed: dict[str, str] = {
            name: why for name, why in earlier.get("failed", {}).items() if name in plan.values
        }
        self.software, self.inputs = provenance.software(), provenance.inputs(plan.shared)
        self.helpers = companions.helpers_digest(plan.chosen[0].parent)
        self.left_out: list[str] = []
        self.written = Written(plan.chosen[0].parent, path / companions.KEPT)
        for name in [name for name in self.chapters if not (path / f"{name}.ipynb").exists()]:
            del self.chapters[name]
        if not earlier:
            self.describe()

    def is_current(self, name: str) -> bool:
        """Whether a chapter has today's parameters, cells and sources, and a ledger today's verdicts."""
        entry = self.chapters[name]
        if gathers_verdicts(name) and entry.get("verdicts_sha256") != self._verdicts_digest():
            return False
        if name not in self.plan.values or _stored(entry["parameters"]) != _stored(self.plan.deciding(name)):
            return False
        files, then = self.plan.sources[name].files, entry.get("sources", {})
        return (
            entry.get("helpers_sha256", self.helpers) == self.helpers
            and origins.same_notebook(entry, self.plan.notebooks[name])
            and all(then.get(place) == sha256(file) for place, file in files.items())
            and not origins.edited_sources(self.path, name, entry)
        )

    def _listed(self, key: str) -> set[str]:
        """The files that the chapters' entries have under a key."""
        return {file for chapter in self.chapters.values() for file in chapter.get(key, [])}

    def current_claims(self) -> list[Path]:
        """The verdicts that were reached under this command's parameters."""
        names = [name for name in self.chapters if not gathers_verdicts(name) and self.is_current(name)]
        return [file for name in sorted(names) if (file := self.path / "claims" / f"{name}.json").exists()]

    def _verdicts_digest(self) -> str:
        return hashlib.sha256(b"".join(file.read_bytes() for file in self.current_claims())).hexdigest()

    def publish(self, name: str, draft: Path, entry: dict[str, Any]) -> None:
        """Move a finished chapter in. While its files are of two runs, the manifest leaves it out."""
        if earlier := self.chapters.pop(name, {}):
            self.describe()
        moved = {"index.html", *parts(name)}  # the book is built anew
        for key, prefix in (("linked", ""), ("sources", f"{SOURCES}/")):
            dropped = set(earlier.get(key, [])) - self._listed(key)
            moved |= {prefix + file for file in {*entry.get(key, []), *dropped}}
        for part in moved:
            pages.replace(draft / part, self.path / part)
        for file in set(earlier.get("written", [])) - set(entry.get("written", [])) - self._listed("written"):
            if self.written.is_ours(file):
                (self.path / companions.KEPT / file).unlink(missing_ok=True)
        entry |= {"helpers_sha256": self.helpers} if self.helpers else {}
        self.chapters[name] = entry | {"parameters": self.plan.deciding(name), "software": self.software}
        if gathers_verdicts(name):
            self.chapters[name]["verdicts_sha256"] = self._verdicts_digest()
        self.failed.pop(name, None)
        (self.path / "failed" / f"{name}.ipynb").unlink(missing_ok=True)
        self.describe()

    def describe(self) -> None:
        """Write the manifest and the parameter file."""
        self.chapters = dict(sorted(self.chapters.items()))
        values = {name: value for name, value in self.plan.shared.items() if name not in PLACEMENT}
        for name, entry in self.chapters.items():
            entry["current"] = self.is_current(name)
            values |= self.plan.deciding(name) if entry["current"] else {}
        manifest = {"rdex_format": FORMAT, "parameters": values, **self.software, **self.inputs}
        manifest |= {"left_out": self.left_out} if self.left_out else {}
        leftovers = self.written.leftovers(self._listed("written"))
        manifest |= {"leftovers": leftovers} if leftovers else {}
        text = json.dumps(manifest | {"failed": self.failed, "chapters": self.chapters}, indent=1)
        text = re.sub(r"\[\n[\d\s,.e-]+\]", lambda numbers: json.dumps(json.loads(numbers[0])), text)
        write_atomic(self.path / "manifest.json", f"{text}\n".encode())
        write_atomic(self.path / "parameters.yaml", to_yaml(values).encode())

    def keep_companions(self, draft: Path) -> None:
        """Keep the files beside the chapters, as they are before any chapter runs."""
        self.left_out = companions.snapshot(self.plan.chosen[0].parent, draft)
        self.written.set_back(draft, self._listed("written"))
        pages.replace(draft, self.path / companions.KEPT)

    def drop_unused_runs(self) -> None:
        used = run_files({"chapters": self.chapters})
        for file in self.path.glob("runs/*"):
            ours = re.fullmatch(r".*-[0-9a-f]{12}\.parquet|\.[0-9a-f]{32}\.tmp", file.name)
            if ours and f"runs/{file.name}" not in used:
                file.unlink()
