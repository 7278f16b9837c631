"""`rdex run`: the chosen chapters, executed into one output folder."""

import json
import logging
import shutil
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path
from typing import Any

import joblib
import nbformat

from rdexlib.base.paths import cache_dir
from rdexlib.base.places import SOURCES
from rdexlib.batch import book, companions, origins, pages, witness
from rdexlib.batch.execute import Execution
from rdexlib.batch.folder import Folder, check_usable, gathers_verdicts, locked
from rdexlib.batch.plan import Plan, check_resources
from rdexlib.batch.progress import Display
from rdexlib.batch.sources import witnessed


def run(plan: Plan, out: Path, with_pages: bool = True) -> list[str]:
    """Execute a plan, and name the chapters that failed. A failure does not stop the other chapters."""
    check_resources(plan)
    check_usable(out)
    out.mkdir(parents=True, exist_ok=True)
    for name in ("papermill", "traitlets"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # we report failures ourselves
    with locked(out), closing(Display(len(plan.chosen))) as display:
        folder = Folder(out.resolve(), plan)
        drafts = folder.path / ".drafts"
        shutil.rmtree(drafts, ignore_errors=True)
        executions = [
            Execution(notebook, plan, drafts / notebook.stem, folder.path / "runs")
            for notebook in plan.chosen
        ]
        display.say(f"Executing {len(executions)} of the notebooks in {plan.chosen[0].parent} into {out}")
        if not any(cache_dir().glob("compiled/*")):
            display.say("The solvers compile on first use, so this run takes longer than the next will.")
        try:
            folder.keep_companions(drafts / companions.KEPT)
            _run_all(executions, folder, display)
        finally:
            shutil.rmtree(drafts, ignore_errors=True)
        folder.drop_unused_runs()
        book.write(folder.path, with_pages)
    return [execution.name for execution in executions if execution.name in folder.failed]


def _run_all(executions: list[Execution], folder: Folder, display: Display) -> None:
    """Two chapters at a time if all cores are ours, as compiling and plotting use only one.

    One lane starts from the first chapter and one from the last: neighbours would compute the same runs.
    """
    lanes = (0, -1) if folder.plan.shared["jobs"] == 0 and joblib.cpu_count() > 1 else (0,)
    waiting = [execution for execution in executions if not gathers_verdicts(execution.name)]
    last = [execution for execution in executions if execution not in waiting]
    active: dict[int, tuple[Execution, Future[str | None], float]] = {}
    finished = 0
    with ThreadPoolExecutor(len(lanes)) as pool:
        try:
            while waiting or active or last:
                if not waiting and not active:
                    waiting = [_with_claims(last.pop(0), folder)]
                for lane in lanes:
                    if waiting and lane not in active:
                        execution = waiting.pop(lane)
                        execution.beside = folder.written.stamps()
                        execution.sources.copy(execution.folder / SOURCES)  # as they are when it reads them
                        active[lane] = execution, pool.submit(execution.run), time.monotonic()
                wait([future for _, future, _ in active.values()], 0.5, FIRST_COMPLETED)
                for lane, (execution, future, began) in list(active.items()):
                    if future.done():
                        del active[lane]
                        finished += 1
                        changed = _changed_by(execution, executions, folder)
                        _finish(
                            execution, future.result(), time.monotonic() - began, changed, folder, display
                        )
                display.update(finished, [execution for execution, _, _ in active.values()])
        finally:
            for execution in executions:
                execution.stop()
            for execution, _, _ in active.values():  # what an interrupted chapter wrote is no later run's
                _changed_by(execution, executions, folder)


def _with_claims(execution: Execution, folder: Folder) -> Execution:
    (execution.folder / "ledger").mkdir(parents=True)
    for claims in folder.current_claims():
        shutil.copy(claims, execution.folder / "ledger")
    return execution


def _changed_by(execution: Execution, executions: list[Execution], folder: Folder) -> set[str]:
    """The files beside the chapters that changed while one ran, but for those that another wrote."""
    everyones = set().union(*(witness.opened(one.folder, writing=True) for one in executions))
    return folder.written.changed(
        execution.beside, everyones - witness.opened(execution.folder, writing=True)
    )


def _made_from(execution: Execution, changed: set[str], folder: Folder) -> dict[str, Any]:
    """Keep the user's files that a chapter took and those that it wrote, and list them for the manifest."""
    sources = execution.sources
    sources.add(witnessed(witness.modules(execution.folder), sources, execution.notebook.parent))
    kept = sources.copy(execution.folder / SOURCES)
    written, left_out = folder.written.keep(changed, witness.opened(execution.folder, writing=False))
    folder.left_out = sorted({*folder.left_out, *left_out})
    lists = {
        "sources": kept,
        "packages": sources.packages(),
        "missing": sorted(sources.missing),
        "written": written,
    }
    return {key: names for key, names in lists.items() if names}


def _finish(
    execution: Execution, error: str | None, took: float, changed: set[str], folder: Folder, display: Display
) -> None:
    name = execution.name
    if error:
        kept = folder.path / "failed" / execution.executed.name
        display.say(f"{name} failed at {error}\n  The notebook is kept as {kept}", error=True)
        kept.parent.mkdir(exist_ok=True)
        execution.executed.replace(kept)
        folder.failed[name] = execution.anonymous(error)
        folder.describe()
        return
    notebook, warnings = execution.tidied()
    linked = companions.keep_linked(notebook, execution.notebook.parent, execution.folder)
    nbformat.write(notebook, execution.executed)
    studies = execution.folder / "studies" / f"{name}.json"
    entry = {
        "title": pages.title_of(notebook),
        **execution.digests,
        "seconds": round(took),
        "warnings": warnings,
        "linked": linked,
        "studies": json.loads(studies.read_bytes()) if studies.exists() else [],
    }
    entry |= _made_from(execution, changed, folder)
    origins.remember(folder.path, entry, execution.notebook, execution.sources.files)
    folder.publish(name, execution.folder, entry)
    display.say(f"{name} done in {took:.0f} s")
    for warning in warnings:
        display.say(f"  {warning}", error=True)
