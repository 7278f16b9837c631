"""Which software and data made a result. Nothing here names the machine."""

import hashlib
import json
import platform
import subprocess
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import rdexlib
from rdexlib.parameters.declared import shipped

PACKAGES = (
    "numpy",
    "numba",
    "llvmlite",
    "scipy",
    "pandas",
    "matplotlib",
    "pymoo",
    "moocore",
    "papermill",
    "optuna",
)


def _commit() -> str | None:
    """The checkout's commit, marked if it has been edited, or the one that pip installed from."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", *arguments]
        return subprocess.run(command, cwd=shipped(), capture_output=True, text=True, check=True).stdout

    try:
        if (shipped() / ".git").exists():
            edited = git("status", "--porcelain", "--", "rdexlib", "notebooks")
            return git("rev-parse", "HEAD").strip() + ("+edits" if edited else "")
        origin = json.loads(metadata.distribution("rdexlib").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    except (OSError, subprocess.CalledProcessError, metadata.PackageNotFoundError):
        return None


def software() -> dict[str, Any]:
    code = hashlib.sha256()
    for file in sorted(Path(rdexlib.__file__).parent.rglob("*.py")):
        if file.parent.name != "entries":  # which a wheel carries inside the package
            code.update(file.read_bytes())
    versions = {"rdexlib": rdexlib.__version__, "python": platform.python_version()}
    return {
        "commit": _commit(),
        "library_sha256": code.hexdigest(),
        "platform": f"{platform.system()} {platform.machine()}",
        "versions": versions | {name: metadata.version(name) for name in PACKAGES if find_spec(name)},
    }


def inputs(shared: dict[str, Any]) -> dict[str, Any]:
    """Each run's seed on each constrained problem, and the hashes of the official files if they are used."""
    from rdexlib.problems.official import data_hashes
    from rdexlib.study.run import run_seeds

    names = [f"C{number:02d}" for number in shared["problems"]]
    return {
        "seeds": {name: run_seeds(shared["seed"], name, shared["runs"]) for name in names},
        "data_sha256": data_hashes() if shared["instance"] == "official" else {},
    }
