"""What was written for a released version, or stored with it, works today. The release comes from git."""

import ast
import io
import json
import os
import re
import subprocess
import sys
import tarfile
from importlib import import_module

import pytest
from toy_chapters import ROOT

RELEASED = "0eb7e0d"

STORE = """
import rdexlib as rx
results = rx.run_study(["rdex", "ude4"], [rx.cec2017(6, 10)], runs=2, max_evals=4000, progress=False)
results.save("runs.parquet")
results.select(["rdex"]).write_competition("entry")
"""
LOOK = """
import json
import rdexlib as rx
found = {"runs": rx.Results.load("runs.parquet"), "entry": rx.read_results("entry")}
seen = {name: [[one.value.tolist(), one.violation.tolist()] for one in found[name]] for name in found}
problems = [rx.cec2017(6, 6), rx.cec2017(22, 10)]
for name in "rand/1 rand/2 best/1 best/2 rand-to-best/1 cl-srde rdex cask rde26 ude3 ude4".split():
    runs = [rx.minimize(problem, method=name, max_evals=20_000, seed=5) for problem in problems]
    seen[name] = [[*run.x, *run.trace.f] for run in runs]
for name in "rdex-mop tfbceibea".split():
    front = rx.minimize_multi(lambda x: [x @ x, x[0]], [(-1, 1)] * 3, method=name, max_evals=900, seed=5)
    seen[name] = front.F.tolist()
print(json.dumps(seen))
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    parts = ["rdexlib", "notebooks", "params", "docs", "README.md"]
    try:
        done = subprocess.run(["git", "archive", RELEASED, *parts], cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this needs git, and a clone with the commit {RELEASED}")
    folder = tmp_path_factory.mktemp("released")
    tarfile.open(fileobj=io.BytesIO(done.stdout)).extractall(folder, filter="data")
    return folder


def python(library, folder, *words):
    environment = os.environ | {"PYTHONPATH": str(library)}
    done = subprocess.run(
        [sys.executable, *words], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout


def examples(page):
    return re.findall(r"(?s)```python\n(.*?)```", page.read_text(encoding="utf-8"))


def test_all_that_its_notebooks_and_manual_import_is_still_there(released):
    cells = [cell for file in released.glob("notebooks/*") for cell in json.loads(file.read_bytes())["cells"]]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    sources += [example for page in released.glob("docs/*.md") for example in examples(page)]
    imports = [
        node for source in sources for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)
    ]
    ours = {ast.unparse(node) for node in imports if node.module.startswith("rdexlib")}
    assert len(ours) > 40
    for line in ours:
        exec(line, {})


def test_a_moved_module_is_the_same_module():
    assert import_module("rdexlib.solvers.operators") is import_module(
        "rdexlib.solvers.published.rdex.operators"
    )


@pytest.mark.slow
def test_its_files_open_and_the_faithful_presets_keep_their_bits(released, tmp_path):
    then = json.loads(python(released, tmp_path, "-c", STORE + LOOK))
    now = json.loads(python(ROOT, tmp_path, "-c", LOOK))
    assert [name for name in then if repr(then[name]) != repr(now[name])] == []


@pytest.mark.slow
def test_its_examples_and_notebooks_run(released, tmp_path):
    pages = [released / page for page in ("README.md", "docs/api.md", "docs/extending.md")]
    python(ROOT, tmp_path, "-c", "\n".join(example for page in pages for example in examples(page)))
    python(
        ROOT,
        tmp_path,
        "-m",
        "rdexlib.batch",
        "run",
        released / "params/smoke.yaml",
        "--out",
        "out",
        "--no-book",
    )
    assert len(list(tmp_path.glob("out/*.ipynb"))) == 14
