"""The parameters of chapter 15, taken together: whether the rivals and the options to tune fit the entry."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any, NamedTuple

from rdexlib.base.checks import InputError, unknown
from rdexlib.parameters.methods import ResultFiles
from rdexlib.solvers.methods import Method, method

USUAL_RIVALS = {"constrained": ("rdex", "cask", "rde26"), "multi": ("rdex-mop", "tfbceibea")}
EXAMPLE_RANGES = {"patience": [1, 30]}  # the default of tune_options, which binds no entry that lacks them
KNOBS = {"entry_method", "rival_methods", "tune_options", "instance", "dim", "problems", "evals_per_dim"}
KNOBS |= {"mop_dim", "mop_problems", "mop_evals"}


class Setting(NamedTuple):
    """Whom the entry plays, where, and which of its options are tuned between which ends."""

    entry: Method
    rivals: list[Method]
    on_file: list[Any]  # the Results of each rival of which there are only runs
    problems: list[Any]
    budget: int
    ranges: dict[str, tuple[Any, Any]]


def suite_of(entry: Method, values: Mapping[str, Any]) -> tuple[list[Any], int]:
    """The problems of the entry's track, and a run's budget on them."""
    if entry.track == "multi":
        from rdexlib.problems.maop import maop

        problems = [maop(n, values["mop_dim"], values["instance"]) for n in values["mop_problems"]]
        return problems, values["mop_evals"]
    from rdexlib.problems.cec2017 import cec2017

    suite = [cec2017(n, values["dim"], values["instance"]) for n in values["problems"]]
    return suite, values["dim"] * values["evals_per_dim"]


def _check_files(rival: ResultFiles, problems: Sequence[Any], budget: int) -> None:
    multi = rival.track == "multi"
    if lacking := [one.name for one in problems if (rival.name, one.name) not in rival.results]:
        numbers = ",".join(name.lstrip("CMaOP0") for name in rival.results.problems)
        raise InputError(
            f"The files of {rival.name} lack {', '.join(lacking)}. To keep to the problems that they have, "
            f"set {'mop_' * multi}problems={numbers}."
        )
    for problem in problems:
        runs = rival.results[rival.name, problem.name]
        dim, spent = runs.dim or problem.dim, int(runs.evals[-1])
        if (dim, runs.instance, spent) != (problem.dim, problem.instance, budget):
            size = (
                f"mop_dim={dim}, mop_evals={spent}" if multi else f"dim={dim}, evals_per_dim={spent / dim:g}"
            )
            raise InputError(
                f"The files of {rival.name} hold runs on the {runs.setting()}, and this chapter's would be "
                f"on the {problem.instance} instance, D = {problem.dim}, {budget} evaluations. To match "
                f"them, set instance={runs.instance.partition(':')[0]}, {size}. If the files do not tell "
                "their setting, give it, as in results.zip(dim=10, max_evals=50000, instance=generated:0)."
            )


def _rivals(entry: Method, given: Sequence[Any], problems: Sequence[Any], budget: int) -> list[Any]:
    """The rivals, checked, or the usual ones of the entry's track. A preset does not play itself."""
    rivals = []
    for rival in given or map(method, USUAL_RIVALS[entry.track]):
        if rival.track != entry.track:
            raise InputError(f"The rival {rival.name} is for another number of objectives than {entry.name}.")
        if isinstance(rival, ResultFiles):
            _check_files(rival, problems, budget)
        if rival.name != entry.name:
            rivals.append(rival)
        elif isinstance(rival, ResultFiles) or not entry.preset or not entry.same_as(rival):
            raise InputError(f"The entry and a rival are both named {entry.name}. Add (label=other) to one.")
    if not rivals:
        raise InputError(f"{entry.name} needs a rival other than itself, in rival_methods.")
    return rivals


def _ranges(entry: Method, wanted: Mapping[str, Sequence[float]]) -> dict[str, tuple[Any, Any]]:
    """For each option to tune, the ends of its range in the option's own type.

    Without a range, it goes from half the present value to twice that.
    """
    ranges = {}
    for name, ends in wanted.items():
        if not entry.values:
            raise InputError(f"{entry.name} has no options, so tune_options cannot name {name}.")
        option = next(
            (one for one in (name, *entry.values) if one in entry.values and one.lower() == name.lower()), ""
        )
        if not option:
            raise InputError(f"In tune_options: {unknown('option', name, entry.values)}")
        now = entry.values[option]
        low: Any
        high: Any
        if isinstance(now, bool):
            low, high = False, True
        elif not ends and not now:
            raise InputError(
                f"{option} is 0, so give it a range in tune_options, as in {{{option}: [0, 1]}}."
            )
        else:
            low, high = ends or sorted([type(now)(now / 2), now * 2])
        try:
            ranges[option] = tuple(method(entry, **{option: end}).values[option] for end in (low, high))
        except InputError as error:
            raise InputError(f"In tune_options, {option} cannot go from {low} to {high}: {error}") from None
    return ranges


def setting_from(values: Mapping[str, Any]) -> Setting:
    """From the values of KNOBS, with methods in place of their names."""
    entry, wanted = values["entry_method"], values["tune_options"]
    problems, budget = suite_of(entry, values)
    rivals = _rivals(entry, values["rival_methods"], problems, budget)
    if wanted == EXAMPLE_RANGES:
        wanted = wanted if wanted.keys() <= entry.values.keys() - entry.base.values.keys() else {}
    elif wanted and not find_spec("optuna"):
        raise InputError("tune_options needs Optuna, rdexlib's `tuning` extra: pip install optuna")
    on_file = [one.results.select(problems=problems) for one in rivals if isinstance(one, ResultFiles)]
    programs = [one for one in rivals if not isinstance(one, ResultFiles)]
    return Setting(entry, programs, on_file, problems, budget, _ranges(entry, wanted))
