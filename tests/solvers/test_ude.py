import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rdexlib as rx
from rdexlib.solvers.published.ude import solver as ude
from rdexlib.solvers.random import stream
from rdexlib.solvers.run import solve

METHODS = ["ude3", "ude4"]


def state(f, v, **options):
    """Six members on a line, at 0, 10, 20..."""
    options = ude.Options(population=6, **options)
    s = ude.new_state(options, 1)
    s.members.x[:, 0], s.members.f[:], s.members.v[:] = 10 * np.arange(6), f, v
    return options, s


def test_epsilon_falls_to_its_floor_at_half_the_budget_and_then_is_zero():
    assert [ude.epsilon_at(50.0, t) for t in (0.0, 0.5, 0.51)] == pytest.approx([50, math.exp(-6), 0])
    assert ude.epsilon_at(1e20, 0.5) == pytest.approx(1e20 / 2**33)
    assert ude.epsilon_at(0.0, 0.1) == 0


def test_ranked_parents_have_weight_n_less_one_less_their_rank():
    rng = stream(0)
    drawn = [ude.parent(rng, 6, True, 1, -1, -1, -1) for _ in range(20_000)]
    np.testing.assert_allclose(
        np.bincount(drawn, minlength=6) / 20_000, np.array([5, 0, 3, 2, 1, 0]) / 11, atol=0.01
    )


def test_selection_goes_by_f_within_epsilon_or_at_equal_violation():
    _, s = state(f=5, v=[0, 0, 0, 3, 3, np.inf])
    s.trials.f[:6], s.trials.v[:6] = [4, 4, 5, 4, 9, np.inf], [1, 1.1, 0, 3, 2, np.inf]
    ude.select(s, 1.0, s.scores[0])
    assert s.idle.tolist() == [0, 1, 1, 0, 0, 1]
    assert s.scores[0, ude.RAND].tolist() == [3, 3]
    assert sorted(s.archive.v)[:3] == [0, 1.1, np.inf]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-9, 9)), min_size=6, max_size=60))
def test_the_archive_holds_the_best_of_all_that_was_offered(offered):
    _, s = state(0, 0)
    for s.trials.v[0], s.trials.f[0] in offered:
        ude.offer(s.archive, s.heap, s.trials, 0)
    assert sorted(zip(s.archive.v, s.archive.f, strict=True)) == sorted(offered)[:6]


@pytest.mark.parametrize(
    ("idle", "min_spread", "revived"),
    [([0, 26, 26, 25, 26, 0], 14.9, True), ([0, 26, 25, 25, 26, 0], 1.0, False), ([26] * 6, 15.1, False)],
)
def test_the_best_stagnant_member_is_replaced_when_many_are_and_they_are_spread(idle, min_spread, revived):
    options, s = state(np.arange(6), 0, min_spread=min_spread)
    s.idle[:], s.archive.f[3], s.archive.v[3] = idle, 99, 0
    ude.revive(options, stream(0), s)
    assert s.members.f[s.order].tolist() == ([0, 2, 3, 4, 5, 99] if revived else [0, 1, 2, 3, 4, 5])
    assert s.idle[1] == (0 if revived else 26)


def test_memories_take_weighted_means_and_weights_wait_for_a_full_period():
    _, s = state(5, [0, 4, np.inf, 0, 0, 0], learning_period=2)
    s.trials.f[:4], s.trials.v[:4] = [4, 9, 0, 0], [0, 1, 0, 1]  # gains 1 and 3; the other two teach nothing
    for row, (scale, cr) in enumerate([(0.2, 0.1), (0.6, 0.9), (1.0, 1.0), (1.0, 1.0)]):
        ude._note_gain(s, row, row, 2, scale, cr)
    s.scores[:, 0] = [[1, 3], [2, 4]]
    ude.learn(s, 1)
    assert s.memory[2, 0] == pytest.approx([(0.04 + 3 * 0.36) / (0.2 + 3 * 0.6), 0.7])
    assert (s.next_slot.tolist(), s.weights.tolist()) == ([0, 0, 1], [1, 1, 1])
    ude.learn(s, 2)
    assert s.weights == pytest.approx([0.31, 0.01, 0.01])


@given(
    st.sampled_from(METHODS),
    st.integers(1, 700),
    st.lists(st.sampled_from([(-1, 2), (3, 3), (0, 1e-9), (-1e9, 1e9)]), min_size=1, max_size=5),
    st.sampled_from([6, 7, 100]),
    st.sampled_from([0, 0.25, 1]),
)
def test_a_run_starts_at_x0_keeps_the_bounds_and_spends_exactly_its_budget(name, budget, bounds, size, top):
    seen = []
    problem = rx.Problem(lambda x: seen.append(x.copy()) or x.sum(), bounds)
    seen.clear()
    method = rx.method(name, population=size, top_share=top, stagnation_limit=1)
    outcome = solve(problem, method, budget, 0, x0=problem.upper)
    assert len(seen) == outcome.nfev == budget
    assert (seen[0] == problem.upper).all()
    assert ((problem.lower <= seen) & (seen <= problem.upper)).all()
    assert outcome.value[-1] == min(x.sum() for x in seen)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_the_optimum_is_found_beside_a_region_that_is_not_finite(name, bad):
    problem = rx.Problem(lambda x: bad if x[0] < 0.6 else (x[0] - 0.7) ** 2 + x[1] ** 2, [(-1, 1)] * 2)
    assert solve(problem, name, 15_000, 1).solution == pytest.approx([0.7, 0], abs=1e-5)


def test_both_agree_with_the_published_table_on_a_few_problems(official):
    fidelity = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "ude_fidelity.py"))
    table = fidelity["compare"]([4, 12, 19], runs=8, seed=0, jobs=1)
    assert len(table) == 6 and table.agrees.all(), table.to_string()
