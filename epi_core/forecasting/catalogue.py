"""Forecasters by name: the default one, each compartmental model, and Calafiore's."""

from epi_core.base import unknown
from epi_core.calibration.objectives.one_step import OneStep
from epi_core.forecasting.compartmental import ModelForecaster
from epi_core.forecasting.ensemble import forecast
from epi_core.forecasting.result import Forecaster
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
