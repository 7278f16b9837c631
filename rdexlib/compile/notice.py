"""A line in a notebook that counts the seconds while Numba compiles, and goes away afterwards."""

import functools
import os
import sys
import threading
import time
from typing import Any

TICK = 1.0  # seconds. A pause in compiling that is shorter than this does not end the wait
QUIET = 2  # ticks for which a wait is not worth a line


class _Ticker:
    """A thread does the counting, since LLVM can work for many seconds without returning to Python."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth, self._ended, self._ticking = 0, 0.0, False

    def on_start(self, _: Any) -> None:
        with self._lock:
            self._depth += 1
            if not self._ticking:
                self._ticking = True
                threading.Thread(target=self._count, daemon=True).start()

    def on_end(self, _: Any) -> None:
        with self._lock:
            self._depth, self._ended = max(0, self._depth - 1), time.monotonic()

    def _goes_on(self) -> bool:
        with self._lock:
            self._ticking = self._depth > 0 or time.monotonic() - self._ended < TICK
            return self._ticking

    def _count(self) -> None:
        from IPython.display import display

        began, line = time.monotonic(), None
        while self._goes_on():
            seconds = time.monotonic() - began
            text = {"text/plain": f"Compiling for this machine, which is needed once: {seconds:.0f} s"}
            if line:
                line.update(text, raw=True)
            elif self._depth and seconds >= QUIET * TICK:
                line = display(text, raw=True, display_id=True)
            time.sleep(TICK)
        if line:
            line.update({"text/plain": ""}, raw=True)


@functools.cache
def show_compiling() -> bool:
    """From now on, show long compilations, if this is a notebook's kernel. `rdex run` reports for itself."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel") or os.environ.get("RDEX_PROGRESS"):
        return False
    try:
        from numba.core import event

        event.register("numba:compiler_lock", type("Ticker", (_Ticker, event.Listener), {})())
    except (ImportError, AttributeError, TypeError, ValueError):  # another version of Numba
        return False
    return True
