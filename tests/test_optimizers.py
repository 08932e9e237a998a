"""Every optimizer on every known-answer problem."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from epi_core.calibration.optimizers import all_optimizers
from epi_core.calibration.optimizers.descent import solve_linear
from epi_core.calibration.optimizers.run import run_optimizer
from epi_core.calibration.optimizers.search import Search

TIMES = np.linspace(0, 10, 25)


def problem(residuals, lower, upper, log=False, integer=False, **more):
    lower, upper = np.array(lower, dtype=float), np.array(upper, dtype=float)

    def checked(points):
        if not more.get("linear"):
            assert (points >= lower).all()
            assert (points <= upper).all()
        return np.stack(np.broadcast_arrays(*residuals(*points.T)), axis=-1)[:, None, :]

    flags = (np.broadcast_to(flag, lower.shape) for flag in (log, integer))
    return Search(lower, upper, *flags, checked, **more)


def decay(size, rate):
    return [size * np.exp(-rate * t) - 40 * np.exp(-0.3 * t) for t in TIMES]


PROBLEMS = {
    "rosenbrock": (problem(lambda x, y: [10 * (y - x * x), 1 - x, 0.01], [-2, -2], [2, 2]), [1, 1]),
    "decay": (problem(decay, [1, 1e-3], [1e3, 10], log=True, linear=(0,)), [40, 0.3]),
    "norm": (problem(lambda x, y: [x - 1, y + 2, 0.1], [-5, -5], [5, 5], power=0.5), [1, -2]),
    "bound": (problem(lambda x, y: [x - 3, 5 * (y - 0.5)], [0, 0], [2, 1]), [2, 0.5]),
    "integer": (
        problem(lambda n, x: [n - 6.7, 9 * (x - n / 10)], [0, 0], [20, 2], integer=[True, False]),
        [7, 0.7],
    ),
    "impossible half": (problem(lambda x, y: [np.sqrt(x) - 1, y, 0.1], [-4, -1], [4, 2]), [1, 0]),
}


@pytest.mark.parametrize("case", PROBLEMS)
@pytest.mark.parametrize("name", all_optimizers())
def test_finds_the_known_answer_without_leaving_the_bounds(name, case):
    search, answer = PROBLEMS[case]
    alone = run_optimizer(all_optimizers()[name], search, seed=1, polished=False)
    assert alone.point == pytest.approx(answer, rel=0.02, abs=0.02)
    run = run_optimizer(all_optimizers()[name], search, seed=1)
    assert run.point == pytest.approx(answer, rel=1e-4, abs=1e-4)
    assert run.converged
    assert (
        run.objective
        == search.score(search.unit(run.point)[None])[0]
        == pytest.approx(run.history[-1, 2])
        or run.objective < 1e-12
    )
    assert (np.diff(run.history[:, 2]) < 0).all()


@pytest.mark.parametrize("name", ["auto", "de", "pso", "genetic", "annealing", "grid-wls"])
def test_global_methods_pass_local_dips(name):
    def rastrigin(x, y):
        return [x, y, 4.5 * np.sin(np.pi * x), 4.5 * np.sin(np.pi * y), 0.1]

    run = run_optimizer(all_optimizers()[name], problem(rastrigin, [-4.3, -5], [5, 4.1]), seed=0)
    assert run.point == pytest.approx([0, 0], abs=1e-4)


@pytest.mark.parametrize("name", all_optimizers())
def test_a_seed_repeats_and_nothing_finite_is_never_converged(name):
    optimizer, search = all_optimizers()[name], PROBLEMS["norm"][0]
    first, again = (run_optimizer(optimizer, search, seed=3) for _ in range(2))
    assert np.array_equal(first.path, again.path)
    hopeless = run_optimizer(optimizer, problem(lambda x: [x * np.nan], [0], [1]), seed=0)
    assert (hopeless.converged, hopeless.objective) == (False, np.inf)


def test_linear_parameters_match_scipy_within_bounds():
    design, target = np.array([[1, 0.2], [0.1, 1], [1, 1.0]]), np.array([3, 0.2, 3.0])
    search = problem(lambda a, b: design @ [a, b] - target[:, None], [0, 0], [2, 5], linear=(0, 1))
    solved = search.natural(solve_linear(search, np.full((1, 2), 0.5)))[0]
    assert solved == pytest.approx(lsq_linear(design, target, ([0, 0], [2, 5])).x)
