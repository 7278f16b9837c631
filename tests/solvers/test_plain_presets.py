"""plain-rde26 and plain-rdex-mop: their steps against the fast copies, and as things to change."""

import ast
import inspect
import re
from pathlib import Path
from types import SimpleNamespace

import moocore
import nbformat
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import rdexlib as rx
from rdexlib import show
from rdexlib.solvers.plain import rdex_mop
from rdexlib.solvers.plain.multi_set import RDEX_MOP
from rdexlib.solvers.published.multi import bce, ibea, pareto

ROOT = Path(__file__).parents[2]
MOP, RDE26 = rx.method("plain-rdex-mop"), rx.method("plain-rde26")
QUIET = {"jobs": 1, "progress": False, "cache": False}
shapes = st.tuples(st.integers(0, 10**6), st.integers(2, 4), st.integers(6, 20))


def cloud(seed, m, n):
    return np.random.default_rng(seed).normal(size=(m, n)) * np.arange(1, m + 1)[:, None]


def points_of(f, phi=None):
    phi = np.zeros(f.shape[1]) if phi is None else phi
    return [SimpleNamespace(f=y, phi=phi[i], place=i) for i, y in enumerate(f.T)]


def places(points):
    return [point.place for point in points]


@given(shapes)
def test_fitness_and_its_selection_are_the_fast_copys(shape):
    f = cloud(*shape)
    gaps = rdex_mop.indicator(points_of(f))
    assert rdex_mop.fitness(gaps, rdex_mop.steepness(gaps)) == pytest.approx(ibea.fitness(f), 1e-9, 1e-9)
    assert places(rdex_mop.select_by_fitness(points_of(f), 4)) == ibea.thin_by_fitness(f, 4).tolist()


@given(shapes)
def test_selection_by_room_is_the_fast_copys(shape):
    f = cloud(*shape)
    unit = pareto.scaled(f, f).T
    d = rdex_mop.distances(points_of(f), points_of(f))
    assert d == pytest.approx(cdist(unit, unit))
    assert rdex_mop.niche_radius(d) == pytest.approx(pareto.niche_radius(unit.T.copy()))
    for size in range(4, shape[2]):
        assert places(rdex_mop.select_by_room(points_of(f), size)) == pareto.thin_by_niche(f, size).tolist()


@given(shapes)
def test_unbeaten_keeps_ties_and_copies(shape):
    f = cloud(*shape).round()
    expected = np.flatnonzero(moocore.is_nondominated(f.T, keep_weakly=True))
    assert places(rdex_mop.unbeaten(points_of(f))) == expected.tolist()


@given(shapes, st.integers(1, 30))
def test_the_lonely_are_the_fast_copys(shape, candidates):
    p, q = cloud(*shape), cloud(1, shape[1], 15)
    run = SimpleNamespace(pareto=points_of(p), population=points_of(q), candidates=candidates, N=15)
    assert places(rdex_mop.lonely(run)) == bce.lonely(p, q, candidates / 15).tolist()


def test_a_lower_violation_goes_first_in_both_selections():
    points = points_of(np.array([[0.0, 1, 2, 3, 4], [0, 1, 2, 4, 3]]), phi=[3, 1, 2, 0, 0])
    assert places(rdex_mop.unbeaten(points)) == [3, 4]
    assert sorted(places(rdex_mop.select_by_fitness(points, 3))) == [1, 3, 4]


def front_of(method, **settings):
    settings = {"population": 12, "max_evals": 600, "seed": 0} | settings
    return rx.minimize_multi(rx.maop(7), method=method, **settings).F


def igd_ratio(method):
    """Its final IGD over the fast copy's, as a geometric mean."""
    problems, pair = [rx.maop(2), rx.maop(7)], [rx.method(one, population=20) for one in (method, "rdex-mop")]
    final = rx.run_study(pair, problems, runs=30, max_evals=3000, **QUIET).final()
    mine, theirs = np.log(final["value"]).groupby(final["method"], sort=False).mean()
    return np.exp(mine - theirs)


def test_plain_rdex_mop_ends_as_the_fast_copy_does():
    assert 0.9 < igd_ratio(MOP) < 1.1


def test_that_comparison_notices_another_jump():
    assert igd_ratio(rx.method(MOP, cauchy_rate=0.9)) > 1.1


@pytest.mark.parametrize(("plain", "fast"), [(MOP, "rdex-mop"), (RDE26, "rde26")])
def test_the_options_have_the_fast_presets_names_and_values(plain, fast):
    theirs = rx.method(fast).options._asdict()
    own = {"kappa", "pbest_share", "pbest_decay"} if plain is MOP else set()
    assert {name: theirs[name] for name in plain.values.keys() - own} == {
        name: value for name, value in plain.values.items() if name not in own
    }


@pytest.mark.parametrize("option", MOP.values)
def test_each_option_of_plain_rdex_mop_changes_the_run(option):
    value = 40 if option == "population" else MOP.values[option]
    changed = {option: not value if isinstance(value, bool) else type(value)(value / 2)}
    settings = {"population": 40, "max_evals": 2000}
    assert not np.array_equal(front_of(MOP, **settings | changed), front_of(MOP, **settings))


def test_python_and_machine_code_find_one_front():
    assert not MOP.runs_in_python
    assert front_of(rx.method(MOP, compiled=False)) == pytest.approx(front_of(MOP))


def test_the_manuals_example_has_options_and_state_and_stays_compiled():
    page, names = (ROOT / "docs/steps-mop.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"(?s)```python\n(.*?)```", page)[1], names)
    mine = names["mine"]
    assert names["results"].methods == [MOP.name, "mine"] and names["found"].success
    assert not mine.runs_in_python and mine.key is not None
    assert np.array_equal(front_of(mine, every=1, moved=0), front_of(MOP, cauchy_rate=0))
    assert not np.array_equal(front_of(mine, moved=0), front_of(MOP, cauchy_rate=0))
    assert [name for name in MOP.values if f"`{name}`" not in page] == []


def test_a_wrong_result_names_its_step():
    with pytest.raises(rx.InputError, match="select_by_room"):
        front_of(rx.method(MOP, select_by_room=lambda points, N: points[:0], compiled=False))


def cells_of_chapter_11():
    """The source of each step that the chapter defines, which it may do only once, and in plain sight."""
    found = {}
    for cell in nbformat.read(ROOT / "notebooks/11_rdex_mop.ipynb", 4).cells:
        for node in ast.parse(cell.source).body if cell.cell_type == "code" else ():
            if isinstance(node, ast.FunctionDef) and node.name in RDEX_MOP.steps:
                assert node.name not in found and not cell.metadata.get("tags")
                found[node.name] = ast.get_source_segment(cell.source, node)
    return found


def test_the_cells_of_chapter_11_are_the_module():
    assert cells_of_chapter_11() == {
        name: inspect.getsource(step).strip() for name, step in RDEX_MOP.steps.items()
    }


def test_those_cells_get_the_presets_compiled_code_and_runs():
    notebook = {"evaluate": MOP.steps.evaluate}
    for source in ["import numpy as np", *cells_of_chapter_11().values()]:
        exec(source, notebook)
    built = rx.method(MOP, **show.steps_in(notebook, method=MOP))
    assert built.same_as(MOP) and built.key == MOP.key


def end_of(method, **options):
    return rx.minimize(rx.cec2017(1, 10), method=method, max_evals=3000, seed=1, **options)


def test_without_its_race_plain_rde26_is_rdex_with_other_constants():
    constants = {name: value for name, value in RDE26.values.items() if not name.startswith("race")}
    assert end_of(RDE26, race_end=0).trace.equals(end_of("plain-rdex", **constants).trace)
    assert end_of(RDE26).fun != end_of(RDE26, race_end=0).fun


def test_a_race_costs_one_more_evaluation_for_the_best_targets_until_it_ends():
    state = end_of(RDE26, record=True).state
    extra = (state.evals.diff() - state["size"].shift())[1:-1]
    early, late = (extra[when[1:-1]] for when in (state.evals < 2000, state.evals.shift() >= 0.76 * 3000))
    assert early.sum() / state["size"].shift()[early.index].sum() == pytest.approx(0.08, abs=0.025)
    assert len(late) > 0 and (late == 0).all()


def test_there_is_no_race_while_the_front_is_infeasible():
    front = [SimpleNamespace(phi=phi) for phi in [0.0] * 12 + [1e-4] * 13]
    assert not RDE26.steps.is_racing(front) and RDE26.steps.is_racing(front[:-1])


@pytest.mark.parametrize("rival_wins", [True, False])
def test_the_winner_of_a_race_meets_the_target(rival_wins):
    values = []

    def scripted(x):
        return values.pop(0) if values else 10.0

    steps, rng = RDE26.steps, np.random.default_rng(0)
    with show.blank_run(rx.Problem(scripted, [(0, 1)] * 3), 1000) as run:
        steps.start(rng, run)
        steps.generation(rng, run)
        run.order = steps.ranking(run.front, run.eps)
        values += [5.0, 3.0 if rival_wins else 7.0]
        trial = steps.attempt(rng, run, run.order[0])
    assert not values and trial.accepted and trial.point.f == 10 - trial.gain == (3 if rival_wins else 5)
