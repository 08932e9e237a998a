"""The default forecaster."""

from datetime import date

import numpy as np
from scipy.special import stdtrit

from epi_core.base import EpiFitError
from epi_core.data.outbreak import Outbreak
from epi_core.forecasting.cleaning import incidence
from epi_core.forecasting.result import LEVELS, TARGETS, WEEK, Forecast, known_at


def forecast(
    outbreak: Outbreak, target: str, as_of: date | None = None, weeks: int = 4
) -> Forecast:
    """Forecast weekly new cases or deaths from what was dated up to and with `as_of`."""
    known, as_of, ends = known_at(outbreak, target, as_of, weeks)
    seen = incidence(known, TARGETS[target], 140)
    if len(seen.counts) < 2 * WEEK:
        raise EpiFitError(f"A forecast needs two weeks of {target}. Choose a later date.")
    now, before = seen.counts[-WEEK:].sum() + 1, seen.counts[-2 * WEEK : -WEEK].sum() + 1
    ahead = np.array([(end - seen.last).days / WEEK for end in ends])
    centre = np.log(now) + np.tanh(np.log(now / before)) * 2 * (1 - 0.7**ahead)
    scale = np.sqrt((0.17 * ahead) ** 2 + 1 / now)
    quantiles = np.exp(centre[:, None] + scale[:, None] * stdtrit(5, LEVELS)) - 1
    return Forecast(outbreak.region, target, as_of, ends, np.maximum(quantiles, 0), seen.notes)
