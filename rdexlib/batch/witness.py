"""An extension in a chapter's kernel, which notes the user's files that the chapter imports and opens."""

import json
import os
import sys
from pathlib import Path
from typing import Any

from rdexlib.base import own_modules

MODULES, OPENED = "modules.json", "opened.jsonl"  # in the chapter's draft folder


def load_ipython_extension(shell: Any) -> None:
    folder, home = Path(os.environ["RDEX_OUTPUT"]), os.path.join(os.getcwd(), "")
    log, seen = (folder / OPENED).open("a", buffering=1), set()

    def note_file(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" or event == "os.rename":
            name = arguments[event == "os.rename"]
            if isinstance(name, str | os.PathLike) and (
                path := os.path.abspath(os.fsdecode(name))
            ).startswith(home):
                writes = event == "os.rename" or bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
                if (line := (Path(path[len(home) :]).as_posix(), writes)) not in seen:
                    seen.add(line)
                    log.write(json.dumps(line) + "\n")

    def note_modules(*_: object) -> None:
        loaded = getattr(sys.modules.get("rdexlib.solvers.named"), "LOADED", {})
        named = {source: [one.home, one.modules, sorted(one.installed)] for source, one in loaded.items()}
        report = {"imported": own_modules.loaded(), "named": named, "path": sys.path}
        (folder / MODULES).write_text(json.dumps(report, default=str))

    sys.addaudithook(note_file)
    shell.events.register("post_run_cell", note_modules)


def opened(folder: Path, writing: bool) -> set[str]:
    """The files beside the chapters that one has opened so far, for writing or for reading."""
    lines = (folder / OPENED).read_text().split("\n")[:-1] if (folder / OPENED).exists() else []
    return {name for name, writes in map(json.loads, lines) if writes == writing}


def modules(folder: Path) -> dict[str, Any]:
    """What a finished chapter had imported, and the files and modules in which it named methods."""
    if not (folder / MODULES).exists():
        return {"imported": {}, "named": {}, "path": []}
    return json.loads((folder / MODULES).read_text())
