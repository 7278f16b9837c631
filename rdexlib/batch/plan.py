"""What a command will execute and with which values, all checked before anything runs."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rdexlib.base.checks import InputError, unknown
from rdexlib.batch.collection import catalogue, chapters_in, choose
from rdexlib.batch.sources import Layout, Sources
from rdexlib.parameters.declared import PLACEMENT, SHARED, as_method, declared_in, shipped
from rdexlib.solvers.named import is_reference


@dataclass(frozen=True)
class Plan:
    chosen: list[Path]
    values: dict[str, dict[str, Any]]  # for every chapter, chosen or not: its parameters' checked values
    shared: dict[str, Any]
    notebooks: dict[str, Path] = field(default_factory=dict)
    renamed: dict[str, dict[str, Any]] = field(default_factory=dict)  # methods, as an archive names them
    sources: dict[str, Sources] = field(default_factory=dict)  # the files that those come from

    def deciding(self, chapter: str) -> dict[str, Any]:
        """The values that decide a chapter's results, with no path of this machine."""
        values = self.values[chapter] | self.renamed.get(chapter, {})
        return {name: value for name, value in values.items() if name not in PLACEMENT}


def make_plan(chapters: list[Path], given: dict[str, Any], only: str | None = None) -> Plan:
    # A standard file keeps working in a copy of the collection that has lost some chapters.
    known = catalogue(chapters_in(shipped() / "notebooks")) | catalogue(chapters)
    spelt = {name.lower(): name for name in known}  # a file's names come in lower case
    given = {name if name in known else spelt.get(name, name): value for name, value in given.items()}
    faults = []
    for name, value in given.items():
        try:
            if name not in known:
                raise unknown("parameter", name, known)
            known[name][0].read(value)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults[:20]))
    values = {
        chapter.stem: {
            name: parameter.read(given.get(name, parameter.default))
            for name, parameter in declared_in(chapter).items()
            if name in given or parameter.default is not None
        }
        for chapter in chapters
    }
    shared = {name: one.read(given.get(name, one.default)) for name, one in SHARED.items()}
    layout, sources = Layout(), {chapter: Sources() for chapter in values}
    renamed = {
        chapter: {
            name: layout.portable(value, sources[chapter])
            for name, value in its.items()
            if known[name][0].takes_methods
        }
        for chapter, its in values.items()
    }
    notebooks = {chapter.stem: chapter for chapter in chapters}
    return Plan(choose(chapters, only), values, shared, notebooks, renamed, sources)


def check_resources(plan: Plan) -> None:
    """Refuse now what a chapter would meet later: an odd dim, missing data, too many runs, no Dask."""
    from importlib.util import find_spec

    from rdexlib.problems.cec2017 import cec2017
    from rdexlib.study.run import MAX_STUDY_RUNS

    shared = plan.shared
    # A chapter compares two methods at least, and all that one of its parameters lists.
    lists = [v for c in plan.chosen for name, v in plan.values[c.stem].items() if name.endswith("methods")]
    size = [max([2, *map(len, lists)]), len(shared["problems"]), shared["runs"]]
    if math.prod(size) > MAX_STUDY_RUNS:
        raise InputError(
            f"methods × problems × runs is {' × '.join(map(str, size))}, and a study holds {MAX_STUDY_RUNS} "
            "runs at most. Lower runs, or choose fewer problems."
        )
    for number in shared["problems"] if shared["instance"] == "official" else shared["problems"][:1]:
        cec2017(number, dim=shared["dim"], instance=shared["instance"])
    if shared["scheduler"] and not find_spec("distributed"):
        raise InputError("A scheduler needs Dask. Install it with: pip install distributed")
    for chapter in plan.chosen:
        _check_methods(plan.values[chapter.stem])


def _check_methods(values: dict[str, Any]) -> None:
    """Fit an entry to its rivals and its tuning, and give each method from a user's file a short trial."""
    from rdexlib.parameters.entry import KNOBS, setting_from, suite_of
    from rdexlib.study.entry import fault_in, grouped

    values, from_files = dict(values), []
    for name in [name for name in values if name.endswith(("method", "methods"))]:
        entries = values[name] if isinstance(values[name], list) else [values[name]]
        methods = [as_method(entry) for entry in entries]
        values[name] = methods if isinstance(values[name], list) else methods[0]
        names = (entry["name"] if isinstance(entry, dict) else entry for entry in entries)
        from_files += [one for text, one in zip(names, methods, strict=True) if is_reference(text)]
    if KNOBS <= values.keys():
        grouped(setting_from(values).entry, values.get("entry_changes", {}))
    for one in from_files:
        problems, budget = suite_of(one, {"mop_dim": 7, "mop_problems": [1], "mop_evals": 100_000} | values)
        if fault := fault_in(one, problems[0], budget):
            raise InputError(f"{one.name} fails in a short trial on {problems[0].name}. {fault}")
