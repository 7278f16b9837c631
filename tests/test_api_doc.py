"""docs/api.md names the whole public surface, and its examples run."""

import inspect
import re
from pathlib import Path

import rdexlib as rx
from rdexlib.solvers.methods import MODULES
from rdexlib.solvers.minimize import DEFAULT_METHOD

PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")


def test_it_names_all_that_is_public():
    assert set(re.findall(r"\brx\.(\w+)", PAGE)) == set(rx.__all__)
    assert f'| `method` | `"{DEFAULT_METHOD}"` |' in PAGE
    arguments = [name for f in (rx.minimize, rx.run_study) for name in inspect.signature(f).parameters]
    assert [name for name in [*MODULES, *arguments] if f"`{name}`" not in PAGE] == ["options"]


def test_its_examples_run():
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names)
    assert "darts" in names["results"].methods
