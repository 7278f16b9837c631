"""Studies on a real Dask scheduler, whose worker processes have no data files and their own cache."""

import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from study_helpers import assert_same, own_runs, wait_until  # noqa: F401

import rdexlib as rx
from rdexlib.base.paths import cache_dir
from rdexlib.study.cache import cache_size

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("own_runs")


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().strip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def start(self, role, *arguments, **environment):
        environment |= {
            name: value for name, value in os.environ.items() if name not in ("RDEX_DATA", *environment)
        }
        environment["RDEX_CACHE"] = str(self.folder / "worker cache")
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def worker(self, **environment):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny", **environment)


@contextmanager
def cluster_in(folder):
    rx.run_study("ude4", rx.cec2017(5, 10), runs=1, max_evals=10, cache=False)
    rx.run_study("rdex-mop", rx.maop(2), runs=1, max_evals=600, cache=False)
    # A copy of the compiled code only saves the workers time.
    compiled = folder / "worker cache" / "compiled"
    compiled.mkdir(parents=True)
    for pattern in (
        "solvers.published.ude.",
        "solvers.external.",
        "solvers.published.multi.",
        "problems.",
        "compile.",
    ):
        for path in (cache_dir() / "compiled").glob(f"rdexlib.{pattern}*"):
            shutil.copy(path, compiled)
    with ExitStack() as stack:
        yield Cluster(folder, stack)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with cluster_in(tmp_path_factory.mktemp("cluster")) as started:
        started.worker()
        yield started


def test_official_problems_reach_workers_that_lack_the_data(cluster, official):
    problems = [rx.cec2017(number, 10, "official") for number in (2, 5)]
    study = {"methods": "ude4", "problems": problems, "runs": 2, "max_evals": 2000}
    assert_same(rx.run_study(**study, scheduler=cluster.address), rx.run_study(**study, cache=False))


def test_several_objectives_take_the_same_path(cluster, official):
    study = {"methods": "rdex-mop", "problems": rx.maop(2, 7, "official"), "runs": 2, "max_evals": 600}
    assert_same(rx.run_study(**study, scheduler=cluster.address), rx.run_study(**study, cache=False))


def test_a_killed_worker_changes_nothing(cluster, tmp_path):
    victim = cluster.worker()
    cluster.client.wait_for_workers(2, timeout=120)
    busy = tmp_path / "busy"

    def stalls_on_the_victim(problem, budget, seed, pid=victim.pid):
        import time

        if os.getpid() == pid:
            busy.touch()
            time.sleep(600)
        while not busy.exists():  # so that the other worker cannot finish the study alone
            time.sleep(0.02)
        problem.evaluate(problem.upper * (seed % 100) / 100)

    study = {
        "methods": [stalls_on_the_victim, "ude4"],
        "problems": rx.cec2017(5, 10),
        "runs": 30,
        "max_evals": 2000,
    }
    with ThreadPoolExecutor() as pool:
        remote = pool.submit(rx.run_study, **study, scheduler=cluster.address)
        try:
            wait_until(lambda: busy.exists() or remote.done())
        finally:
            victim.kill()
            was_busy = busy.exists()
            busy.touch()
        assert_same(remote.result(), rx.run_study(**study, jobs=1, cache=False))
    assert was_busy and cache_size()[0] == 30
    assert not (cluster.folder / "worker cache" / "runs").exists()


def test_a_users_exception_arrives_and_their_client_stays_open(cluster):
    def broken(problem, budget, seed):
        raise OSError("mine")

    with pytest.raises(OSError, match="mine"):
        rx.run_study(broken, rx.cec2017(5, 10), runs=1, scheduler=cluster.client)
    assert cluster.client.submit(abs, -1).result() == 1


def test_other_solver_code_is_refused_and_a_lost_scheduler_reported(tmp_path):
    copy = shutil.copytree(Path(rx.__file__).parent, tmp_path / "edited" / "rdexlib")
    with (copy / "solvers" / "published" / "ude" / "solver.py").open("a") as file:
        file.write("RAND = 1\n")
    with cluster_in(tmp_path) as cluster, ThreadPoolExecutor() as pool:
        study = {"methods": "ude4", "problems": rx.cec2017(5, 10), "runs": 1, "scheduler": cluster.address}
        for message in "other code for ude4", "cannot import rdexlib":
            worker = cluster.worker(PYTHONPATH=str(copy.parent))
            with pytest.raises(rx.InputError, match=message):
                rx.run_study(**study)
            assert cache_size()[0] == 0
            worker.kill()
            wait_until(lambda: not cluster.client.nthreads() and not tasks_of(cluster))
            (copy / "__init__.py").write_text("raise ModuleNotFoundError('not installed')")

        waiting = pool.submit(rx.run_study, **study)
        try:
            wait_until(lambda: tasks_of(cluster))
        finally:
            cluster.client.close()
            cluster.scheduler.kill()
        with pytest.raises(ConnectionError, match="scheduler was lost"):
            waiting.result()


def test_a_cluster_object_brings_its_certificates(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is needed to make a certificate")
    pem = str(tmp_path / "certificate.pem")
    key = str(tmp_path / "key.pem")
    request = [
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=test",
        "-keyout",
        key,
        "-out",
        pem,
    ]
    subprocess.run(["openssl", *request], check=True, capture_output=True)
    files = {f"tls_{role}_cert": pem for role in ("client", "scheduler", "worker")}
    files |= {name.replace("cert", "key"): key for name in files}
    security = distributed.Security(tls_ca_file=pem, require_encryption=True, **files)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False, "n_workers": 1}
    study = {"methods": "ude4", "problems": rx.cec2017(5, 10), "runs": 2, "max_evals": 200, "cache": False}
    with distributed.LocalCluster(protocol="tls", security=security, **local) as cluster:
        assert_same(rx.run_study(**study, scheduler=cluster), rx.run_study(**study))
        assert cluster.status.name == "running"


def tasks_of(cluster):
    return cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr("rdexlib.study.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(rx.InputError, match=f"Cannot reach a Dask scheduler at '{address}'"):
            rx.run_study("ude4", rx.cec2017(5, 10), scheduler=address)
