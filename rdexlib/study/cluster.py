"""Carrying out runs on a Dask cluster. Jobs carry their data, so workers need only rdexlib."""

import sys
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import nullcontext
from itertools import islice
from typing import Any

from rdexlib import __version__
from rdexlib.base.checks import InputError
from rdexlib.study.workers import Finished, Job, delivered, pack

CONNECT_SECONDS = 5


def _connect(scheduler: Any) -> Any:
    """A context that gives a client: the user's own, left open, or a new one."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask, rdexlib's `dask` extra: pip install distributed") from None
    if isinstance(scheduler, Client):
        return nullcontext(scheduler)
    address = getattr(scheduler, "scheduler_address", scheduler)
    security = getattr(scheduler, "security", None)  # a cluster's certificates
    try:
        return Client(str(address).strip(), security=security, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Check that it is running, and that "
            "the address has the form tcp://HOST:PORT. With TLS, give the cluster or a client."
        ) from None


def run_on_cluster(jobs: Sequence[Job], scheduler: Any) -> Finished:
    """Perform the jobs on the scheduler's workers. Dask repeats those that a lost worker had."""
    return delivered(_submit(jobs, scheduler))


def _submit(jobs: Sequence[Job], scheduler: Any) -> Finished:
    version = __version__

    # Nested, so that it travels by value and can speak up on a worker with no rdexlib or another one.
    # Every job checks, since workers may join at any time.
    def task(*job: Any) -> Any:
        try:
            import rdexlib
            from rdexlib.study import workers
        except ImportError as error:
            return f"cannot import rdexlib ({error})"
        if rdexlib.__version__ != version:
            return f"has rdexlib {rdexlib.__version__}, and this process has {version}"
        return workers.perform_packed(*job)

    try:
        waiting = enumerate(pack(jobs))
    except Exception as error:
        raise InputError(f"A method or problem cannot be pickled for the cluster: {error}") from error
    with _connect(scheduler) as client:
        from distributed import as_completed

        if not client.nthreads():
            print("The Dask scheduler has no workers yet. Waiting for them.", file=sys.stderr)
        running = as_completed(loop=client.loop)
        sent: set[Any] = set()
        try:
            while True:
                # A few jobs for each thread keep all busy, and the scheduler's memory small.
                room = 16 + 4 * sum(client.nthreads().values()) - len(sent)
                for index, job in islice(waiting, max(room, 0)):
                    future = client.submit(task, index, *job, pure=False)
                    sent.add(future)
                    running.add(future)
                if not sent:
                    return
                for future in running.next_batch():
                    answer = future.result()
                    sent.remove(future)
                    if isinstance(answer, str):
                        raise InputError(
                            f"A Dask worker {answer}. Install this rdexlib for the workers, and restart them."
                        )
                    yield answer
        except (CancelledError, OSError, RuntimeError) as error:
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise ConnectionError(
                "The Dask scheduler was lost. The same call goes on from the runs that are cached."
            ) from error
        finally:
            for future in sent:
                future.release()
