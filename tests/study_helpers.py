"""What the tests of studies and their files share."""

import time
from dataclasses import fields

import numpy as np
import pytest

from rdexlib.base.paths import cache_dir


def assert_same(ours, theirs):
    """Two Results agree in every field, bit for bit."""
    for a, b in zip(ours, theirs, strict=True):
        for field in fields(a):
            np.testing.assert_equal(getattr(a, field.name), getattr(b, field.name), err_msg=field.name)
        assert [x.shape for x in a.solutions] == [x.shape for x in b.solutions]


@pytest.fixture
def own_runs(tmp_path, monkeypatch):
    """An empty cache of runs. Compiled code stays where it is, so nothing compiles again."""
    compiled = cache_dir() / "compiled"
    compiled.mkdir(parents=True, exist_ok=True)
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache" / "compiled").symlink_to(compiled)
    monkeypatch.setenv("RDEX_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("RDEX_PROGRESS", raising=False)
    return tmp_path / "cache" / "runs"


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
