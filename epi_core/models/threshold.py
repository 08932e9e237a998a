"""R0, growth and herd immunity, from a declaration's next-generation matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epi_core.base import Floats
from epi_core.models.declaration import CONTACT, Model

_FEW = 1e-9  # people: few enough that every flow is linear in them


def reproduction_number(
    model: Model, values: Mapping[str, Any], state: Mapping[str, Any] | None = None
) -> Floats:
    """People that one case infects: R0, or the effective R in a given state. NaN if unbounded.

    Values may be arrays, for a batch of candidates or of days.
    """
    infections, transitions = _linearise(model, values, state)
    sound = np.array(np.isfinite(infections + transitions).all(axis=(-2, -1)))
    identity = np.eye(transitions.shape[-1])
    transitions = np.where(sound[..., None, None], transitions, identity)
    sound &= np.linalg.det(transitions) > 0  # else some cases never end
    generation = np.linalg.solve(
        np.where(sound[..., None, None], transitions, identity),
        np.where(sound[..., None, None], infections, 0.0),
    )
    return np.where(sound, np.abs(np.linalg.eigvals(generation)).max(axis=-1), np.nan)


def growth_rate(
    model: Model, values: Mapping[str, Any], state: Mapping[str, Any] | None = None
) -> Floats:
    """The exponential rate a day at which cases grow: positive exactly where R is above 1."""
    infections, transitions = _linearise(model, values, state)
    rate = np.linalg.eigvals(np.nan_to_num(infections - transitions)).real.max(axis=-1)
    return np.log1p(np.maximum(rate, -1 + 1e-9)) if model.daily else rate


def herd_immunity_threshold(r0: float) -> float:
    """The immune share of the population at which cases stop growing."""
    return 1 - 1 / r0 if r0 > 1 else 0.0


def transmission_parameter(model: Model, values: Mapping[str, float]) -> str | None:
    """The parameter to which R0 is proportional, if there is one."""
    for parameter in model.parameters:
        trial = {**values, parameter.name: np.array([0.25, 0.5])}
        half, whole = np.broadcast_to(reproduction_number(model, trial), 2)
        if whole > 0 and abs(whole / half - 2) < 1e-6:
            return parameter.name
    return None


def infectious_days(model: Model, values: Mapping[str, float]) -> float | None:
    """How long a case infects others: R0 over the infection rate, if the model has one."""
    name = transmission_parameter(model, values)
    if name is None or model.parameter(name).unit != "per day":
        return None
    return float(reproduction_number(model, {**values, name: 1.0}))


def extinction_chances(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    """For one case in each infected compartment, the chance that its chain dies out early."""
    infections, transitions = _linearise(model, values, None)
    leaving = np.diag(transitions)
    moves = np.diag(leaving) - transitions
    chances, events = np.zeros(len(leaving)), infections.sum(axis=0) + leaving + 1e-300
    if reproduction_number(model, values) <= 1:
        chances += 1
    # The least fixed point of the branching process's generating function.
    for _ in range(100_000):
        before = chances
        ends = leaving - moves.sum(axis=0)
        chances = (ends + chances @ moves + chances * (chances @ infections)) / events
        if np.abs(chances - before).max() < 1e-12:
            break
    return dict(zip(model.with_role("infected"), np.clip(chances, 0, 1).tolist(), strict=True))


def _linearise(
    model: Model, values: Mapping[str, Any], state: Mapping[str, Any] | None
) -> tuple[Floats, Floats]:
    """The matrices F and V of van den Driessche and Watmough 2002."""
    infected = model.with_role("infected")
    with np.errstate(all="ignore"):
        state = model.initial_state(values, nobody_ill=True) if state is None else state
        known = {"t": 0.0, CONTACT: 1.0, **values, **state}
        shape = np.broadcast_shapes(*map(np.shape, known.values()))
        infections, transitions = np.zeros((2, *shape, len(infected), len(infected)))
        for column, seeded in enumerate(infected):
            # Seeding all of today's cases keeps the denominators as they are today.
            cases = sum(known[name] for name in infected) + _FEW
            trial = known | dict.fromkeys(infected, 0.0) | {seeded: cases}
            for flow in model.flows:
                if not flow.rate.names & set(infected):
                    continue
                slope = flow.rate(trial) / cases
                if model.infects(flow):
                    row = infected.index(str(flow.target))
                    infections[..., row, column] += slope * known[CONTACT]
                    continue
                if flow.source in infected:
                    transitions[..., infected.index(flow.source), column] += slope
                if flow.target in infected:
                    transitions[..., infected.index(flow.target), column] -= slope
    return infections, transitions
