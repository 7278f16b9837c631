"""Progress of `rdex run`: a bar with the time left in a terminal, and a line a chapter in a log."""

import json
import sys
import time
from collections.abc import Iterable

from tqdm import tqdm

from rdexlib.batch.execute import Execution


class Display:
    def __init__(self, chapters: int) -> None:
        layout = "{percentage:3.0f}%|{bar:12}| {elapsed}, about {remaining} left{postfix}"
        self._bar = tqdm(total=chapters, bar_format=layout, smoothing=0, leave=False, disable=None)
        self._starts: dict[str, tuple[tuple[int, int], int, float]] = {}

    def say(self, line: str, error: bool = False) -> None:
        stream = sys.stderr if error else sys.stdout
        self._bar.write(line, file=stream)
        stream.flush()

    def update(self, finished: int, active: Iterable[Execution]) -> None:
        if not self._bar.disable:
            self._bar.n = finished + sum(execution.share_done for execution in active)
            self._bar.set_postfix_str("; ".join(map(self._study, active)))

    def _study(self, execution: Execution) -> str:
        """How far a chapter's present study is. Cached runs take no time, so they do not count as speed."""
        number = execution.name[:2]
        try:
            last = json.loads(execution.progress_file.read_bytes()[-200:].splitlines()[-1])
        except (OSError, IndexError, ValueError):
            return number
        done, total, now = last["done"], last["total"], time.monotonic()
        study, first, began = self._starts.get(number, (None, 0, 0.0))
        if study != (total, last["cached"]) or done < first or done == total:
            self._starts[number] = ((total, last["cached"]), done, now)
            return number
        left = tqdm.format_interval((total - done) * (now - began) / (done - first)) if done > first else "?"
        return f"{number}: run {done}/{total}, {left}"

    def close(self) -> None:
        self._bar.close()
