"""The edit loop of each chapter that builds a method, on one live kernel.

The sizes are those of smoke.yaml, so the compiled code and the runs of test_notebooks.py come from the cache.
"""

import pytest
from live_kernel import Kernel, cells_of, with_value, words

pytestmark = pytest.mark.slow

# Laying out and painting the figures would take most of the time. A coarse picture still shows a change.
COARSE = """
def coarse():
    import io
    from rdexlib.report import moving

    def still(figure):
        png = io.BytesIO()
        figure.set_layout_engine("none")
        for ax in figure.axes:
            ax.set_axis_off()
        figure.savefig(png, format="png", dpi=40)
        return png.getvalue()

    def animation(figure, draw, frames, fps, poster):
        draw(frames[-1])
        return still(figure)

    moving.still, moving.animation = still, animation

coarse()
"""

# By chapter: the text to edit, its replacement, and a piece of each cell whose outputs must then change.
EDITS = {
    1: (
        "return r0 + F * (r1 - r2)\n",
        "return r0 + F * (r1 - r0)\n",
        ['"population"', '"trials"', '"agreement"'],
    ),
    4: (
        "return SR**success_exponent",
        "return 0.3 + 0.7 * SR",
        ['"draws"', '"toy_film"', '"feedback"', '"shares"', '"convergence"', '"own_slot"', "rdex with 600"],
    ),
    5: (
        "cut_cauchy(rng, mu, second_scale)",
        "cut_normal(rng, mu, 3 * second_scale)",
        ['"strip"', '"factors"', '"acceptance"', '"inner_state"', '"shares"', '"tails"'],
    ),
    6: (
        "archive_size=50",
        "archive_size=5",
        ['"differences"', '"inner_state"', '"archive_use"', '"shares"'],
    ),
    7: (
        "stagnation_limit=180",
        "stagnation_limit=3",
        ['"waking"', '"counters"', '"inner_state"', '"shares"'],
    ),
    8: (
        "return SR**success_exponent",
        "return 0.3 + 0.7 * SR",
        ['"inner_state"', '"as_printed"', '"shares"', '"road"', '"your_rules"', "show.listing"],
    ),
    11: (
        "u + cauchy_scale * width * draws",
        "u + cauchy_scale * width * draws / 10",
        ['"fronts"', '"margin"'],
    ),
    13: ("0.3 + 0.7 * SR", "0.9 * SR", ['"idea_run"', '"idea"']),
}
WITH_FAST_COPIES = {4, 5, 6, 7, 8, 11}


@pytest.fixture(scope="module")
def shared_kernel(tmp_path_factory):
    kernel = Kernel(tmp_path_factory.mktemp("live"))
    kernel.run(COARSE)
    yield kernel
    kernel.close()


@pytest.fixture
def kernel(shared_kernel):
    """The kernel, with its imports and compiled code, but with no names and no chapter."""
    shared_kernel.run(
        "for one in list(get_ipython().events.callbacks['post_run_cell']):\n"
        "    if type(one).__name__ == 'Listener': get_ipython().events.unregister('post_run_cell', one)\n"
        "%reset -f"
    )
    return shared_kernel


def place_of(piece, cells):
    return next(place for place, cell in enumerate(cells) if piece in cell + "\n")


@pytest.mark.parametrize("chapter", EDITS)
def test_the_cells_below_follow_an_edit_and_its_undoing_and_each_can_run_twice(kernel, chapter):
    old, new, followers = EDITS[chapter]
    cells = cells_of(chapter)
    if chapter == 1:  # its long middle tests the library's strategies, and reads no step
        del cells[place_of("def patient_run", cells) : place_of("def dithered", cells)]
    at = place_of(old, cells)
    first = list(map(kernel.run, cells))
    assert not [one for outputs in first[2:] for one in outputs if "stderr" in one]
    assert "have been edited" not in words(sum(first, []))

    changed = [*cells[:at], (cells[at] + "\n").replace(old, new, 1), *cells[at + 1 :]]
    edited = first[:at] + list(map(kernel.run, changed[at:]))
    for piece in followers:
        place = place_of(piece, cells[at:]) + at
        assert edited[place] != first[place], f"{piece} does not follow the edit"
    assert ("have been edited" in words(sum(edited, []))) == (chapter in WITH_FAST_COPIES)

    for place in range(at, len(cells)):
        assert kernel.run(cells[place]) == first[place], f"undone:\n{cells[place]}"
        assert kernel.run(cells[place]) == first[place], f"twice:\n{cells[place]}"
    for place in range(at):  # these ran once at the start, and must not mind all that has come since
        assert kernel.run(cells[place]) == first[place], f"again:\n{cells[place]}"


def test_chapter_05_takes_a_changed_parameter_and_tells_of_slips(kernel):
    cells = cells_of(5)
    cells[0] = with_value(cells[0], "sweep_runs", 0)
    step, study = cells[place_of("def factors", cells)], cells[place_of("ch.study", cells)]
    for cell in [cells[0], cells[1], step, with_value(cells[0], "runs", 3), study]:
        kernel.run(cell)
    assert words(kernel.run("len(results[after, 'C01'])")).strip() == "3"
    assert "Did you mean runs?" in words(kernel.run(cells[0].replace("\nruns =", "\nrnus =")))
    assert "Did you mean factors?" in words(kernel.run(step.replace("def factors", "def factor")))


def test_a_moved_slider_redraws_the_output_that_a_saved_notebook_keeps(kernel):
    cells = cells_of(2)
    (picture,) = list(map(kernel.run, cells[: place_of("ch.slider", cells) + 1]))[-1]
    before = picture["image/png"]
    kernel.run(
        "from ipywidgets.widgets.widget import _instances\n"
        "[one for one in _instances.values() if getattr(one, 'description', '') == 'eps'][-1].value = 2"
    )
    assert picture["image/png"] != before


def test_a_long_compilation_counts_its_seconds_and_leaves_nothing(kernel):
    for cell in cells_of(5)[:2]:
        kernel.run(cell)
    kernel.updates.clear()
    kernel.run(
        "import time, numba\nfrom rdexlib.compile import notice\nnotice.TICK = 0.1\n"
        "with numba.core.compiler_lock.global_compiler_lock:\n    time.sleep(2.5)\n"
        "time.sleep(1)\nnotice.TICK = 1.0"
    )
    lines = [one["text/plain"] for one in kernel.updates]
    assert lines[-1] == "" and lines[-2].startswith("Compiling") and lines[-2].endswith(" s")


OWN_PROBLEMS = {
    "two variables": ("def cost(x):\n    return x @ x", "bounds, rules, plates = [(-1, 1)] * 2, [], None"),
    "another cost": ("def cost(x):\n    return x.sum() / 100", ""),
    "a larger tank": ("", "rules = [thick_enough, NonlinearConstraint(volume, 2_000_000, np.inf)]"),
    "another call": ("", "cost, bounds, rules, plates = np.sum, [(1, 2)] * 6, [], None"),
}


@pytest.mark.parametrize("problem", OWN_PROBLEMS)
def test_chapter_13_takes_a_problem_of_ones_own(kernel, problem):
    function, rest = OWN_PROBLEMS[problem]
    cells = cells_of(13)
    cells[place_of("def cost", cells)] += "\n" + function
    solve = place_of("result = rx.minimize", cells)
    cells[solve] = cells[solve].replace("result = rx.minimize", f"{rest}\nresult = rx.minimize")
    chosen = [*cells[: place_of("designs = ", cells)], cells[place_of("Rounding afterwards", cells)]]
    shown = words(sum(map(kernel.run, chosen), []))
    assert "This is your own problem" in shown and "Yang" not in shown
