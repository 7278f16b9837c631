import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the tests that press it would then wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


def folder_from(variable, holds):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to the folder of {holds}")
    return Path(os.environ[variable])


@pytest.fixture(scope="session")
def official():
    return folder_from("RDEX_DATA", "the official benchmark data")


@pytest.fixture(scope="session")
def reference():
    return folder_from("RDEX_REFERENCE", "reference values and runs")


@pytest.fixture(scope="module", autouse=True)
def own_garbage():
    """Warnings about unclosed files come in the module that left them, however seldom Python collects."""
    yield
    gc.collect(1)


# The order in which the two workers of `make test` take the files. "*" stands for all that are not named.
ORDER = [
    # The book compiles nearly every solver, and whoever needed one at the same time would compile it too.
    "book/test_notebooks.py",
    # So the other worker starts with tests that compile nothing, or code of their own.
    "batch/test_batch_pages.py",
    "batch/test_batch_book.py",
    "batch/test_batch_sources.py",
    "parameters",
    "base",
    "report",
    "scoring",
    "batch/test_batch_running.py",
    "batch/test_batch_sharing.py",
    "study",
    "compile",
    "solvers/test_own_steps.py",
    # These find the book's compiled code and runs in the cache. The longest go first.
    "test_released.py",
    "book/test_live_kernel.py",
    "batch/test_batch_entry.py",
    "solvers/test_minimize.py",
    "test_packaging.py",
    "solvers/test_plain.py",
    "*",
    # Its long studies use both cores, so none is idle at the end.
    "solvers/test_rdex.py",
]


def pytest_collection_modifyitems(items):
    def place(item):
        path = item.path.relative_to(Path(__file__).parent)
        return next(ORDER.index(name) for name in (path.as_posix(), path.parts[0], "*") if name in ORDER)

    items.sort(key=place)
