"""Methods named by `file.py:name` and `package.module:name`."""

import os
import subprocess
import sys

import pytest

import rdexlib as rx
from rdexlib.solvers import named
from rdexlib.study.workers import Job, pack

STEP = """
import rdexlib as rx
import tools

def centre(SR):
    return tools.FLOOR + 0.5 * SR

mine = rx.method("plain-cask", centre=centre, compiled=False)
small = rx.method("cask", archive_size=5, label="Small")
"""
OPTIMISER = """
from dataclasses import dataclass
import lab.tools

@dataclass
class Place:
    x: float

def mine(problem, budget, seed):
    problem.measure([Place(lab.tools.AT).x] * problem.dim)
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
            os.utime(tmp_path / name, (1e9, 1e9))  # so that no edit shows in a file's time

    yield write
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(vars(module).get("__file__") or vars(module).get("__path__", "")):
            del sys.modules[name]


def where(method):
    return rx.minimize(lambda x: x @ x, [(-9, 9)] * 2, method=method, max_evals=10).x[0]


def test_a_file_holds_steps_or_a_preset_with_options(write):
    write({"My ideas (2)/De.py": STEP, "My ideas (2)/tools.py": "FLOOR = 0.25"})
    mine, small = (rx.method(f"My ideas (2)/De.py:{name}") for name in ("mine", "small"))
    assert (mine.name, mine.steps.centre(1.0)) == ("mine", 0.75)
    assert (small.name, small.key) == ("Small", rx.method("cask", archive_size=5).key)
    assert rx.method("My ideas (2)/De.py:small", archive_size=7).options.archive_size == 7


@pytest.mark.parametrize("name", ["opt.py:mine", "lab/opt.py:mine", "lab.opt:mine"])
def test_an_edit_takes_effect_in_the_file_and_in_what_it_imports(write, name):
    files = {"opt.py": OPTIMISER, "lab/opt.py": OPTIMISER}
    write(files | {"lab/__init__.py": "", "lab/tools.py": "AT = 1"})
    first = rx.method(name)
    assert where(name) == 1 and rx.method(name).optimiser is first.optimiser
    write({"lab/tools.py": "AT = 2"})
    assert (where(name), where(first)) == (2, 1)
    write({file: text.replace("(lab", "(-lab") for file, text in files.items()})
    assert where(name) == -2


def test_a_module_imported_only_when_the_method_runs_follows_its_edit(write):
    late = "def mine(problem, budget, seed):\n    import late\n    problem.measure([late.AT] * 2)"
    write({"opt.py": late, "late.py": "AT = 1"})
    assert where("opt.py:mine") == 1
    write({"late.py": "AT = 2.0"})
    assert where("opt.py:mine") == 2


def test_two_versions_keep_their_own_modules_and_the_users_import_stays(write):
    write(
        {
            f"v{n}/{file}": text
            for n in (1, 2)
            for file, text in [("de.py", STEP), ("tools.py", f"FLOOR = 0.{n}")]
        }
    )
    sys.path.append("v1")
    import tools

    methods = [rx.method(f"v{n}/de.py:mine") for n in (2, 1)]
    assert [method.steps.centre(0.0) for method in methods] == [0.2, 0.1]
    assert sys.modules["tools"] is tools


def test_a_worker_needs_none_of_the_files(write, tmp_path):
    write({"a/opt.py": OPTIMISER, "a/lab/__init__.py": "", "a/lab/tools.py": "AT = 3"})
    write({"a/de.py": STEP, "a/tools.py": "FLOOR = 0.25"})
    methods, problem = ["a/opt.py:mine", "a/de.py:mine"], rx.cec2017(1, dim=2)
    (tmp_path / "jobs").write_text(repr(pack([Job(rx.method(one), problem, 300, 1) for one in methods])))
    here = [rx.minimize(problem, method=one, max_evals=300, seed=1).fun for one in methods]
    (tmp_path / "a").rename(tmp_path / "gone")
    worker = "from rdexlib.study.workers import perform_packed as do\n"
    worker += "print([float(do(0, *job)[1].value[-1]) for job in eval(open('jobs').read())])"
    done = subprocess.run([sys.executable, "-c", worker], capture_output=True, text=True)
    assert done.stdout.strip() == str(here), done.stderr


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("other.py:mine", "", "There is no other.py in "),
        ("de:mine", None, "There is no module de. If it is a file, write de.py"),
        ("de.py:mnie", "mine = 'cask'", "Did you mean 'mine'"),
        ("de.py:mine", "\nmine = (", "de.py, line 2: SyntaxError"),
        ("de.py:mine", "import nothing_such", "de.py, line 1: ModuleNotFoundError"),
        ("de.py:mine", "import rdexlib as rx\nrx.method('csak')", "de.py, line 2: Unknown method 'csak'"),
        ("de.py:mine", "raise SystemExit(3)", "SystemExit: 3"),
        ("de.py:mine", "mine = 3", "not 3"),
        ("de.py:mine", "import rdexlib as rx\nmine = rx.method('de.py:mine')", "names a method in itself"),
    ],
)
def test_a_fault_is_named_with_its_line(write, name, text, cause):
    write({} if text is None else {"de.py": text})
    with pytest.raises(rx.InputError, match=cause):
        rx.method(name)


def test_two_different_files_of_one_name_are_not_guessed_between(write, tmp_path, monkeypatch):
    write({"de.py": "mine = 'cask'", "far/de.py": "mine = 'rdex'"})
    monkeypatch.setenv("RDEX_PATH", str(tmp_path / "far"))
    with pytest.raises(rx.InputError, match="which differ"):
        rx.method("de.py:mine")
    assert rx.method(f"{tmp_path}/far/de.py:mine").preset == "rdex"


def test_only_a_file_or_module_with_a_name_is_a_reference():
    assert named.split(r"C:\ideas\de.py:mine") == (r"C:\ideas\de.py", "mine")
    assert not any(map(named.is_reference, [*rx.method_names(), r"C:\results", "de.py", "generated:0"]))
