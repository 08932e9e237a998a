"""Forecasters by name: the default one, each compartmental model, and Calafiore's."""

from collections.abc import Mapping
from datetime import date

from epi_core.base import EpiFitError, Floats, Progress, unknown
from epi_core.calibration.objectives.one_step import OneStep
from epi_core.calibration.waves import first_wave
from epi_core.data.outbreak import Outbreak
from epi_core.forecasting.compartmental import ModelForecaster
from epi_core.forecasting.ensemble import forecast
from epi_core.forecasting.result import Forecast, Forecaster
from epi_core.loading import load
from epi_core.models import builtin_models
from epi_core.spec import Spec

DEFAULT, WEIGHTED = "default", "weighted"


def all_forecasters(spec: Spec) -> dict[str, tuple[str, Forecaster]]:
    """Each name's label and forecaster. The spec may add a model of the user's own."""
    models = builtin_models() | {spec.model: spec.declaration}
    return {
        DEFAULT: ("Default forecaster", forecast),
        **{name: (model.title, ModelForecaster(model.text)) for name, model in models.items()},
        WEIGHTED: ("Calafiore's weighted forecast", ModelForecaster(_weighted_model(spec), True)),
    }


def _weighted_model(spec: Spec) -> str:
    """The spec's model if the data fix its state, else the first that is made for the method."""
    models = [spec.declaration] if spec.declaration.state_is_observed else []
    models += [model for model in builtin_models().values() if model.objective == OneStep.name]
    return models[0].text


def forecaster_for(name: str, spec: Spec) -> tuple[str, Forecaster]:
    choices = all_forecasters(spec)
    if name not in choices:
        raise unknown("forecaster", name, choices)
    return choices[name]


def medians(
    forecasters: Mapping[str, Forecaster], spec: Spec, beside: Forecast, progress: Progress
) -> tuple[dict[str, Floats], dict[str, str]]:
    """Each forecaster's median for the same weeks, and why the others gave none."""
    if not forecasters:
        return {}, {}
    known, found, failures = load(spec, known_on=beside.as_of), {}, {}
    for index, (label, forecaster) in enumerate(forecasters.items()):
        progress(index / len(forecasters), "Fitting each model")
        try:
            made = forecaster(known, beside.target, beside.as_of, len(beside.end_dates))
            found[label] = made.quantile(0.5)
        except EpiFitError as error:
            failures[label] = str(error)
    return found, failures


def usual_date(spec: Spec, outbreak: Outbreak) -> date:
    """The latest day of a user's own data. The built-in ones have ended, so for those it is a
    day with weeks still to come: the window's end, or else the middle of a lone wave."""
    last = outbreak.last_date
    if spec.end or spec.file:
        return min(spec.end or last, last)
    start, end = first_wave(outbreak)
    return end if (last - end).days >= 28 else start + (end - start) / 2
