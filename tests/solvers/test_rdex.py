import runpy
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import LinearConstraint

import rdexlib as rx
from rdexlib.solvers.meter import metered
from rdexlib.solvers.published.rdex import operators as op
from rdexlib.solvers.published.rdex import ranking
from rdexlib.solvers.published.rdex import solver as rdex
from rdexlib.solvers.published.rdex.changes import CHANGES, with_changes, without_changes
from rdexlib.solvers.published.rdex.options import PRESETS, Options
from rdexlib.solvers.published.rdex.state import new_state
from rdexlib.solvers.random import stream
from rdexlib.solvers.run import solve


@numba.njit
def squares(x):
    return (x * x).sum()


def same_run(a, b):
    return all(np.array_equal(x, y) for x, y in zip(a[:4], b[:4], strict=True))


@pytest.mark.parametrize("number", [3, 6, 20])
def test_cask_with_its_changes_off_is_rdex_bit_for_bit(number):
    problem = rx.cec2017(number, 10)
    base = solve(problem, "rdex", 50_000, 1)
    assert same_run(solve(problem, without_changes(*CHANGES), 50_000, 1), base)
    assert not same_run(solve(problem, "cask", 50_000, 1), base)
    assert with_changes(*CHANGES).key == rx.method("cask").key


@pytest.mark.parametrize("change", CHANGES)
def test_each_change_changes_the_run_and_compiles_nothing(change):
    problem = rx.cec2017(20, 10)
    whole, less = (rx.method(m, stagnation_limit=5) for m in ("cask", without_changes(change)))
    a, b = (solve(problem, m, 50_000, 1, record=True).state["f"] for m in (whole, less))
    assert not np.array_equal(a, b)
    assert len(rdex.evolve.signatures) == 1


@given(st.sampled_from(list(PRESETS)), st.integers(1, 6), st.integers(1, 1500), st.integers(0, 99))
def test_a_run_spends_exactly_its_budget_inside_the_bounds(preset, dim, budget, seed):
    seen = []

    def slope(x):  # its minimum is a corner, so trials keep crossing the bounds
        seen.append(x)
        return x.sum()

    outcome = solve(rx.Problem(slope, [(0.1, 0.3)] * dim), preset, budget, seed, checkpoints=10)
    assert len(seen) == outcome.nfev == budget
    assert 0.1 <= np.min(seen) <= np.max(seen) <= 0.3
    best_so_far = np.minimum.accumulate([x.sum() for x in seen])
    assert np.array_equal(outcome.value, best_so_far[outcome.evals - 1])


@pytest.mark.parametrize("dim", [2, 9, 10])
def test_a_trapped_front_starts_again_without_epsilon_only_below_ten_variables(dim):
    bounds, above_one = [(-5, 5)] * dim, LinearConstraint([1] + [0] * (dim - 1), 1, 1.1)
    problem = rx.Problem(squares, bounds, above_one)
    guarded, released = (
        rx.minimize(problem, method="cask", seed=1, record=True, restart_below_dim=below) for below in (10, 0)
    )
    assert released.state.query("spread < 1e-6 and feasible_share == 0").size and released.fun > 1.01
    assert guarded.nfev == released.nfev == 20_000 * dim
    if dim >= 10:
        assert guarded.trace.equals(released.trace) and guarded.state.equals(released.state)
        return
    restart = int(guarded.state.spread.ne(released.state.spread).argmax())
    assert guarded.state.spread[restart - 1] < 1e-4 and guarded.state.spread[restart] > 1
    assert guarded.state.epsilon[restart - 1] > 0 and not guarded.state.epsilon[restart:].any()
    assert guarded.fun == pytest.approx(1, abs=1e-6)


def test_recording_leaves_the_run_alone_and_follows_the_schedule():
    problem = rx.cec2017(6, 10)
    outcome = solve(problem, "cask", 40_000, 2, record=True)
    assert same_run(outcome, solve(problem, "cask", 40_000, 2))
    state = outcome.state
    began = np.r_[100, state["evals"][:-1]] / 40_000
    assert np.array_equal(state["size"][1:], (100 - 96 * began[1:]).astype(int))
    assert state["epsilon"][0] > 0 == state["epsilon"][began > 0.8].max()
    assert state["eb_share"][state["evals"] < 36_000].max() == 0 < state["eb_share"][began > 0.9].mean()


def test_random_kicks_reach_their_share_of_targets():
    method = rx.method("cask", random_kicks=0.02, stagnation_limit=10**9, eb_start=1)
    state = solve(rx.cec2017(1, 10), method, 100_000, 0, record=True).state
    assert np.average(state["kick_share"], weights=state["size"]) == pytest.approx(0.02, abs=0.002)


@pytest.mark.parametrize(("preset", "number"), [("cask", 6), ("rde26", 17), ("rdex", 11)])
def test_the_front_and_the_elite_stay_in_order(preset, number):
    options = rx.method(preset, final_population=30, epsilon_end=0).options
    with metered(rx.cec2017(number, 10), 20_000) as meter:
        state, rng = new_state(meter, options), stream(0)
        rdex.populate(meter, rng, np.empty((0, 10)), state)
        rdex.evolve(meter, rng, state, np.zeros((0, len(rdex.COLUMNS))), options)
    assert np.array_equal(state.front.violations[:30], np.sort(state.front.phi[:30]))
    assert sorted(state.front.ranking.rows[:30]) == list(range(30))
    for group in (state.front, state.elite):
        keys = [ranking.order_key(group.f[i], group.phi[i], 0.0) for i in group.ranking.rows[:30]]
        assert keys == sorted(keys)


members = st.tuples(st.floats(width=32, allow_nan=False), st.sampled_from([0, 1e-300, 0.5, 1, 2, np.inf]))


@given(st.lists(members, min_size=1, max_size=40), st.lists(st.sampled_from([0, 0.7, 1.0]), min_size=1))
def test_a_ranking_follows_epsilon(population, levels):
    f, phi = np.array(population, dtype=float).T.copy()
    order = ranking.new_ranking(len(f))
    order.keys[:] = [ranking.order_key(a, b, 0.0) for a, b in zip(f, phi, strict=True)]
    ranking.admit(order, 0, len(f))
    for epsilon in levels:
        ranking.reorder(order, len(f), f, phi, float(epsilon))
        plain = [(0, f[i]) if phi[i] <= epsilon else (1, phi[i]) for i in order.rows]
        assert plain == sorted(plain)
        assert sorted(order.rows) == list(range(len(f)))


def test_ranks_are_drawn_with_their_weights():
    rng = stream(0)
    exponential = [op.exponential_rank(rng, 9, 7.0, np.exp(-7)) for _ in range(90_000)]
    linear = [op.linear_rank(rng, 4, 9) for _ in range(90_000)]
    for sample, weights in (exponential, np.exp(-7 * np.arange(9) / 9)), (linear, 9.0 - np.arange(4)):
        assert stats.chisquare(np.bincount(sample), 90_000 * weights / weights.sum()).pvalue > 0.001


def test_crossover_keeps_its_share_and_perturbs_the_rest():
    rng, (v, x), kept, steps = stream(0), op.rows(2, 5), [], []
    for _ in range(5000):
        v[:5] = 1
        share = op.crossover(rng, v, x, 5, 0.25, 0.1)
        assert share == np.mean(v[:5] == 1) > 0
        kept.append(share)
        steps.extend(v[:5][v[:5] != 1])
    assert np.mean(kept) == pytest.approx((1 + 4 * 0.25) / 5, abs=0.01)
    assert stats.kstest(steps, stats.cauchy(0, 0.1).cdf).pvalue > 0.001


def test_selection_and_learning_on_cases_worked_by_hand():
    assert op.accepts(1.0, 0.4, 2.0, 0.0, 0.5) and not op.accepts(1.0, 0.4, 2.0, 0.0, 0.3)
    assert op.accepts(2.0, 0.0, 2.0, 0.0, 0.0) and not op.accepts(np.inf, np.inf, np.inf, np.inf, 0.0)
    assert op.gain(1.0, 0.0, 3.0, 5.0, 0.0) == 2 and op.gain(4.0, 0.0, 3.0, 5.0, 0.0) == 5
    values = np.array([0.2, 0.8])
    assert op.remember(0.3, values, np.array([3.0, 1.0]), Options()) == pytest.approx((0.76 / 1.4 + 0.3) / 2)
    assert op.remember(0.3, values, np.zeros(2), Options()) == pytest.approx(0.65)
    cask = rx.method("cask").options
    assert op.next_eb_rate(0.8, 1.0, 3.0, Options()) == 0.25
    assert op.next_eb_rate(0.8, 1.0, 3.0, cask) == pytest.approx(0.7 * 0.8 + 0.3 * 0.25)
    assert op.next_eb_rate(0.8, 0.0, 3.0, cask) == pytest.approx(0.9 * 0.8 + 0.1 * 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_behaves_as_its_authors_program(preset, official, reference):
    """benchmarks/fidelity.py with 10 runs in place of 25. With fewer, chance alone leaves the range."""
    benchmark = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "fidelity.py")
    shares = benchmark["fidelity"](reference, preset, runs=10).mean()
    assert shares.between(benchmark["LOW"], benchmark["HIGH"]).all(), shares
