"""A notebook's link to its parameters, its studies and the files that it leaves behind."""

import base64
import hashlib
import io
import json
import os
import re
import uuid
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from rdexlib.base.checks import InputError, unknown
from rdexlib.base.paths import write_atomic
from rdexlib.compile.notice import show_compiling
from rdexlib.problems.cec2017 import cec2017
from rdexlib.report import live, moving, table_formats
from rdexlib.report.ledger import Ledger
from rdexlib.report.palette import with_palette
from rdexlib.report.style import use_style
from rdexlib.solvers.methods import Method, MethodLike, method
from rdexlib.study.results import Results
from rdexlib.study.run import run_study

__all__ = ["Chapter"]

MAX_FRAMES = 200
WIDGET = "application/vnd.jupyter.widget-view+json"
PAPER = {"dim": 30, "problems": list(range(1, 29)), "instance": "official", "evals_per_dim": 20000}


class Chapter(Ledger):
    """Made at the top of a notebook, as `ch = Chapter("05_cask_cauchy", globals())`.

    Each parameter becomes a checked attribute: `ch.dim`, `ch.problems` (a list of numbers), and so on.
    They follow the parameters cell whenever it is run again, so read them in the cell that needs them.
    Under `rdex run`, RDEX_OUTPUT names a folder, and what the chapter shows is also saved there.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any]) -> None:
        self._parameters = live.Parameters(name, namespace)
        self._suite: tuple[object, list[Any]] = None, []
        self._output = Path(os.environ["RDEX_OUTPUT"]) if os.environ.get("RDEX_OUTPUT") else None
        self._name = os.environ.get("RDEX_CHAPTER", name)  # a copied notebook keeps its files apart
        self._claims: dict[str, dict[str, Any]] = {}
        self._studies: list[dict[str, Any]] = []
        use_style()
        show_compiling()
        live.Listener(self._parameters, namespace).listen()

    @property
    def _values(self) -> dict[str, Any]:
        return self._parameters.now()

    def __getattr__(self, name: str) -> Any:
        values = {} if name.startswith("_") else self._values
        if name not in values:
            raise AttributeError(str(unknown("parameter", name, values)))
        return self._parameters[name]

    @property
    def budget(self) -> int:
        """Evaluations in one run."""
        return self.dim * self.evals_per_dim

    @property
    def watch_budget(self) -> int:
        """The budget of a run that is seen from the inside: `budget`, but never too few generations."""
        return max(self.budget, 200 * max(self.dim, 10))

    @property
    def is_paper(self) -> bool:
        """Whether these are the settings of the papers on the constrained suite."""
        enough = self.runs >= 25 and self._values.get("sweep_runs", 10) >= 10
        return enough and all(self._values[name] == value for name, value in PAPER.items())

    def problem(self, number: int) -> Any:
        """One constrained problem, at this chapter's dimension and instance."""
        return cec2017(number, dim=self.dim, instance=self.instance)

    @property
    def suite(self) -> list[Any]:
        """The constrained problems that `problems` chose."""
        chosen = self.dim, self.instance, self.problems
        if self._suite[0] != chosen:
            self._suite = chosen, [self.problem(number) for number in self.problems]
        return self._suite[1]

    def fast_unless_edited(
        self, built: MethodLike, book: MethodLike, plain: Sequence[MethodLike], fast: Sequence[MethodLike]
    ) -> list[Method]:
        """The methods for a study, labelled as `plain` is: their `fast` copies while `built` is still `book`.

        built: the method that the chapter's cells make. book: what they make when nothing is edited.
        After an edit all of `plain` runs, so that the methods of a study differ in their steps alone.
        """
        methods = [method(one) for one in plain]
        if method(built).same_as(book):
            return [method(copy, label=one.name) for one, copy in zip(methods, fast, strict=True)]
        self.say("*The steps have been edited, so these are runs of your cells, which take longer.*")
        return methods

    def study(
        self,
        methods: Any,
        problems: Any = None,
        runs: int | None = None,
        seed: int | None = None,
        max_evals: int | None = None,
    ) -> Results:
        """`run_study`, with the chapter's parameters for whatever is left out."""
        seed = self.seed if seed is None else seed
        results = run_study(
            methods,
            self.suite if problems is None else problems,
            runs=self.runs if runs is None else runs,
            seed=seed,
            jobs=self.jobs or None,
            max_evals=max_evals,
            evals_per_dim=self.evals_per_dim if max_evals is None else None,
            scheduler=self.scheduler or None,
        )
        return self.keep(results, seed)

    def keep(self, results: Results, seed: int | None = None) -> Results:
        """Under `rdex run`, save runs in the output folder. `study` does that by itself."""
        if self._output:
            seed = self.seed if seed is None else seed
            for name in results.methods:
                self._keep_runs(self._output, results.select(methods=[name]), seed)
            self._save(f"studies/{self._name}.json", json.dumps(self._studies))
        return results

    def _keep_runs(self, output: Path, results: Results, seed: int) -> None:
        """Save one method's runs under a name made from their content, so that chapters share the file."""
        digest = hashlib.sha256()
        for one in results:
            digest.update(repr(one).encode())
            for array in (one.seeds, one.value, one.violation):
                digest.update(array.tobytes())
        label = results.methods[0]
        file = f"{re.sub(r'[^A-Za-z0-9+-]+', '_', label)[:60]}-{digest.hexdigest()[:12]}.parquet"
        path = Path(os.environ.get("RDEX_RUNS", output / "runs")) / file
        if not path.exists():
            results.save(path)
        note = {"method": label, "seed": int(seed), "runs": sum(map(len, results)), "file": f"runs/{file}"}
        if note not in self._studies:
            self._studies.append(note)

    def figure(self, figure: Figure, name: str, alt: str = "") -> None:
        """Show a figure as a static image, described by `alt`, and close it."""
        png = moving.still(figure)
        self._keep_figure(figure, name, png)
        self._show_image(with_palette(png), name, alt or name.replace("_", " "))

    def animate(
        self,
        figure: Figure,
        draw: Callable[[Any], object],
        frames: Any,
        name: str,
        alt: str,
        fps: float = 4,
        poster: int = -1,
    ) -> None:
        """Show an animation: `draw(frame)` updates the figure for each of `frames`, a count or a sequence.

        poster: the place in `frames` of the one that stands for all where nothing moves, as in a PDF.
        """
        frames = list(range(frames) if isinstance(frames, Integral) else frames)
        if not 1 <= len(frames) <= MAX_FRAMES or not 0.1 <= fps <= 100:
            raise InputError(f"An animation takes 1 to {MAX_FRAMES} frames, and an fps from 0.1 to 100.")
        if not -len(frames) <= poster < len(frames):
            raise InputError(f"poster must be the place of one of the {len(frames)} frames; got {poster}.")
        png = moving.animation(figure, draw, frames, fps, poster)
        self._keep_figure(figure, name, png)
        self._show_image(png, name, alt)

    def slider(self, draw: Callable[..., Figure], name: str, alt: str, /, **knobs: tuple[Any, Any]) -> None:
        """Show `draw(value, ...)` with a slider for each `knob=(values, start)`. In batch it is a still."""
        choices = {}
        for knob, (values, start) in knobs.items():
            values = np.asarray(values).tolist() if isinstance(values, np.ndarray) else list(values)
            choices[knob] = (values if start in values else sorted([*values, start]), start)
        figure = draw(*(start for _, start in choices.values()))
        png = moving.still(figure)
        self._keep_figure(figure, name, png)
        if not moving.is_live():
            self._show_image(with_palette(png), name, alt)
            return
        # The picture is an output of its own, which a saved notebook keeps. A widget dies with its kernel.
        place = uuid.uuid4().hex
        controls = moving.sliders(
            draw, choices, lambda new: self._show_image(new, name, alt, display_id=place, update=True)
        )
        view = {"version_major": 2, "version_minor": 0, "model_id": controls.model_id}
        display({WIDGET: view, "text/plain": "Run this cell to get its sliders."}, raw=True)
        self._show_image(with_palette(png), name, alt, display_id=place)

    def _show_image(self, png: bytes, name: str, alt: str, **where: Any) -> None:
        """The metadata names the figure's files, so that its page can link to them."""
        content = {"image/png": base64.b64encode(png).decode(), "text/plain": alt}
        metadata = {"image/png": {"alt": alt}, "rdex": {"saved": f"figures/{self._name}/{name}"}}
        display(content, metadata=metadata, raw=True, **where)

    def _keep_figure(self, figure: Figure, name: str, png: bytes) -> None:
        if self._output:
            pdf = io.BytesIO()
            figure.set_layout_engine("none")  # laid out already
            figure.savefig(pdf, format="pdf", dpi=200, bbox_inches="tight", metadata={"CreationDate": None})
            self._save(f"figures/{self._file(name)}.png", png)
            self._save(f"figures/{self._file(name)}.pdf", pdf.getvalue())
        plt.close(figure)

    def table(self, table: pd.DataFrame | pd.Series, name: str, digits: int = 3) -> None:
        """Show a table, with numbers to `digits` significant digits."""
        table = pd.DataFrame(table)
        self._save_table(table, name, digits)
        html, text = table_formats.to_html(table, digits), table_formats.to_text(table, digits)
        saved = {"rdex": {"saved": f"tables/{self._file(name)}"}}
        display({"text/html": html, "text/plain": text}, metadata=saved, raw=True)

    def say(self, markdown: str) -> None:
        """Show computed prose."""
        display({"text/markdown": markdown, "text/plain": markdown}, raw=True)

    def conclude(self, conclusion: str, holds: Any, figures: str = "") -> None:
        """Show a written conclusion, and this run's plain figures. Unless it `holds` of them, say so."""
        if holds:
            self.say(f"{conclusion} {figures}".strip())
        else:
            doubt = "*This run does not bear out what we wrote for the unedited chapter, at its full size:*"
            self.say("\n\n".join(filter(None, [figures, doubt, "> " + conclusion.replace("\n", "\n> ")])))

    def folder(self, name: str) -> Path | None:
        """Where `rdex run` keeps other files of this chapter, such as submission files. None elsewhere."""
        return self._output / "files" / self._file(name) if self._output else None

    def _file(self, name: str) -> str:
        if not re.fullmatch(r"\w[\w .+-]*", name):
            raise InputError(f"{name!r} cannot name a file. Use letters, digits, _ and -.")
        return f"{self._name}/{name}"

    def _save_table(self, table: pd.DataFrame, name: str, digits: int) -> None:
        self._save(f"tables/{self._file(name)}.csv", table_formats.to_csv(table))
        self._save(f"tables/{self._file(name)}.tex", table_formats.to_latex(table, digits))

    def _save(self, path: str, content: str | bytes) -> None:
        if self._output:
            write_atomic(self._output / path, content.encode() if isinstance(content, str) else content)
