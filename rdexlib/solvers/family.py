"""How a solver module describes itself: its options, their ranges, and its named presets."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from rdexlib.compile.identity import digest


class Range(NamedTuple):
    """The values that an option may take, both ends included."""

    low: float
    high: float


class Family(NamedTuple):
    """One solver and the methods that it serves.

    `options` is a NamedTuple class with defaults, each field `Annotated[type, Range(...), "meaning"]`.
    `check`, if given, raises InputError for options that are each in range but do not fit together.
    `batches` says that the solver uses `meter.announce`, and so can take `vectorized` and `workers`.
    """

    options: Any
    presets: Mapping[str, Mapping[str, Any]]
    solve: Callable[..., Any]
    track: str = "constrained"
    check: Callable[[Any], None] | None = None
    batches: bool = False

    def key(self, options: Any) -> str | None:
        """A hash of all the code and options that decide a run."""
        return digest(self.solve, repr(options), as_compiled=True)
