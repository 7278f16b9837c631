"""The `rdex` command. Each subcommand imports what it needs, so that help and refusals come at once."""

import argparse
import io
import json
import os
import signal
import sys
import textwrap
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rdexlib import __version__
from rdexlib.base.checks import InputError
from rdexlib.base.paths import cache_dir, write_atomic
from rdexlib.base.places import around, searching
from rdexlib.batch import collection
from rdexlib.batch.plan import check_resources, make_plan
from rdexlib.parameters.file import read_assignments, read_file, to_yaml


@contextmanager
def _settings(args: Namespace) -> Iterator[tuple[str, list[Path], dict[str, Any]]]:
    """The parameter file's name, the chapters that go with it, and its values under those of -p.

    Meanwhile, the files that those values name are looked for beside both, and in the working directory.
    """
    file = collection.find_parameter_file(args.file or "quick")
    chapters = collection.find_chapters(file)
    with searching([*around(file.resolve().parent), *around(chapters[0].parent)]):
        yield file.stem, chapters, read_file(file) | read_assignments(args.set)


def _outcome(failed: list[str], out: Path) -> int:
    if failed:
        print(f"Failed: {', '.join(failed)}. Earlier outputs and finished runs are kept.", file=sys.stderr)
        return 1
    print(f"Done. Open {out / 'index.html' if (out / 'index.html').exists() else out}")
    return 0


def run(args: Namespace) -> int:
    """execute the notebooks into an output folder"""
    with _settings(args) as (name, chapters, given):
        plan = make_plan(chapters, given, args.only and ",".join(args.only))
        from rdexlib.batch.run import run

        out = args.out or Path("outputs", name)
        return _outcome(run(plan, out, not args.no_book), out)


def sweep(args: Namespace) -> int:
    """execute the notebooks once for each value of one parameter"""
    with _settings(args) as (stem, chapters, given):
        ((name, values),) = read_assignments([args.values]).items()
        from rdexlib.batch.sweep import make_plans, sweep

        name = next((one for one in collection.catalogue(chapters) if one.lower() == name), name)
        plans = make_plans(chapters, given, args.only and ",".join(args.only), name, values)
        out = args.out or Path("outputs", f"{stem}-sweep-{name}")
        return _outcome(sweep(name, plans, out, not args.no_book), out)


def params(args: Namespace) -> int:
    """list every parameter; or check a parameter file, and print the values that it leads to"""
    with _settings(args) as (_, chapters, given):
        if args.file or args.set:
            plan = make_plan(chapters, given)
            check_resources(plan)
            knobs = {name: value for values in plan.values.values() for name, value in values.items()}
            print(to_yaml(plan.shared | knobs), end="")
            return 0
    for name, (parameter, numbers) in collection.catalogue(chapters).items():
        limits = f"; from {parameter.low} to {parameter.high}" if parameter.high < float("inf") else ""
        where = "all chapters" if len(numbers) == len(chapters) else "chapter " + ", ".join(numbers)
        print(f"{name}: {json.dumps(parameter.default, ensure_ascii=False, default=list)}")
        print(textwrap.indent(textwrap.fill(f"{parameter.meaning}{limits} ({where})", 94), "    # "))
    return 0


def data(args: Namespace) -> int:
    """download and verify the official benchmark data"""
    from rdexlib.problems.official import fetch_official

    print(f"The official data is verified, in {fetch_official()}")
    return 0


def score(args: Namespace) -> int:
    """score result files against each other, by the competition's U-score"""
    from rdexlib.batch.score import score_files
    from rdexlib.report.table_formats import to_csv

    options = {"dim": args.dim, "max_evals": args.max_evals, "instance": args.instance}
    table = score_files(args.paths, args.digits, **options)
    print(table.to_string(float_format="{:.1f}".format))
    if args.csv:
        write_atomic(args.csv, to_csv(table).encode())
    return 0


def book(args: Namespace) -> int:
    """build the pages of an output folder from its executed notebooks"""
    from rdexlib.batch.book import write
    from rdexlib.batch.folder import locked, read_manifest
    from rdexlib.batch.origins import edited

    for name, entry in read_manifest(args.folder)["chapters"].items():
        if edits := edited(args.folder, name, entry):
            print(f"{name} is out of date: {', '.join(edits[:5])} edited since it ran.", file=sys.stderr)
    with locked(args.folder):
        write(args.folder.resolve())
    return _outcome([], args.folder)


def export(args: Namespace) -> int:
    """zip an output folder with its runs, its sources and the library"""
    from rdexlib.batch.archive import export

    folder = args.folder.resolve() if args.folder.name in ("", "..") else args.folder
    target = args.out or folder.parent / f"{folder.name}.zip"
    for gap in export(folder, target):
        print(gap, file=sys.stderr)
    print(f"Wrote {target} ({target.stat().st_size / 1e6:.1f} MB)")
    return 0


def cache(args: Namespace) -> int:
    """show the size of the cache of runs, or clear it"""
    from rdexlib.study.cache import cache_size, clear_cache

    entries, size = cache_size()
    clear = args.action == "clear"
    if clear:
        clear_cache()
    print(f"{'Removed ' * clear}{entries} cached runs, {size / 1e6:.1f} MB, in {cache_dir()}")
    return 0


def init(args: Namespace) -> int:
    """copy the notebooks, the parameter files and an example entry into a folder, for editing"""
    count = collection.copy_out(args.folder)
    print(f"{args.folder} has the {count} files. `rdex run` in that folder executes your copies.")
    print("To start a method of your own, edit entries/example.py there, and then: rdex run --only 15")
    return 0


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="rdex", description="Run, rerun and share the RDEx notebooks.")
    top.add_argument("--version", action="version", version=f"rdex {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(function: Callable[[Namespace], int]) -> Callable[..., Any]:
        sub = commands.add_parser(function.__name__, help=function.__doc__, description=function.__doc__)
        sub.set_defaults(function=function)
        return sub.add_argument

    for function in (run, sweep, params):
        add = command(function)
        count = None if function is sweep else "?"
        add("file", nargs=count, metavar="PARAMS.yaml", help="a file, or quick (the default), smoke or paper")
        add("-p", dest="set", action="append", default=[], metavar="NAME=VALUE", help="set one parameter")
        if function is sweep:
            add("values", metavar="NAME=V1,V2,...", help="put a value that is itself a list in [brackets]")
        if function is not params:
            add("--only", action="append", metavar="05,06", help="execute only these chapters")
            add("--out", type=_path, metavar="DIR", help="the output folder; by default under outputs/")
            add("--no-book", action="store_true", help="build no pages; `rdex book` can do that later")
    command(data)
    add = command(score)
    add("paths", nargs="+", metavar="PATH", help="a folder, zip or Parquet file; NAME=PATH names its method")
    add("--digits", type=int, default=10, help="significant digits to compare (default 10)")
    add("--dim", type=int, help="the dimension, where the files do not tell or hold several")
    add("--max-evals", type=float, help="the budget, if the files lack it and it is not the competition's")
    add("--instance", help="the instance, if it is not the official one: generated:0")
    add("--csv", type=_path, metavar="FILE", help="also write the table there")
    command(book)("folder", type=_path, metavar="DIR")
    add = command(export)
    add("folder", type=_path, metavar="DIR")
    add("--out", type=_path, metavar="FILE.zip", help="by default DIR.zip")
    add = command(cache)
    add("action", nargs="?", choices=["show", "clear"], help="clear keeps compiled code and official data")
    command(init)("folder", type=_path, metavar="DIR")
    return top


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 for success, 1 for a failed notebook or write, 2 for bad input, 130 if interrupted."""
    args = parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a log in a legacy code page lacks Greek
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's way to stop a job
    try:
        return args.function(args)
    except InputError as error:
        print(f"rdex: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        print(f"rdex: {error}. Earlier outputs and finished runs are kept.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("rdex: interrupted. The same command goes on from the finished runs.", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, before)
