"""Each objective against its formula, written plainly, or against SciPy."""

import numpy as np
import pytest
from scipy import stats

import epi_core
from epi_core.calibration.objectives.likelihood import LEAST_MEAN
from epi_core.calibration.optimizers.search import total

FIXED = {
    "infection_rate": 0.27,
    "recovery_rate": 0.11,
    "fatality_rate": 0.003,
    "initial_infected": 25,
    "effective_share": 1,
}


def scored(objective, **more):
    fit = epi_core.fit(objective=objective, end="2024-02-20", **{"fixed": FIXED, **more})
    window, curves = fit.problem.window, fit.curves(0).series
    values = fit.problem.values(fit.best.point[None])
    by_residuals = total(fit.problem.objective.residuals(values), fit.problem.objective.power)
    assert by_residuals[0] == pytest.approx(fit.objective, rel=1e-10)
    return fit.objective, [(window.data(name), curves[name]) for name in window.series]


@pytest.mark.parametrize(
    ("objective", "formula"),
    [
        ("sse", lambda pairs: sum(((y - m) ** 2).sum() for y, m in pairs)),
        ("norm", lambda pairs: sum(np.linalg.norm(y - m) for y, m in pairs)),
        (
            "rmsle",
            lambda pairs: np.sqrt(np.mean([(np.log1p(y) - np.log1p(m)) ** 2 for y, m in pairs])),
        ),
        (
            "weighted-rms",
            lambda pairs: sum(
                np.sqrt(np.mean(((y - m) / np.maximum(y, 500)) ** 2)) for y, m in pairs
            ),
        ),
    ],
)
def test_objectives_on_totals(objective, formula):
    value, pairs = scored(objective, threshold=500)
    assert len(pairs) == 3
    assert value == pytest.approx(formula(pairs), rel=1e-10)


def test_likelihoods_are_scipys_on_new_counts():
    value, pairs = scored("poisson")
    counts, means = (np.concatenate([np.diff(pair[side]) for pair in pairs]) for side in (0, 1))
    means += LEAST_MEAN
    assert value == pytest.approx(-stats.poisson.logpmf(counts, means).sum(), rel=1e-9)
    value, _ = scored("negative-binomial", fixed=FIXED | {"dispersion": 7})
    assert value == pytest.approx(-stats.nbinom.logpmf(counts, 7, 7 / (7 + means)).sum(), rel=1e-9)


def test_one_step_is_calafiores_equation_6():
    beta, gamma, nu, alpha, omega = 0.3, 0.1, 0.004, 2, 0.9
    names = ("infection_rate", "recovery_rate", "fatality_rate", "undercount", "exposed_share")
    fixed = dict(zip(names, (beta, gamma, nu, alpha, omega), strict=True))
    value, ((i, _), (r, _), (d, _)) = scored(
        "one-step", model="sird-detected", fixed=fixed, forgetting=0.8, population=1e6
    )
    s = omega * 1e6 / alpha - i - r - d
    change = np.array([beta * s * i / (s + i) - gamma * i - nu / alpha * i, gamma * i, nu * i])
    weights = 0.8 ** np.arange(len(i) - 1)[::-1]
    assert value == pytest.approx((((np.diff([i, r, d]) - change[:, :-1]) * weights) ** 2).sum())


def test_the_weighted_forecast_is_calafiores_algorithm_2():
    fit = epi_core.fit(model="sird-detected", end="2024-01-30", fixed={"undercount": 2})
    p, window, average = fit.parameters, fit.problem.window, np.zeros(40)
    for day, (i, r, d) in enumerate(zip(*map(window.data, window.series), strict=True)):
        s, run = p["exposed_share"] * 200_000 / 2 - i - r - d, []
        for _ in range(day, 40):
            run.append(i)
            new = p["infection_rate"] * s * i / (s + i)
            s, i = s - new, i + new - (p["recovery_rate"] + p["fatality_rate"] / 2) * i
        average[day:] = (average[day:] + run) / 2 if day else run
    np.testing.assert_allclose(fit.curves(10).series["active"], average, rtol=1e-9)
