"""Ideas of the kinds that papers propose, as steps, and the slips made in writing them."""

import _thread
import random
import re
import sys
import threading
from pathlib import Path

import cloudpickle
import matplotlib.pyplot as plt
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rdexlib as rx
from rdexlib import show
from rdexlib.compile.steps import build
from rdexlib.solvers.plain import rdex, solver
from rdexlib.solvers.plain.run import Point, evaluate

CASK = rx.method("plain-cask")
OLD = CASK.steps
old_values, old_learn, old_parents, old_retire = OLD.first_values, OLD.learn, OLD.parents, OLD.retire
pick, cut_normal, add_member = OLD.pick, OLD.cut_normal, OLD.add_member
PROBLEM = rx.cec2017(6, dim=10)
EXPONENT = 0.4


def end(method, budget=2000, problem=PROBLEM, **more):
    return rx.minimize(problem, method=method, max_evals=budget, seed=1, **more)


def check_compiled(mine):
    """It is compiled and cached, it differs from CASK, and Python makes the same run. Returns its state."""
    fast, slow = end(mine, record=True), end(mine, record=True, compiled=False)
    assert not mine.runs_in_python and mine.key is not None
    assert end(CASK).fun != fast.fun == pytest.approx(slow.fun, rel=1e-4)
    assert list(fast.state) == list(slow.state)
    np.testing.assert_allclose(fast.state, slow.state, rtol=1e-4)
    return fast.state


@pytest.fixture(scope="module")
def manual():
    """The names that the examples of docs/steps.md define, without the runs that they make."""
    names = {"__name__": "__main__"}
    for block in re.findall(
        r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/steps.md").read_text(), re.S
    ):
        exec(re.sub(r"^(results|state|print)\b.*", "", block, flags=re.M), names)
    return names


@pytest.fixture(scope="module")
def remembering():
    """An archive of rejected trials, beside a field of each other kind."""

    def first_values(run):
        old_values(run)
        run.rejected, run.size, run.signs = [], 0, np.array([-1, 1])

    def learn(run):
        old_learn(run)
        run.rejected = (run.rejected + [trial.point for trial in run.trials if not trial.accepted])[-50:]
        run.size += 0.5
        run.places = np.array([point.x for point in run.front])
        if run.t > 0.5:
            run.late = run.late + 1 if hasattr(run, "late") else 0
            x, f, phi = run.best
            add_member(run, Point(x, f, phi))

    def parents(rng, run, i):
        pbest, r1, r2 = old_parents(rng, run, i)
        if len(run.rejected) > 0 and rng.random() < 0.1:
            r2 = run.rejected[pick(rng, len(run.rejected))]
        return pbest, r1, r2

    return rx.method(CASK, first_values=first_values, learn=learn, parents=parents, label="mine")


def test_steps_keep_state_of_their_own_and_it_is_recorded(remembering):
    state = check_compiled(remembering)
    assert state["run.size"].tolist() == [0.5 * (k + 1) for k in range(len(state))]
    assert state.rejected.max() == 50 and state[["signs[0]", "signs", "signs[1]"]].iloc[0].tolist() == [
        -1,
        0,
        1,
    ]
    assert state.late.isna().equals(state.evals <= 1000) and state.late.iloc[-1] == state.late.count() - 1


def test_a_field_is_plotted_beside_the_others(remembering):
    states = {one.name: show.inner_state(PROBLEM, one, 1000, 1, 0) for one in (CASK, remembering)}
    fig = show.state_plot(states, ["signs[0]", "success_rate"])
    own, usual = fig.axes
    assert (len(own.lines), len(usual.lines), len(fig.legends[0].texts)) == (1, 2, 2)
    assert own.get_title() == "signs[0]" and own.get_ylim()[0] < -1
    plt.close(fig)
    with pytest.raises(rx.InputError, match="Did you mean 'rejected'"):
        show.state_plot(states, ["rejects"])


def test_a_frame_of_a_film_keeps_its_own_copy_of_a_field(manual):
    early, late = show.film(PROBLEM, manual["bandit"], 600, 0, [0, 1])
    assert early.rewards.tolist() == [0.5] * 3 != late.rewards.tolist()


def test_a_method_with_state_and_options_travels(remembering):
    mine = rx.method(remembering, memory_size=3, restart_below_dim=0)
    arrived = cloudpickle.loads(cloudpickle.dumps(mine))
    assert (arrived.key, end(arrived).fun) == (mine.key, end(mine).fun) and mine.key != remembering.key


def test_added_members_join_the_front_with_a_slot_of_their_own(manual):
    growing = rx.method(manual["refreshed"], select=lambda trial, target, eps: (False, 0.0))
    growing = rx.method(growing, population_size=lambda N0, t: 10**6)
    (run,) = show.film(PROBLEM, growing, 10**4, 0, [0.04])
    assert len(run.front) == len(run.failures) == len(run.elite) == 115 and not run.failures[-5:].any()

    def shrink(run):
        run.front = run.front + [run.best]

    with pytest.raises(rx.InputError, match="add_member"):
        end(CASK, shrink=shrink, compiled=False)


def test_a_new_value_of_an_option_compiles_nothing(monkeypatch):
    def centre(SR, power=0.4):
        return SR**power

    mine = rx.method(CASK, centre=centre)
    assert end(mine).fun == end(CASK).fun == end(rx.method(CASK, archive_size=50)).fun
    monkeypatch.setattr(build, "whole", lambda *_, **__: pytest.fail("A step was compiled or loaded."))
    others = [rx.method(mine, power=power) for power in (0.2, 1, np.float32(0.5))]
    others.append(rx.method(CASK, archive_size=5, success_exponent=0.3, eb_rate=0.1))
    assert len({end(one).fun for one in others}) == len({one.key for one in others}) == 4
    assert end(others[0]).fun == end(CASK, success_exponent=0.2).fun
    monkeypatch.undo()
    check_compiled(others[-1])


@pytest.mark.parametrize(("plain", "fast"), [("plain-rdex", "rdex"), ("plain-cask", "cask")])
def test_a_presets_options_have_the_fast_presets_names_and_values(plain, fast):
    values = rx.method(plain).values
    assert len(values) >= 28 and values.items() <= rx.method(fast).values.items()


def test_an_option_reaches_a_wrapped_step_and_the_record(remembering):
    assert len(show.film(PROBLEM, rx.method(remembering, memory_size=3), 200, 0, [0])[0].M_F) == 3
    assert end(rx.method(remembering, memory_size=3)).fun != end(remembering).fun
    eager = rx.method(CASK, standard_mutant=rx.method(CASK, stagnation_limit=2).steps.standard_mutant)
    assert (
        end(eager, record=True).state.stagnant_share.max()
        > 0
        == end(CASK, record=True).state.stagnant_share.max()
    )


def test_a_step_that_is_handed_in_brings_its_own_defaults():
    tuned = rx.method(CASK, success_exponent=0.9, archive_size=7)
    assert tuned.steps.centre(0.5) == 0.5**0.9
    assert rx.method(tuned, centre=rdex.centre).changes == {"success_exponent": 1 / 3, "archive_size": 7}


CHANGES = {
    "archive_size": st.integers(1, 99),
    "eb_rate": st.sampled_from([0.1, 0.5, rdex.eb_rate]),
    "first_values": st.sampled_from([rdex.first_values, old_values]),
    "centre": st.sampled_from([rdex.centre, lambda SR, f_spread=0.3: f_spread]),
    "f_spread": st.floats(0, 1),
    "restart_below_dim": st.integers(0, 20),
}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.fixed_dictionaries({}, optional=CHANGES), max_size=3))
def test_a_method_is_its_base_with_its_changes(history):
    mine = CASK
    for changes in history:
        mine = rx.method(mine, **changes)
    assert rx.method(mine.base, **mine.changes).same_as(mine)
    assert mine.same_as("plain-cask") == (not mine.changes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"archive_size": 2.5}, "archive_size must be a whole number from 1"),
        ({"rank_pressure": 0}, "rank_pressure must be a number from 0.01"),
        ({"archive_sise": 5}, "Did you mean 'archive_size'"),
        ({"kick_best": False}, "by replacing a step"),
        ({"centre": lambda SR, power=0.4: SR, "power": "high"}, "option power of the step centre"),
    ],
)
def test_a_wrong_option_is_refused_at_once(options, words):
    with pytest.raises(rx.InputError, match=words):
        rx.method(CASK, **options)


def test_a_point_has_each_constraint_and_is_still_a_tuple_of_three():
    problem = rx.cec2017(17, dim=10)
    point = show.film(problem, CASK, 200, 0, [0])[0].best
    x, f, phi = point
    assert [f, *point.g, *point.h] == problem.evaluate_many(x[None])[0].tolist() and len(point.g) == len(
        point.h
    ) == 1
    assert point._replace(f=1.0).h == point.h and Point(x, f, phi).g.shape == (0,)


def test_a_gradient_repair_is_compiled_and_its_evaluations_are_counted(manual):
    calls = []
    ring = {"type": "eq", "fun": lambda x: x @ x - 1}
    problem = rx.Problem(lambda x: calls.append(1) or x.sum(), [(-2, 2)] * 10, [ring], eq_tolerance=1e-4)
    mine = rx.method(manual["repaired"], repair_rate=0.5)
    calls.clear()
    result = end(mine, 1500, problem, record=True)
    assert result.nfev == len(calls) == 1500 and result.state.evals[0] > 250 and not mine.runs_in_python
    assert end(mine).violation < end(CASK).violation / 10


def test_the_manuals_l_shade_is_compiled_and_solves_a_problem(manual):
    l_shade = manual["l_shade"]
    assert end(l_shade, 50_000, rx.cec2017(1, dim=10)).fun < 1e-12
    tuned = rx.method(l_shade, pbest_share=0.2)
    assert check_compiled(tuned)["size"].iloc[-1] == 4 and tuned.changes == {"pbest_share": 0.2}
    assert cloudpickle.loads(cloudpickle.dumps(tuned)).key == tuned.key != l_shade.key
    assert end(l_shade, lehmer=lambda values, gains: 0.9, compiled=False).fun != end(l_shade).fun


def start(rng, run):
    run.pareto = [evaluate(run, rng.random(len(run.lower)))]


def generation(rng, run):
    run.pareto = run.pareto + [evaluate(run, rng.random(len(run.lower)))]


def test_a_set_may_have_several_objectives():
    mine = rx.method(rx.StepSet("random", [start, generation], track="multi"), compiled=False)
    result = rx.minimize_multi(rx.maop(2), method=mine, max_evals=60, seed=0)
    F = np.array([point.f for point in show.film(rx.maop(2), mine, 60, 0, [1])[0].pareto])
    unbeaten = [f.tolist() for f in F if not ((F <= f).all(axis=1) & (F < f).any(axis=1)).any()]
    assert len(F) == 60 and sorted(unbeaten) == result.F.tolist()


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        (("mine", [start]), {}, r"needs a step generation\(rng, run\)"),
        (("mine", [start, generation, lambda x: x]), {}, "name begins with a letter"),
        (("mine", {"start": start, "generation": lambda run: 0}), {}, "step generation must be a function"),
        (("mine", [start, generation]), {"kinds": {"w": "array"}}, "not a kind"),
        (("mine", [start, generation]), {"track": "many"}, "Unknown track"),
        (("cask", [start, generation]), {}, "is a preset"),
    ],
)
def test_a_wrong_set_is_refused(arguments, keywords, words):
    with pytest.raises(rx.InputError, match=words):
        rx.method(rx.StepSet(*arguments, **keywords))


def through_steps(mine):
    steps, rng = mine.steps, np.random.default_rng(0)
    with show.blank_run(PROBLEM, 400) as run:
        steps.start(rng, run)
        while run.t < 1:
            steps.generation(rng, run)


ROUTES = pytest.mark.parametrize(
    "route",
    [lambda mine: end(mine, 400), through_steps, lambda mine: show.film(PROBLEM, mine, 400, 0, [1])],
    ids=["run", "steps", "film"],
)


def without_rates(run):
    run.M_F, run.M_CR = np.full(5, 0.3), np.full(5, 1.0)


def wrapping_round(u, x, lower, upper):
    width = upper
    width -= lower
    return lower + (u - lower) % width


def in_place(rng, x):
    x *= 0.5
    return x


@ROUTES
@pytest.mark.parametrize(
    ("steps", "error", "words"),
    [
        ({"factors": lambda rng, mu: mu}, rx.InputError, "step factors must return F, F2"),
        ({"ranking": lambda points, eps: points}, rx.InputError, "step ranking must return order"),
        ({"first_values": without_rates}, AttributeError, "step start reads run.rho0, which no step has set"),
        ({"repair": wrapping_round}, rx.InputError, "step repair writes to an array that is not its own"),
        ({"perturb": in_place}, rx.InputError, "step perturb writes to an array that is not its own"),
    ],
)
def test_a_slip_names_its_step_on_every_route(steps, error, words, route):
    with pytest.raises(error, match=words):
        route(rx.method(CASK, **steps))


def test_a_step_called_by_hand_cannot_change_the_bounds():
    lower, upper = np.ones(2), np.full(2, 3.0)
    with pytest.raises(rx.InputError, match="step repair"):
        rx.method(CASK, repair=wrapping_round).steps.repair(upper + 1, lower, lower, upper)
    assert upper.tolist() == [3, 3]


def test_a_write_that_only_the_real_run_makes_is_found():
    def retire(run, point):
        if run.evals > 1000:
            run.front[0].x[0] = 0.0

    with pytest.raises(rx.InputError, match="step retire has changed a point in place"):
        end(rx.method(CASK, retire=retire))


GLOBAL_RNG = np.random.default_rng(0)


@ROUTES
@pytest.mark.parametrize(
    "centre", [lambda SR: np.random.rand(), lambda SR: random.random(), lambda SR: GLOBAL_RNG.random()]
)
def test_a_draw_that_no_seed_fixes_is_named_and_never_cached(centre, route):
    with pytest.warns(UserWarning, match="step centre draws from .* rng"):
        mine = rx.method(CASK, centre=centre)
        assert mine.key is None
    with pytest.warns(UserWarning, match="step centre"):
        route(mine)


@ROUTES
def test_a_print_is_cut_short(route, capsys):
    route(rx.method(CASK, centre=lambda SR: print(SR) or 0.5))
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 50 and "step centre has printed 50 times" in err


def test_a_field_that_is_nearly_the_sets_is_told(capsys):
    def learn(run):
        run.sr = 0.5

    show.film(PROBLEM, rx.method(CASK, learn=learn), 100, 0, [0])
    assert "step learn sets run.sr, a new field. Did you mean run.SR?" in capsys.readouterr().err


def test_a_print_to_a_file_is_not(capsys):
    through_steps(rx.method(CASK, centre=lambda SR: print(SR, file=sys.stdout) or 0.5))
    assert len(capsys.readouterr().out.splitlines()) > 250


@ROUTES
def test_a_sweep_over_a_global_is_told(route, request, monkeypatch, capsys):
    methods = []
    for value in (0.1, 0.9):
        monkeypatch.setitem(globals(), "EXPONENT", value)
        methods.append(rx.method(CASK, centre=lambda SR: SR**EXPONENT, label=f"{request.node.name}={value}"))
    for one in methods:
        route(one)
    told = capsys.readouterr().err
    assert f"step centre of {methods[0].name} reads a global" in told and methods[1].name not in told


@pytest.fixture(scope="module")
def endless():
    mine = rx.method(CASK, factors=lambda rng, mu, shift=0.0: (cut_normal(rng, mu + shift, 0.05), mu))
    end(mine)
    return rx.method(mine, shift=9.0)


def test_stop_ends_an_endless_compiled_loop(endless):
    timer = threading.Timer(1.0, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        end(endless)
    assert "step cut_normal, called by factors" in caught.value.__notes__[0]
    assert end(CASK).nfev == 2000


def test_max_time_ends_one_too(endless):
    with pytest.raises(rx.InputError, match="stopped in a loop of cut_normal"):
        end(endless, max_time=0.5)


def test_a_loop_that_outlasts_the_budget_is_named():
    def retire(run, point):
        while evaluate(run, point.x).phi > 0:
            pass

    with pytest.raises(rx.InputError, match="(?s)goes on evaluating.*called by retire"):
        end(rx.method(CASK, retire=retire), 200)


def test_machine_code_that_differs_from_python_is_not_used(capsys):
    mine = rx.method(CASK, centre=lambda SR: 2 ** -int(1 + SR))  # Numba's power of integers is an integer
    assert end(mine).fun == end(CASK, centre=lambda SR: 0.5, compiled=False).fun and mine.key is None
    assert "step centre gives other values when it is compiled" in capsys.readouterr().err


def test_on_a_numba_that_has_changed_the_steps_run_as_python(monkeypatch, capsys):
    expected = end(CASK, 400).fun
    monkeypatch.setitem(sys.modules, "rdexlib.solvers.plain.compiler", None)
    monkeypatch.setattr(solver, "_compiler", solver._compiler.__wrapped__)
    assert CASK.runs_in_python and end(CASK, 400).fun == expected
    assert "cannot be compiled with Numba" in capsys.readouterr().err


def test_code_that_is_compiled_after_a_plain_run_keeps_numbas_own_memory():
    end(CASK, 200)
    assert numba.njit(lambda n: [np.full(n, 1.0) + k for k in range(3)])(2)[2].tolist() == [3, 3]


def test_every_row_of_x0_is_evaluated():
    x0 = np.random.default_rng(0).uniform(1, 2, (150, 2))
    x0[-1] = 0.125
    assert end(CASK, 150, rx.Problem(lambda x: x @ x, [(-2, 2)] * 2), x0=x0).x.tolist() == [0.125] * 2


def test_a_record_past_the_limit_is_refused():
    with pytest.raises(rx.InputError, match="The limit is"):
        end(CASK, 10**10, record=True)
