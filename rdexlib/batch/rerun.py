"""How to repeat an output folder's runs, and what that takes: the library as a wheel, and the versions."""

import base64
import hashlib
import io
import zipfile
from importlib import metadata
from pathlib import Path
from typing import Any

import rdexlib
from rdexlib.base.places import shipped

WHEEL = f"rdexlib-{rdexlib.__version__}-py3-none-any.whl"
CARRIED = ("notebooks/*.ipynb", "params/*.yaml", "entries/*.py", "docs/*.md")
EXTRAS = {"pymoo": "peers", "optuna": "tuning"}  # a package in a manifest's versions, and its extra


def commands(manifest: dict[str, Any]) -> list[str]:
    """What repeats a folder's chapters, typed in that folder."""
    numbers = ",".join(name[:2] for name in manifest["chapters"])
    run = f"rdex run parameters.yaml --only {numbers} --out again"
    return ["rdex data", run] if manifest["parameters"]["instance"] == "official" else [run]


def advice(manifest: dict[str, Any]) -> str:
    """The front page's sentences on a rerun."""
    if not manifest["chapters"]:
        return "No chapter has finished yet."
    steps = ", then ".join(f"`{command}`" for command in commands(manifest))
    return f"With `rdexlib` installed, type {steps} in this folder. Add `-p runs=10` for another setting."


def requirements(manifest: dict[str, Any]) -> str:
    """A file for pip: the archive's wheel, and the packages that decide the numbers."""
    versions = {name: one for name, one in manifest["versions"].items() if name not in ("rdexlib", "python")}
    extras = ",".join(extra for name, extra in EXTRAS.items() if name in versions)
    lines = [f"./library/{WHEEL}" + f"[{extras}]" * bool(extras)]
    return "\n".join([*lines, *(f"{name}=={version}" for name, version in versions.items())]) + "\n"


def wheel() -> bytes:
    """The library that is running, as a wheel, however it was installed."""
    package, info = Path(rdexlib.__file__).parent, f"rdexlib-{rdexlib.__version__}.dist-info"
    files = {
        f"rdexlib/{file.relative_to(root).as_posix()}": file.read_bytes()
        for root, patterns in ((package, ["**/*"]), (shipped(), CARRIED))
        for pattern in patterns
        for file in root.glob(pattern)
        if file.is_file()
        and not any(part.startswith((".", "__pycache__")) for part in file.relative_to(root).parts)
    }
    installed = metadata.distribution("rdexlib")
    for name in ("METADATA", "entry_points.txt", "licenses/LICENSE"):
        if text := installed.read_text(name):
            files[f"{info}/{name}"] = text.encode()
    files[f"{info}/WHEEL"] = (
        b"Wheel-Version: 1.0\nGenerator: rdex\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    )
    record = [
        f"{name},sha256={base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip('=')},{len(data)}\n"
        for name, data in files.items()
    ]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()
