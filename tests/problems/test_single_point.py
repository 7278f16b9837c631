"""`problem.evaluate` keeps its evaluator between calls, and must not show it."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rdexlib as rx
from rdexlib.compile.native import interpreted
from rdexlib.problems.cec2017 import Cec2017


def flat(outputs):
    return np.hstack(outputs).tolist()


def test_one_point_gives_the_bits_of_many():
    suites = [rx.cec2017(number, 10) for number in range(1, 29)] + [rx.maop(3), rx.engineering("welded_beam")]
    for problem in suites:
        points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (3, problem.dim))
        singly = [problem.evaluate(x) for x in np.asfortranarray(points)]
        assert list(map(flat, singly)) == problem.evaluate_many(points).tolist()


def test_threads_and_copies_share_nothing():
    problem = rx.cec2017(22, 10)
    points = np.random.default_rng(0).uniform(-5, 5, (2000, 10))
    with ThreadPoolExecutor(4) as threads:
        assert (
            list(map(flat, threads.map(problem.evaluate, points))) == problem.evaluate_many(points).tolist()
        )
    for twin in copy.deepcopy(problem), pickle.loads(pickle.dumps(problem)):
        assert flat(twin.evaluate(points[0])) == flat(problem.evaluate(points[0]))


def test_a_changed_problem_is_evaluated_as_it_is_now():
    problem, x = rx.cec2017(22, 4), np.ones(4)
    values = [problem.evaluate(x)[0]]
    for array in problem.shift, problem.matrices[0]:
        array *= 0.5
        values.append(problem.evaluate(x)[0])
        assert values[-1] == problem.evaluate_many([x])[0, 0] != values[-2]


def test_a_subclass_is_evaluated_in_its_own_way():
    class Failing(Cec2017):
        def evaluator(self):
            return interpreted(lambda x: 1 / 0, self.dim, self.n_outputs)

    with pytest.raises(ZeroDivisionError):
        Failing(1, "mine", np.zeros(2), []).evaluate([0, 0])


@pytest.mark.parametrize("x", [[0], [[0, 0]], 0])
def test_a_point_of_another_shape_is_refused(x):
    problem = rx.cec2017(1, 2)
    problem.evaluate([0, 0])
    with pytest.raises(rx.InputError, match="2 variables"):
        problem.evaluate(x)
