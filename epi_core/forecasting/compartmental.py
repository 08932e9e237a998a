"""Constant-rate compartmental models as forecasters, so that a backtest can score them."""

from dataclasses import dataclass
from datetime import date, timedelta
from statistics import NormalDist

import numpy as np

from epi_core.base import EpiFitError, Floats
from epi_core.calibration.fit import solve
from epi_core.calibration.objectives.likelihood import DISPERSION, NegativeBinomial
from epi_core.calibration.objectives.one_step import OneStep
from epi_core.calibration.optimizers.descent import curvature
from epi_core.calibration.problem import make_problem
from epi_core.calibration.result import Fit, curves_at
from epi_core.data.outbreak import Outbreak
from epi_core.forecasting.result import LEVELS, TARGETS, WEEK, Forecast, known_at
from epi_core.spec import Spec

TRAINING_DAYS = 42
_MAX_LOG_SPREAD = 1.5
_NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])


def weekly_counts(
    fit: Fit, target: str, ends: tuple[date, ...], points: Floats | None = None
) -> Floats:
    """A fit's new counts in the weeks that end on these dates, as [week, candidate]."""
    problem = fit.problem
    if TARGETS[target] not in problem.model.observed:
        raise EpiFitError(f"{problem.model.title} gives no {target}. Choose a model that does.")
    days = np.array([(end - problem.window.start).days for end in ends])
    points = fit.best.point[None] if points is None else points
    totals = curves_at(problem, points, days.max() + 1).series[TARGETS[target]]
    return np.maximum(totals[days] - totals[np.maximum(days - WEEK, 0)], 0)


@dataclass(frozen=True)
class ModelForecaster:
    """Fits the six weeks before the forecast date, and runs on."""

    model_text: str
    weighted: bool = False
    """Calafiore's way: fit one-day changes, and average the runs from each day's data."""

    def fit(self, known: Outbreak, target: str) -> Fit:
        spec, counted = Spec(model_text=self.model_text), TARGETS[target]
        model = spec.declaration
        if counted not in model.observed:
            raise EpiFitError(f"{model.title} gives no {target}. Choose a model that does.")
        # Recoveries are reported too badly to help; cases lead deaths, so they are kept.
        wanted = () if self.weighted else {"confirmed", counted}
        series = [name for name in model.observed if name in wanted and name in known.reported]
        spec = spec.updated(
            objective=OneStep.name if self.weighted else NegativeBinomial.name,
            series=series,
            start=max(known.first_date, known.last_date - timedelta(TRAINING_DAYS)),
            end=known.last_date,
        )
        return solve(make_problem(spec, known))

    def __call__(self, outbreak: Outbreak, target: str, as_of: date, weeks: int) -> Forecast:
        known, as_of, ends = known_at(outbreak, target, as_of, weeks)
        fit = self.fit(known, target)
        median = weekly_counts(fit, target, ends)[:, 0]
        spread = np.sqrt(_fit_variance(fit, target, ends) + _count_variance(fit, target, median))
        ratios = np.exp(np.minimum(spread, _MAX_LOG_SPREAD)[:, None] * _NORMAL)
        quantiles = np.clip((median[:, None] + 1) * ratios - 1, 0, known.population)
        return Forecast(outbreak.region, target, as_of, ends, quantiles)


def _count_variance(fit: Fit, target: str, median: Floats) -> Floats:
    """Of the log of a week's count, from the reporting noise alone."""
    after, until, _ = fit.problem.window.new_counts(TARGETS[target])
    reports = WEEK / np.median(until - after) if len(after) else 1.0
    return 1 / (median + 1) + 1 / (
        reports * fit.parameters.get(DISPERSION.name, DISPERSION.default({}))
    )


def _fit_variance(fit: Fit, target: str, ends: tuple[date, ...]) -> Floats:
    """Of the log of a week's count, from the parameters' errors, to first order."""
    search = fit.problem.search()
    best = search.unit(fit.best.point)
    scale = 2.0
    if not fit.problem.objective.is_likelihood:
        scale = search.residuals(best[None]).size / (fit.objective + 1e-12)
    # The bounds act as a uniform prior, whose variance on the unit cube is 1/12.
    information = scale * curvature(search, best) + 12 * np.eye(search.size)
    steps = np.where(best > 0.5, -1e-6, 1e-6)
    points = search.natural(np.vstack([best, best + np.diag(steps)]))
    logs = np.log1p(weekly_counts(fit, target, ends, points))
    gradient = np.nan_to_num((logs[:, 1:] - logs[:, :1]) / steps)
    return np.abs(np.einsum("wp,pq,wq->w", gradient, np.linalg.pinv(information), gradient))
