"""The package as others install it."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import venv
from importlib import metadata
from importlib.util import cache_from_source
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from toy_chapters import ROOT, contents, manifest, rdex

import rdexlib

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def test_environment_yml_asks_for_what_pyproject_does():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["lab"], *extras["peers"], *extras["tuning"], "pip", "-e ."]
    listed = [name.replace("matplotlib-base", "matplotlib") for name in conda[1:] + pip["pip"]]
    assert sorted(listed) == sorted(wanted)
    assert re.fullmatch(r"python=3\.1[1-9]", conda[0]), "Binder reads only an exact version"


def test_installing_leaves_colabs_kernel_alone_and_needs_no_peer():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needs = {one.name: one.specifier for one in map(Requirement, project["dependencies"])}
    assert "6.17.1" in needs["ipykernel"] and "7.7.1" in needs["ipywidgets"] and "pymoo" not in needs


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == rdexlib.__version__


@pytest.fixture(autouse=True)
def bytecode_on_first_use(monkeypatch):
    """We install without compiling, as few of the dependencies' modules are ever imported."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)


def install(folder, *arguments):
    """A new environment with this in it, and its `rdex` command."""
    venv.create(folder, symlinks=True)
    subprocess.run(
        [*PIP, "--python", folder / "bin/python", "install", "--no-compile", *arguments], check=True
    )
    return [folder / "bin/rdex"]


def needed_by(distribution):
    """The installed distributions that one needs without its extras, directly or through others."""
    found, waiting = {}, [(distribution, "")]
    while waiting:
        parent, extra = waiting.pop()
        for need in map(Requirement, parent.requires or []):
            if not need.marker or need.marker.evaluate({"extra": extra}):
                one = metadata.distribution(need.name)
                for wanted in ("", *need.extras):
                    if (one.name, wanted) not in found:
                        found[one.name, wanted] = one
                        waiting.append((one, wanted))
    return [one for (_, extra), one in found.items() if not extra]


def lend(distribution, folder):
    """Put an installed distribution, with its bytecode but not its commands, in another environment."""
    files = [os.path.normpath(file.locate()) for file in distribution.files or []]
    for file in map(Path, {*files, *(cache_from_source(file) for file in files if file.endswith(".py"))}):
        if file.is_relative_to(sys.prefix) and file.parent.name != "bin" and file.is_file():
            copy = folder / file.relative_to(sys.prefix)
            copy.parent.mkdir(parents=True, exist_ok=True)
            try:
                copy.hardlink_to(file)
            except OSError:  # another file system
                shutil.copy2(file, copy)


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """An environment with only what the wheel asks for. pip finds that there, and checks its versions."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
    (wheel,) = folder.glob("*.whl")
    (about,) = metadata.distributions(path=[str(wheel)])
    for distribution in needed_by(about):
        lend(distribution, folder / "env")
    install(folder / "env", wheel)
    return folder / "env"


@pytest.mark.slow
def test_a_wheel_runs_in_an_empty_folder_and_hands_out_its_notebooks(from_wheel, tmp_path):
    command = [from_wheel / "bin/rdex"]
    done = rdex(tmp_path, "run", "params/smoke.yaml", "--only", "05", command=command)
    assert str(from_wheel) in done.stdout
    assert not [name for name in ("pytest", "pymoo", "optuna") if any(from_wheel.glob(f"lib/*/*/{name}"))]
    assert list(manifest(tmp_path / "outputs/smoke")["chapters"]) == ["05_cask_cauchy"]
    rdex(tmp_path, "init", "mine", command=command)
    shipped = (
        contents(ROOT, "notebooks/*.ipynb") | contents(ROOT, "params/*") | contents(ROOT, "entries/*.py")
    )
    assert contents(tmp_path / "mine") == shipped


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_an_install_from_git_runs_and_knows_its_commit(from_wheel, tmp_path):
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    command = install(tmp_path / "env", "--no-deps", f"git+{ROOT.as_uri()}@{commit}")
    # The wheel's environment has shown that the dependencies suffice; this one borrows them.
    (own,), (borrowed,) = (env.glob("lib/*/site-packages") for env in (tmp_path / "env", from_wheel))
    (own / "dependencies.pth").write_text(str(borrowed))
    (tmp_path / "env/share").symlink_to(from_wheel / "share")
    (tmp_path / "empty").mkdir()
    # pip has built the same wheel, whose solvers the last test ran. So the shortest chapter will do.
    done = rdex(tmp_path / "empty", "run", "smoke", "--only", "16", command=command)
    assert str(own) in done.stdout
    assert manifest(tmp_path / "empty/outputs/smoke")["commit"] == commit
