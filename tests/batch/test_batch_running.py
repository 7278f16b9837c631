"""`rdex run` when things go right, go wrong, or are cut short."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import filelock
import psutil
import pytest
from toy_chapters import RDEX, START, contents, manifest, outputs, printed, rdex, write_chapter

import rdexlib as rx
from rdexlib.base.paths import cache_dir
from rdexlib.batch.cli import main
from rdexlib.report.table_formats import to_csv


@pytest.fixture
def home(tmp_path, monkeypatch):
    folder = tmp_path / "my {odd} földer"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_our_kernel_runs_and_leaves_no_trace_of_the_machine(home, tmp_path):
    kernel = tmp_path / "jupyter" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "", "language": "R"}))
    write_chapter(
        home,
        "01_a",
        f"import os, sys, warnings\nprint(int(sys.prefix == ''.join({list(sys.prefix)})))",
        "print(os.getcwd(), sys.prefix, scheduler)\nwarnings.warn(f'look in {os.getcwd()}')",
        "from tqdm import trange\nfor _ in trange(3): print('50%', end='\\r', flush=True)\nprint('end')",
    )
    (home / "mine.yaml").write_text("scheduler: tcp://127.0.0.1:8786")  # printed, never contacted
    done = rdex(tmp_path, "run", home / "mine.yaml", "--out", home / "out", JUPYTER_PATH=kernel.parents[1])
    assert printed(home / "out/01_a.ipynb") == "1\nnotebooks PYTHON tcp://SCHEDULER\nend\n"
    assert len(outputs(home / "out/01_a.ipynb")) == 3  # one for each cell, however often it was flushed
    assert manifest(home / "out")["chapters"]["01_a"]["warnings"] == ["UserWarning: look in notebooks"]
    assert done.stderr == "  UserWarning: look in notebooks\n"
    assert len(done.stdout.splitlines()) <= 4 and "\r" not in done.stdout
    for name, content in contents(home / "out").items():
        assert not any(word.encode() in content for word in (str(tmp_path), sys.prefix, "127.0.0.1")), name


def test_a_terminal_shows_the_time_left(home):
    pexpect = pytest.importorskip("pexpect", reason="needs a pseudo-terminal")
    report = (
        "open(os.environ['RDEX_PROGRESS'], 'a').write(json.dumps(dict(done=n, total=9, cached=0)) + '\\n')"
    )
    write_chapter(home, "01_a", f"import json, os, time\nfor n in range(3): {report}; time.sleep(0.7)")
    terminal = pexpect.spawn(RDEX[0], [*RDEX[1:], "run", "--no-book"], timeout=300, dimensions=(24, 100))
    assert terminal.expect(r"about \d\d:\d\d left, 01: run \d/9, \d\d:\d\d") == 0
    terminal.read()
    assert terminal.wait() == 0


def test_a_failure_is_named_and_kept_and_costs_no_earlier_output(home, capsys):
    write_chapter(home, "01_a", "print(6 // (runs - 2))")
    write_chapter(home, "02_b", "print(runs)")
    out = home / "outputs/quick"
    assert main(["run"]) == 0
    good = contents(out, "01_a.*")
    assert main(["run", "-p", "runs=2"]) == 1
    assert (
        "01_a failed at cell In [3] (`print(6 // (runs - 2))`): ZeroDivisionError" in capsys.readouterr().err
    )
    assert outputs(out / "failed/01_a.ipynb")[-1].ename == "ZeroDivisionError"
    assert contents(out, "01_a.*") == good and printed(out / "02_b.ipynb") == "2\n"
    chapters = manifest(out)["chapters"].values()
    assert [(one["current"], one["parameters"]["runs"]) for one in chapters] == [(False, 5), (True, 2)]
    assert "with other parameters" in (out / "index.html").read_text()
    assert main(["export", str(out)]) == 2
    assert "01_a" in capsys.readouterr().err

    assert main(["run", "--only", "01", "--no-book"]) == 0
    assert not manifest(out)["failed"] and not (out / "failed/01_a.ipynb").exists()
    assert printed(out / "02_b.ipynb") == "2\n" and not manifest(out)["chapters"]["02_b"]["current"]


def test_the_ledger_runs_last_and_gets_the_others_verdicts(home):
    folder = "import os, pathlib\nfolder = pathlib.Path(os.environ['RDEX_OUTPUT'])\n"
    write_chapter(home, "01_ledger", folder + "print(os.listdir(folder / 'ledger'))")
    write_chapter(home, "02_b", folder + "os.mkdir(folder / 'claims')\n(folder / 'claims/02_b.json').touch()")
    assert main(["run", "--no-book"]) == 0
    assert printed(home / "outputs/quick/01_ledger.ipynb") == "['02_b.json']\n"


def test_a_kernel_that_dies_is_a_failure(home, capsys):
    write_chapter(home, "01_a", "import os\nos._exit(1)")
    assert main(["run", "--no-book"]) == 1
    assert "01_a failed at cell 4 from the top: DeadKernelError" in capsys.readouterr().err
    assert (home / "outputs/quick/failed/01_a.ipynb").exists()


def test_a_full_disk_costs_no_earlier_output(home):
    resource = pytest.importorskip("resource", reason="needs a limit on file sizes")
    write_chapter(home, "01_a", "print('x' * 50_000 * runs)")
    assert main(["run", "--no-book"]) == 0
    good = contents(home / "outputs")
    done = subprocess.run(
        [*RDEX, "run"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert done.returncode == 1 and "File too large" in done.stderr and "Traceback" not in done.stderr
    assert contents(home / "outputs") == good


def test_an_interrupted_kernel_has_let_go_of_its_folder_before_that_is_removed(home, monkeypatch):
    """Windows removes no folder in which a file is open."""
    write_chapter(
        home, "01_a", "import os, time\nheld = open(os.environ['RDEX_PROGRESS'], 'a')\ntime.sleep(99)"
    )
    remove, still_open = shutil.rmtree, []

    def interrupt(*_):
        if any(home.glob("outputs/quick/.drafts/*/progress.jsonl")):
            raise KeyboardInterrupt

    def watched(folder, **options):
        for child in psutil.Process().children():
            if child.status() != psutil.STATUS_ZOMBIE:
                still_open.extend(file.path for file in child.open_files() if str(folder) in file.path)
        remove(folder, **options)

    monkeypatch.setattr("rdexlib.batch.progress.Display.update", interrupt)
    monkeypatch.setattr(shutil, "rmtree", watched)
    assert main(["run"]) == 130
    assert not still_open and not (home / "outputs/quick/.drafts").exists()


@pytest.mark.parametrize("setting", ["dim=7", "runs=10000", "instance=official"])
def test_params_and_run_refuse_the_same_settings_in_the_same_words(home, capsys, monkeypatch, setting):
    monkeypatch.setenv("RDEX_DATA", str(home))
    write_chapter(home, "01_a")
    said = [(main([command, "-p", setting]), capsys.readouterr().err) for command in ("params", "run")]
    assert said[0] == said[1] and said[0][0] == 2 and not (home / "outputs").exists()


def test_outputs_never_go_among_other_files_or_under_another_command(home, capsys):
    write_chapter(home, "01_a")
    before = contents(home)
    assert main(["run", "--out", "notebooks"]) == 2
    assert "choose another with --out" in capsys.readouterr().err and contents(home) == before
    with filelock.FileLock(home / "out/.lock"):
        assert "Another command" in rdex(home, "run", "--out", "out", expect=2).stderr


STUDY = "ch.table(ch.study(['rdex']).final(), 'final')"


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_the_same_command_goes_on_after_ctrl_c_and_kill(home, capsys, monkeypatch):
    write_chapter(home, "01_a", START, STUDY)
    (home / "cache").mkdir()
    (cache_dir() / "compiled").mkdir(parents=True, exist_ok=True)
    (home / "cache/compiled").symlink_to(cache_dir() / "compiled")
    monkeypatch.setenv("RDEX_CACHE", "cache")  # relative, though the kernel works in another folder
    arguments = ["run", "-p", "problems=1", "-p", "runs=40", "-p", "evals_per_dim=2e4", "-p", "jobs=1"]
    arguments.append("--no-book")

    def finished():
        return {path: path.stat().st_mtime_ns for path in Path("cache/runs").glob("*/[!.]*")}

    def hear_ctrl_c():  # a background job inherits deafness to it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    for stop, code in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        count = len(finished())
        process = subprocess.Popen([*RDEX, *arguments], preexec_fn=hear_ctrl_c)
        wait_until(lambda count=count: len(finished()) > count)
        (kernel,) = psutil.Process(process.pid).children()
        process.send_signal(stop)
        assert process.wait(60) == code
        wait_until(lambda k=kernel: not k.is_running() or k.status() == psutil.STATUS_ZOMBIE)
        assert not manifest(home / "outputs/quick")["chapters"]
    earlier = finished()
    assert main(arguments) == 0
    assert len(finished()) == 40 and earlier.items() <= finished().items()

    straight = rx.run_study("rdex", rx.cec2017(1, dim=10), runs=40, evals_per_dim=20000, cache=False)
    assert (home / "outputs/quick/tables/01_a/final.csv").read_text() == to_csv(straight.final())

    capsys.readouterr()
    assert (main(["cache"]), main(["cache", "clear"])) == (0, 0)
    shown, cleared = capsys.readouterr().out.splitlines()
    assert shown.startswith("40 cached runs") and cleared.startswith("Removed 40") and not finished()
