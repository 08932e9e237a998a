"""Optimizers, which know nothing of epidemics. Each module in `methods` adds its OPTIMIZERS."""

import importlib
import pkgutil
from functools import cache

from epi_core.base import unknown
from epi_core.calibration.optimizers import methods
from epi_core.calibration.optimizers.search import Optimizer


@cache
def all_optimizers() -> dict[str, Optimizer]:
    names = (module.name for module in pkgutil.iter_modules(methods.__path__))
    modules = [importlib.import_module(f"{methods.__name__}.{name}") for name in sorted(names)]
    return {optimizer.name: optimizer for module in modules for optimizer in module.OPTIMIZERS}


def get_optimizer(name: str) -> Optimizer:
    if name not in all_optimizers():
        raise unknown("optimizer", name, all_optimizers())
    return all_optimizers()[name]
