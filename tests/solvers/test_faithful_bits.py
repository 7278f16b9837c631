"""The faithful presets keep their bits. `faithful_bits.json` holds what the released programs found.

A new faithful preset adds its entry with `python tests/solvers/test_faithful_bits.py NAME`. No entry changes.
"""

import hashlib
import json
import platform
import sys
from pathlib import Path

import numpy as np
import pytest

import rdexlib as rx

FILE = Path(__file__).with_name("faithful_bits.json")
STORED = json.loads(FILE.read_text())
OURS = {"rdex-plus", "rdex-mop-plus"}

# Problems and dimensions. Below ten variables, a trapped front starts again.
CONSTRAINED = [(1, 10), (4, 10), (6, 10), (13, 10), (12, 6)]
MULTI = [2, 5]


def checksum(*arrays):
    return hashlib.sha256(b"".join(np.asarray(array, "<f8").tobytes() for array in arrays)).hexdigest()[:16]


def results(name):
    """For each problem, a figure to read, and a checksum of the whole trace and the answer."""
    found = {}
    if name in rx.method_names("multi"):
        for number in MULTI:
            run = rx.minimize_multi(rx.maop(number), method=name, max_evals=3000, seed=5)
            found[f"MaOP{number}"] = [float(run.F.min()), checksum(run.X, run.F)]
    else:
        for number, dim in CONSTRAINED:
            problem = rx.cec2017(number, dim)
            run = rx.minimize(problem, method=name, max_evals=20_000, seed=5)
            found[f"C{number:02} D{dim}"] = [run.fun, checksum(run.x, run.trace.f, run.trace.violation)]
    return found


def test_every_faithful_preset_has_an_entry():
    assert set(STORED["results"]) == {*rx.method_names(), *rx.method_names("multi")} - OURS


@pytest.mark.skipif(
    STORED["platform"] != f"{platform.system()} {platform.machine()}",
    reason="another platform's C library may round pow, exp and log otherwise",
)
@pytest.mark.parametrize("name", STORED["results"])
def test_a_faithful_preset_keeps_its_bits(name):
    assert results(name) == STORED["results"][name]


if __name__ == "__main__":
    for preset in sys.argv[1:]:
        STORED["results"].setdefault(preset, results(preset))
    FILE.write_text(json.dumps(STORED, indent=1) + "\n")
