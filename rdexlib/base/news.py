"""What the library has to say of its own workings: a line on the error stream."""

import functools
import sys


@functools.cache
def tell_once(news: str) -> None:
    """Say this, unless this process has said it before."""
    print(f"rdexlib: {news}", file=sys.stderr)
