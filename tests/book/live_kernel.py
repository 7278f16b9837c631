"""A kernel that is driven as JupyterLab drives it, cell by cell."""

import re
import sys
from pathlib import Path

import nbformat
import yaml
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

ROOT = Path(__file__).parents[2]
WIDGET = "application/vnd.jupyter.widget-view+json"


def cells_of(number, folder=ROOT / "notebooks"):
    """A chapter's code, with the values of smoke.yaml typed into its parameters cell."""
    (path,) = folder.glob(f"{number:02d}_*.ipynb")
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    for name, value in yaml.safe_load((ROOT / "params/smoke.yaml").read_text(encoding="utf-8")).items():
        cells[0] = with_value(cells[0], name, value)
    return cells


def with_value(cell, name, value):
    return re.sub(rf"(?m)^{name} = .*?  #", f"{name} = {value!r}  #", cell)


class Kernel:
    def __init__(self, folder):
        class Manager(KernelManager):
            command = [
                sys.executable,
                "-m",
                "ipykernel_launcher",
                "-f",
                "{connection_file}",
                "--log-level=ERROR",
            ]
            kernel_spec = KernelSpec(argv=[*command, "--HistoryManager.enabled=False"], language="python")

        self.manager = Manager()
        self.manager.start_kernel(cwd=str(folder))
        self.client = self.manager.client()
        self.client.start_channels()
        self.client.wait_for_ready(timeout=120)
        self.places = {}  # the outputs that can be updated, by their display id
        self.updates = []

    def close(self):
        self.client.stop_channels()
        self.manager.shutdown_kernel(now=True)

    def run(self, cell):
        """What a saved notebook would hold under the cell, without its progress lines and its sliders."""
        outputs = []

        def receive(message):
            kind, content = message["msg_type"], message["content"]
            place = content.get("transient", {}).get("display_id")
            if kind == "stream":
                if not (outputs and content["name"] in outputs[-1]):
                    outputs.append({content["name"]: ""})
                outputs[-1][content["name"]] += content["text"]
            elif kind in ("display_data", "execute_result"):
                self.places[place] = content["data"]
                outputs.append(content["data"])
            elif kind == "update_display_data":
                self.updates.append(content["data"])
                self.places.get(place, {}).update(content["data"])

        reply = self.client.execute_interactive(cell, allow_stdin=True, output_hook=receive, timeout=900)
        assert reply["content"]["status"] == "ok", "\n".join([cell, *reply["content"].get("traceback", [])])
        passing = re.compile(r"$|Compiling|\d+/\d+ runs")
        return [one for one in outputs if WIDGET not in one and not passing.match(one.get("text/plain", "-"))]


def words(outputs):
    """All the text among some outputs."""
    return "\n".join(one.get(kind, "") for one in outputs for kind in ("text/plain", "stdout", "stderr"))
