"""Parameters as people type and save them."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from toy_chapters import SHARED_LINES, write_chapter

from rdexlib.base.checks import InputError
from rdexlib.batch.cli import main
from rdexlib.batch.collection import choose, find_chapters
from rdexlib.parameters.declared import SHARED, declared
from rdexlib.parameters.file import read_file, to_python, to_yaml
from rdexlib.report.chapter import Chapter

KNOBS = """\
toy_rate = 0.5  # a rate [0, 1]
toy_sizes = [20, 50]  # some sizes [1, 1e5]
toy_switch = True  # on or off
toy_problem = 4  # one problem [1, 28]
toy_methods = ["rdex"]  # the methods
toy_options = {"F": 0.7, "polish": True, "tag": "a"}  # a mapping
toy_grid = [[1, 2], [3, 4]]  # nested lists
toy_count: int = 3  # annotated [1, 9]
toy_step: float = 1  # a whole default for any number [0, 9]
toy_CR = 0.5  # in capitals [0, 1]
toy_label = "mine"  # text
toy_labels = ["a"]  # texts
tune_options = {}  # ranges
"""
SMALLER = {"name": "cask", "archive_size": 20}


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """`rdex params` on a file: the values that it leads to, or the message that refuses it."""
    write_chapter(tmp_path, "01_toy", knobs=KNOBS)
    monkeypatch.chdir(tmp_path)

    def run(content, *arguments):
        (tmp_path / "mine.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        code = main(["params", "mine.yaml", *arguments])
        out, error = capsys.readouterr()
        assert code == (2 if error else 0)
        lines = (line.partition(": ") for line in out.splitlines())
        return error or {name: json.loads(value) for name, _, value in lines}

    return run


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("toy_rate", "1e-4", 1e-4),
        ("toy_rate", ".25", 0.25),
        ("toy_rate", "1", 1.0),
        ("evals_per_dim", "2e4", 20000),
        ("evals_per_dim", "20_000", 20000),
        ("evals_per_dim", "20\u00a0000", 20000),
        ("runs", "010", 10),
        ("runs", "'3'", 3),
        ("runs", "3.0", 3),
        ("jobs", "all", 0),
        ("toy_switch", "false", False),
        ("toy_switch", "No", False),
        ("problems", "1,4,12", [1, 4, 12]),
        ("problems", "12 4 4", [4, 12]),
        ("problems", "1-28", list(range(1, 29))),
        ("problems", "C04", [4]),
        ("problems", "c01 – C03; 9", [1, 2, 3, 9]),
        ("problems", "[1, 4]", [1, 4]),
        ("problems", "[1-2, C10]", [1, 2, 10]),
        ("toy_problem", "C07", 7),
        ("instance", "“Generated”", "generated"),
        ("scheduler", "null", ""),
        ("scheduler", "", ""),
        ("scheduler", "tcp://127.0.0.1:8786", "tcp://127.0.0.1:8786"),
        ("toy_options", "{F: 5e-1, polish: no, tag: 12}", {"F": 0.5, "polish": False, "tag": "12"}),
        ("toy_options", "{Max-N: [1, {on: '2'}], id: 007}", {"Max-N": [1, {"on": "2"}], "id": "007"}),
        ("toy_options", "F=1, x=null", {"F": 1, "x": None}),
        ("toy_options", "{F: '0.5'}", {"F": 0.5}),
        ("toy_options", "{}", {}),
        ("toy_grid", "[[1, 2.5], [1, 2.5], [Ab, true]]", [[1, 2.5], [1, 2.5], ["Ab", True]]),
        ("toy_count", "4", 4),
        ("toy_step", "0.5", 0.5),
        ("toy_CR", "0.25", 0.25),
        ("toy_label", "007", "007"),
        ("toy_label", "None", "None"),
        ("toy_label", "F₂ – ½", "F₂ – ½"),
        ("toy_labels", '["a, b", 1.10, it\'s]', ["a, b", "1.10", "it's"]),
        ("tune_options", "{F0: [0.1, 1], size: [5, 50]}", {"F0": [0.1, 1], "size": [5, 50]}),
        ("tune_options", "F0, size", {"F0": [], "size": []}),
        ("tune_options", "F0=[0.1,1]", {"F0": [0.1, 1]}),
        ("tune_options", "none", {}),
        ("toy_sizes", "30", [30]),
        ("toy_sizes", "30,1e2", [30, 100]),
        ("toy_methods", "RDEx, CASK", ["rdex", "cask"]),
        ("toy_methods", "[rdex, {name: Cask, archive_size: 2e1}]", ["rdex", SMALLER]),
        ("toy_methods", "[rdex, cask(archive_size=20)]", ["rdex", SMALLER]),
        ("toy_methods", "cask(archive_size=20, label=Small)", [SMALLER | {"label": "Small"}]),
        ("toy_methods", "[cask(archive_size=20, label=Small), rdex]", [SMALLER | {"label": "Small"}, "rdex"]),
    ],
)
def test_a_value_means_the_same_in_a_file_and_on_the_command_line(check, name, typed, meant):
    for values in (check(f"{name}: {typed}\n"), check("# none", "-p", f"{name}={typed}")):
        assert values[name] == meant
        assert type(values[name]) is type(meant)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(check, encoding, ending):
    text = "# Künzli’s\n---\nRuns:\t3\ndim = 6\nseed:7\ntoy_methods:\n\t- cask:\n\t\t\tarchive_size: 20\n"
    values = check(text.replace("\n", ending).encode(encoding))
    assert values == check("# none") | {"runs": 3, "dim": 6, "seed": 7, "toy_methods": [SMALLER]}


def test_a_file_pasted_from_markdown_is_read(check):
    assert check("```yaml\nruns: 3\n```\n")["runs"] == 3


BOMB = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{b}: &{b} [{f'*{a},' * 9}]\n" for a, b in zip("abcdefghij", "bcdefghijk", strict=True)
)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("rnus: 3", "Did you mean 'runs'"),
        ("toy_size: 3", "Did you mean 'toy_sizes'"),
        ("runs: 3\ndim: 4\nRUNS: 5", "line 3 sets runs a second time"),
        ("runs: 2.5", "runs must be a whole number"),
        ("runs: true", "runs must be a whole number"),
        ("runs:", "runs must be a whole number"),
        ("runs: [1, 2]", "runs must be a whole number"),
        ("runs: 10001", "from 1 to 10000"),
        ("dim: 1001", "from 2 to 1000"),
        ("evals_per_dim: 1e8", "from 1 to 10000000"),
        ("evals_per_dim: 20,000", "no comma"),
        ("evals_per_dim: 20.000", "thousands"),
        ("toy_rate: nan", "toy_rate must be a number from 0 to 1"),
        ("toy_switch: maybe", "true or false"),
        ("toy_sizes: [20, 20]", "has 20 twice"),
        ("toy_options:\n\tF: 1\n  tag: b", "indented with a tab"),
        ("toy_options: 3", "takes a mapping"),
        ("toy_options: {F: 1, F: 2}", "sets F a second time"),
        ("toy_count: 10", "from 1 to 9"),
        ("tune_options: {F: [2, 1]}", "F needs a range"),
        ("toy_methods: absent.py:mine", "There is no absent.py"),
        ("toy_methods: absent.py", "as in absent.py:mine"),
        ("toy_sizes: []", "1 to 1000 values"),
        ("problems: 0-999999999", "from 1 to 28"),
        ("problems: 9-3", "Write 3-9"),
        ("problems: 1.5", "not '1.5'"),
        ("instance: oficial", "Did you mean 'official'"),
        ("toy_methods: csak", "Did you mean 'cask'"),
        ("toy_methods: cask(archive_sise=3)", "Did you mean 'archive_size'"),
        ("toy_methods: cask(label=<b>)", "A label has"),
        ("toy_methods: rdex-mop", "another number of objectives"),
        ("runs: [1,\ndim: 3", "line 1 to 2 is not valid YAML"),
        ("", "the file is empty"),
        ("- runs", "lines such as"),
        (b"PK\x03\x04\x01\x02", "not a text file"),
        pytest.param("#" * 100_001, "100 kB at most", id="large"),
        pytest.param("runs: " + "[" * 2000, "nested too deeply", id="deep"),
        pytest.param(BOMB, "more than 20000 values", id="aliases"),
    ],
)
def test_bad_input_is_refused_with_its_cause(check, content, cause):
    assert cause in check(content)


def test_every_fault_of_a_file_is_reported_before_anything_is_written(tmp_path, check, capsys):
    check("rnus: 3\ntoy_rate: 2")
    assert main(["run", "mine.yaml"]) == 2
    message = capsys.readouterr().err
    assert "rnus" in message and "toy_rate" in message
    assert not (tmp_path / "outputs").exists()


def test_missing_official_data_is_refused_before_anything_is_written(tmp_path, check, capsys, monkeypatch):
    monkeypatch.setenv("RDEX_DATA", str(tmp_path))
    assert main(["run", "-p", "instance=official"]) == 2
    assert "rdex data" in capsys.readouterr().err
    assert not (tmp_path / "outputs").exists()


def test_the_command_line_overrides_the_file_but_not_itself(check):
    assert check("runs: 3", "-p", "runs=4")["runs"] == 4
    assert "given twice" in check("# none", "-p", "runs=4", "-p", "runs=5")
    assert "NAME=VALUE" in check("# none", "-p", "runs")


def test_params_lists_defaults_meanings_and_ranges(check, capsys):
    assert main(["params"]) == 0
    listing = capsys.readouterr().out
    assert "toy_rate: 0.5\n    # a rate; from 0 to 1" in listing
    assert all(f"\n{name}: " in f"\n{listing}" for name in SHARED)


@given(st.sets(st.integers(1, 28), min_size=1), st.sampled_from([",", ", ", " ", ";"]), st.booleans())
def test_any_spelling_of_problems_gives_their_numbers(numbers, separator, named):
    typed = separator.join(f"C{n:02d}" if named else str(n) for n in numbers)
    assert SHARED["problems"].read(typed) == sorted(numbers)


@given(st.floats(0, 1), st.lists(st.integers(1, 10**5), min_size=1, unique=True))
def test_written_values_read_back_exactly(tmp_path_factory, rate, sizes):
    values = {"toy_rate": rate, "toy_sizes": sizes, "toy_methods": [SMALLER | {"label": "é, 'small'"}]}
    file = tmp_path_factory.getbasetemp() / "written.yaml"
    file.write_text(to_yaml(values), encoding="utf-8")
    assert {name: declared(KNOBS)[name].read(value) for name, value in read_file(file).items()} == values


WORDS = st.text("aB07. -:,é'\"#", max_size=5)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS | st.integers(), inner, max_size=3),
    max_leaves=8,
)


@given(st.dictionaries(WORDS | st.integers(), VALUES, max_size=3))
def test_a_mapping_reaches_the_kernel_and_the_parameter_file_unchanged(tmp_path_factory, mapping):
    knob = declared("knob = {}")["knob"]
    file = tmp_path_factory.getbasetemp() / "mapping.yaml"
    file.write_text(to_yaml({"knob": mapping}), encoding="utf-8")
    assert repr(knob.read(read_file(file)["knob"])) == repr(mapping)
    assert repr(knob.read(kernel_after(*to_python({"knob": mapping}))["knob"])) == repr(mapping)


@given(st.sampled_from(list(declared(KNOBS).values())), st.text("0123456789,.-e[](){}=: caskC", max_size=12))
def test_any_text_is_read_or_refused_clearly(parameter, text):
    try:
        value = parameter.read(text)
    except InputError as error:
        assert parameter.name in str(error)
    else:
        assert parameter.read(value) == value


def test_chapters_are_chosen_by_number_range_or_name(tmp_path, monkeypatch):
    for name in ("01_a", "02_b", "10_c"):
        write_chapter(tmp_path, name)
    monkeypatch.chdir(tmp_path)
    chapters = find_chapters()
    for only, numbers in {"10,1": "01 10", "1-2": "01 02", "b": "02", "notebooks/10_c.ipynb": "10"}.items():
        assert [chapter.name[:2] for chapter in choose(chapters, only)] == numbers.split()
    with pytest.raises(InputError, match="Unknown chapter '7'"):
        choose(chapters, "1,7")


def test_another_projects_notebooks_are_not_taken_for_chapters(tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks" / "01_sales.ipynb").write_text('{"cells": []}')
    monkeypatch.chdir(tmp_path)
    assert "01_classic_de" in [chapter.stem for chapter in find_chapters()]


def kernel_after(*cells):
    namespace = {"In": list(cells)}
    exec("\n".join(cells), namespace)
    return namespace


def test_a_chapter_checks_what_was_injected_or_edited():
    injected = "# Parameters\nproblems = 'C04'\ntoy_methods = 'CASK(archive_size=20)'\n"
    chapter = Chapter("toy", kernel_after(SHARED_LINES + KNOBS, injected))
    assert [problem.name for problem in chapter.suite] == ["C04"]
    assert chapter.toy_methods[0].options.archive_size == 20
    edited = Chapter("toy", kernel_after(SHARED_LINES, SHARED_LINES + "toy_sizes = list(range(3))\nruns = 2"))
    assert (edited.toy_sizes, edited.runs, edited.is_paper) == ([0, 1, 2], 2, False)
    with pytest.raises(InputError, match="Did you mean 'runs'"):
        Chapter("toy", kernel_after(SHARED_LINES, "# Parameters\nrun = 3\n"))
