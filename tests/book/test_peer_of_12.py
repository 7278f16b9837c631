"""Chapter 12 runs pycma from a cell of its own, which must follow its seed."""

import numpy as np
import pytest
from live_kernel import cells_of

import rdexlib as rx


def test_pycma_with_whole_numbers_follows_its_seed_and_not_the_global_generator():
    pytest.importorskip("cma")
    (source,) = (cell for cell in cells_of(12) if "def ipop" in cell)
    names, before = {"np": np}, np.random.get_state()
    exec(source, names)

    def points_asked(state):
        np.random.seed(state)
        asked = []
        rx.minimize(
            lambda x: asked.append(x.tolist()) or np.sum((x - 0.3) ** 2),
            [(-3, 3)] * 6,
            integrality=[True] * 5 + [False],
            method=rx.method(names["ipop"]),
            max_evals=600,
            seed=1,
        )
        return asked

    try:
        assert points_asked(1) == points_asked(2)
    finally:
        np.random.set_state(before)
