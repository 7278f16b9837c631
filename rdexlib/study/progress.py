"""How far a study has come, told in the way that suits a terminal, a notebook, a log or `rdex run`."""

import json
import os
import sys
import time
from contextlib import suppress
from typing import Any

from tqdm import tqdm


class Progress:
    """Counts finished runs. Studies that take under a second show nothing, and no bar is left behind."""

    def __init__(self, total: int, cached: int, visible: bool) -> None:
        self.total, self.cached, self.done = total, cached, cached
        self.file, self.visible = os.environ.get("RDEX_PROGRESS"), visible
        self.started = self.told = time.monotonic()
        self.in_notebook = "IPython" in sys.modules and hasattr(
            sys.modules["IPython"].get_ipython(), "kernel"
        )
        self.in_terminal = sys.stderr is not None and sys.stderr.isatty()
        self.display: Any = None
        self.width = 0
        self._append()

    def step(self) -> None:
        self.done += 1
        now = time.monotonic()
        elapsed = now - self.started
        live = self.file or self.in_notebook or self.in_terminal
        if now - self.told < (0.5 if live else max(30, elapsed / 3)):  # a log's lines come ever more rarely
            return
        self.told = now
        self._append()
        if self.visible and not self.file and elapsed > 1:
            layout = "{n}/{total} runs" + (" |{bar:24}|" if live else ",") + " {remaining} left"
            rate = (self.done - self.cached) / elapsed
            self._show(tqdm.format_meter(self.done, self.total, elapsed, rate=rate, bar_format=layout))

    def close(self) -> None:
        self._append()
        if self.display:
            self.display.update({"text/plain": ""}, raw=True)
        elif self.width:
            print("\r" + " " * self.width, end="\r", file=sys.stderr, flush=True)

    def _show(self, line: str) -> None:
        if self.display:
            self.display.update({"text/plain": line}, raw=True)
        elif self.in_notebook:
            from IPython.display import display

            self.display = display({"text/plain": line}, raw=True, display_id=True)
        elif self.in_terminal:
            self.width = max(self.width, len(line))
            print("\r" + line.ljust(self.width), end="", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)

    def _append(self) -> None:
        if self.file:
            with suppress(OSError), open(self.file, "a") as file:  # a full disk must not stop the study
                print(json.dumps({"done": self.done, "total": self.total, "cached": self.cached}), file=file)
