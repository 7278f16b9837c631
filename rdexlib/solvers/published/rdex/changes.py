"""The methods between RDEx and RDEx-CASK."""

from rdexlib.base.checks import unknown
from rdexlib.solvers.methods import Method, method
from rdexlib.solvers.published.rdex.options import CHANGES, Options


def _options(names: tuple[str, ...]) -> dict[str, object]:
    for name in names:
        if name not in CHANGES:
            raise unknown("change", name, CHANGES)
    return {option: value for name in names for option, value in CHANGES[name].items()}


def with_changes(*names: str) -> Method:
    """RDEx with some of CASK's changes: `with_changes("C", "A")` is labelled "rdex+C+A"."""
    return method("rdex", "+".join(["rdex", *names]), **_options(names))


def without_changes(*names: str) -> Method:
    """CASK with some of its changes undone: `without_changes("S1")` is labelled "cask-S1"."""
    undone = {option: getattr(Options(), option) for option in _options(names)}
    return method("cask", "-".join(["cask", *names]), **undone)
