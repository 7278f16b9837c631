"""One notebook through papermill, in a kernel of this environment's Python."""

import contextlib
import copy
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat.v4 import new_code_cell

from rdexlib.base.checks import InputError
from rdexlib.base.paths import cache_dir
from rdexlib.base.places import SOURCES, search_path, sha256
from rdexlib.batch import witness
from rdexlib.batch.origins import cells_digest
from rdexlib.batch.pages import FOLDS
from rdexlib.batch.plan import Plan
from rdexlib.batch.sources import Sources
from rdexlib.batch.written import Stamps
from rdexlib.parameters.declared import assignments, declared, default_of, shipped
from rdexlib.parameters.file import to_python

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
INJECTED = "injected-parameters"  # papermill's tag for the cell with a run's values


def _joined(outputs: list[Any]) -> list[Any]:
    """The outputs, with each stretch of printed text as one. Where the kernel cuts it depends on timing."""
    joined: list[Any] = []
    for output in outputs:
        if joined and output.output_type == joined[-1].output_type == "stream":
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


class Execution:
    """A chapter on its way, with `folder` for all that it writes. `run` and `stop` may be in two threads."""

    def __init__(self, notebook: Path, plan: Plan, folder: Path, runs: Path) -> None:
        self.notebook, self.folder, self.runs = notebook, folder, runs
        self.values, self.recorded = plan.values[notebook.stem], plan.deciding(notebook.stem)
        self.sources = copy.deepcopy(plan.sources.get(notebook.stem, Sources()))
        self.beside: Stamps = {}  # the files beside the chapters, as they were when it began
        self.name = notebook.stem
        self.executed = folder / notebook.name
        self.progress_file = folder / "progress.jsonl"
        self.digests: dict[str, str | None] = {}  # of the notebook, as it was read
        self.share_done = 0.0
        self._stopped = False
        self._process: Any = None

    def _environment(self) -> dict[str, str]:
        paths = {"RDEX_OUTPUT": self.folder, "RDEX_RUNS": self.runs, "RDEX_PROGRESS": self.progress_file}
        paths |= {"RDEX_CACHE": cache_dir(), "IPYTHONDIR": self.folder / "ipython"}  # no start-up scripts
        if os.environ.get("RDEX_DATA"):
            paths["RDEX_DATA"] = Path(os.environ["RDEX_DATA"]).expanduser()
        fixed = {"RDEX_CHAPTER": self.name, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        # The kernel works in another folder, and an archive's modules come before this machine's.
        archived = [
            one for one in search_path() if one.name == SOURCES and (one.parent / "manifest.json").exists()
        ]
        listed = [Path(one).absolute() for one in os.environ.get("PYTHONPATH", "").split(os.pathsep) if one]
        fixed |= {"PYTHONPATH": os.pathsep.join(map(str, archived + listed))} if archived or listed else {}
        return {**os.environ, **fixed, **{name: str(path.absolute()) for name, path in paths.items()}}

    def run(self) -> str | None:
        """Execute the notebook. If it fails, say where and why."""
        execution = self
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR"]
        command.append("--HistoryManager.enabled=False")  # or it keeps a database open in our folder
        command.append(f"--ext={witness.__name__}")

        class OwnKernel(AsyncKernelManager):
            kernel_spec = KernelSpec(argv=command, language="python")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(**options, env=execution._environment())
                execution._process = getattr(self.provisioner, "process", None)

        def starting(cell_index: int, **_: Any) -> None:
            self.share_done = cell_index / cells
            if self._stopped:
                self.stop()

        self.folder.mkdir(parents=True, exist_ok=True)
        self.digests = {"notebook_sha256": sha256(self.notebook), "cells_sha256": cells_digest(self.notebook)}
        source = nbformat.reads(self.notebook.read_text(encoding="utf-8-sig"), as_version=4)
        source.metadata.kernelspec = KERNEL
        # Papermill's own cell would turn a mapping's keys into text, and be wrapped where black is found.
        source.cells = [cell for cell in source.cells if INJECTED not in cell.metadata.get("tags", [])]
        after = next(
            n for n, cell in enumerate(source.cells, 1) if "parameters" in cell.metadata.get("tags", [])
        )
        injected = "\n".join(["# Parameters", *to_python(self.values), ""])
        source.cells.insert(after, new_code_cell(injected, metadata={"tags": [INJECTED]}))
        cells = len(source.cells)
        try:
            papermill.execute_notebook(
                source,
                str(self.executed).replace("{", "{{").replace("}", "}}"),  # papermill formats this path
                progress_bar=False,
                start_timeout=300,
                kernel_manager_class=OwnKernel,
                resources={"metadata": {"path": str(self.notebook.parent)}},
                on_cell_start=starting,
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            first_line = error.source.strip().partition("\n")[0]
            return f"cell In [{error.exec_count}] (`{first_line}`): {error.ename}: {error.evalue}"
        except RuntimeError as error:  # the kernel died, or never started
            return f"cell {round(self.share_done * cells) + 1} from the top: {type(error).__name__}: {error}"
        return None

    def stop(self) -> None:
        """End the kernel, and wait until it has let go of its files. Its finished runs are in the cache."""
        self._stopped = True
        if self._process:
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                self._process.kill()
                self._process.wait(10)

    def tidied(self) -> tuple[Any, list[str]]:
        """The executed notebook with no trace of this machine, and the warnings taken out of it."""
        notebook = nbformat.read(self.executed, as_version=4)
        notebook.metadata = {"kernelspec": KERNEL, "language_info": notebook.metadata.language_info}
        warnings = []
        for position, cell in enumerate(notebook.cells):
            cell.id = f"c{position:02d}"
            tags, folded = cell.metadata.get("tags", []), dict(cell.metadata.get("jupyter", {}))
            if INJECTED in tags:
                cell.source = self._changed_parameters(notebook.cells[position - 1].source)
            if cell.cell_type == "code" and {"hide-input", INJECTED, *FOLDS} & set(tags):
                folded["source_hidden"] = True
                folded |= {"outputs_hidden": True} if "solution" in tags else {}
            settings = {"tags": tags, "jupyter": folded, "collapsed": folded.get("outputs_hidden")}
            cell.metadata = {name: value for name, value in settings.items() if value}
            if cell.cell_type == "code":
                errors = "".join(output.text for output in cell.outputs if output.get("name") == "stderr")
                warnings += [self.anonymous(line) for line in re.findall(r"\w*Warning: .*", errors)]
                kept = _joined([output for output in cell.outputs if output.get("name") != "stderr"])
                cell.outputs = [nbformat.from_dict(self._anonymous_output(output)) for output in kept]
        return notebook, list(dict.fromkeys(warnings))

    def _changed_parameters(self, defaults: str) -> str:
        """The run's values, less those that repeat a default or say where the runs were computed."""
        parameters, changed = declared(defaults), dict(self.recorded)
        for name, node in assignments(defaults):
            with contextlib.suppress(KeyError, InputError):
                if (default := default_of(node)) is not None and parameters[name].read(default) == changed[
                    name
                ]:
                    del changed[name]
        lines = to_python(changed)
        note = "# These replace the defaults above." if lines else "# This run took the defaults above."
        return "\n".join(["# Parameters", note, *lines])

    def _anonymous_output(self, output: dict[str, Any]) -> dict[str, Any]:
        if "text" in output:  # a carriage return overwrites its line, as progress bars do
            output["text"] = self.anonymous(re.sub(r"(?m)^.*\r(?!\n)", "", output["text"]))
        for kind, content in output.get("data", {}).items():
            if kind.startswith("text/"):
                output["data"][kind] = self.anonymous(content)
        return output

    def anonymous(self, text: str) -> str:
        """The text with words in place of this machine's folders and the scheduler's address."""
        places = {file.parent: SOURCES for file in self.sources.files.values()} | {
            self.runs.parent: "OUTPUT",
            self.notebook.parent: "notebooks",
            cache_dir().absolute(): "RDEX_CACHE",
            Path(os.environ.get("RDEX_DATA") or "/").absolute(): "RDEX_DATA",
            Path(sys.prefix): "PYTHON",
            Path(sys.base_prefix): "PYTHON",
            shipped(): ".",
            Path.home(): "~",
        }
        words = {str(path): word for path, word in places.items() if path.name}
        if self.values["scheduler"]:
            words[self.values["scheduler"].rpartition("://")[2]] = "SCHEDULER"
        for place in sorted(words, key=len, reverse=True):
            text = re.sub(rf"(?<![\w.<]){re.escape(place)}(?!\w)", words[place], text)
        return text
