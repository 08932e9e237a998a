"""Compile a model's time loop with Numba, by tracing `scheme` into source code.

The source holds only numbered variables, numbers and the operations listed here: no text from a
model file reaches it.
"""

import hashlib
import importlib.util
import os
import sys
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from epi_core.models.declaration import Model
from epi_core.simulation import scheme
from epi_core.system import cache_folder, write_atomically

Kernel = Callable[..., None]

BLOCK = 64  # candidates in the inner loop: their state stays in the first-level cache
MAX_KERNELS = 48  # compiled code is never freed, so further models run on NumPy
MAX_OPERATIONS = 1500  # a larger model would take longer to compile than to run

_TEMPLATES = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1}",
    "negative": "-{0}",
    "minimum": "least({0}, {1})",
    "maximum": "most({0}, {1})",
    "greater_equal": "1.0 * ({0} >= {1})",
    "power": "np.power({0}, {1})",
    **{name: f"np.{name}({{0}})" for name in ("exp", "log", "sqrt", "sin", "cos", "absolute")},
}

_SOURCE = """\
import numpy as np
from numba import njit

inf, nan = np.inf, np.nan
least = njit(lambda a, b: b if a > b else a, error_model="numpy")
most = njit(lambda a, b: b if a < b else a, error_model="numpy")


@njit(nogil=True, cache=True, error_model="numpy")
def run(state, values, first, last, substeps, targets, weights, errors, record):
    w = np.empty({size})
    for low in range(0, state.shape[1], {block}):
        count = min({block}, state.shape[1] - low)
        for row in range({states}):
            for j in range(count):
                w[row * {block} + j] = state[row, low + j]
        for row in range({inputs}):
            for j in range(count):
                w[({states} + row) * {block} + j] = values[row, low + j]
        for j in range({errors_at} * {block}, {size}):
            w[j] = 0.0
        length = 1.0 / substeps
        for index in range(first, last):
            day = float(index)
            if index >= 0 and record.shape[0] > 0:
                for j in range(count):
{record}
            if index >= 0 and targets.shape[0] > 0:
{targets}
                for j in range(count):
{compare}
            else:
                for j in range(count):
{first_step}
            for substep in range(1, {substeps}):
                for j in range(count):
{later_step}
        for row in range({states}):
            for j in range(count):
                state[row, low + j] = w[row * {block} + j]
        for row in range(errors.shape[0]):
            for j in range(count):
                errors[row, low + j] += w[({errors_at} + row) * {block} + j]
"""


class _Traced:
    """Stands for a number, and writes down each operation on it as a line of source."""

    def __init__(self, code: str, lines: dict[str, str]) -> None:
        self.code, self.lines = code, lines

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any) -> "_Traced":
        codes = [_code(operand) for operand in operands]
        if function is np.multiply and codes[1] == "(1.0)":
            return operands[0]
        expression = _TEMPLATES[function.__name__].format(*codes)
        return _Traced(self.lines.setdefault(expression, f"v{len(self.lines)}"), self.lines)


def _code(operand: Any) -> str:
    return operand.code if isinstance(operand, _Traced) else f"({float(operand)!r})"


def _loop_body(model: Model, *jobs: str) -> str:
    """The lines for one candidate. Jobs: record, compare, first (substep) and later (substep)."""
    lines: dict[str, str] = {}
    rows, inputs = scheme.rows(model), scheme.inputs(model)
    slots = [f"w[{row * BLOCK} + j]" for row in range(len(rows + inputs) + len(model.observed))]

    def traced(code: str) -> Any:
        return _Traced(lines.setdefault(code, f"v{len(lines)}"), lines)

    state = {name: traced(slots[row]) for row, name in enumerate(rows)}
    values = {name: traced(slots[row]) for row, name in enumerate(inputs, len(rows))}
    share = scheme.begun(model, values, traced("day"))
    shown, stores = scheme.shown(model, state, share), []
    if "record" in jobs:
        stores += [
            f"record[index, {row}, low + j] = {_code(v)}" for row, v in enumerate(shown.values())
        ]
    if "compare" in jobs:
        for k, formula in enumerate(model.observed.values()):
            miss = np.subtract(formula({**values, **shown}), traced(f"target{k}"))
            miss = np.multiply(miss, traced(f"weight{k}"))
            slot = slots[len(rows + inputs) + k]
            stores.append(f"{slot} = {_code(np.add(traced(slot), np.multiply(miss, miss)))}")
    if "first" in jobs or "later" in jobs:
        time = traced("day" if "first" in jobs else "day + substep * length")
        length = share if model.daily else np.multiply(traced("length"), share)
        after = scheme.step(model, state, values, time, length)
        stores += [f"{slots[row]} = {_code(after[name])}" for row, name in enumerate(rows)]
    body = [f"{variable} = {expression}" for expression, variable in lines.items()] + stores
    return "\n".join(" " * 20 + line for line in body)


def kernel_source(model: Model) -> str:
    states, inputs = len(scheme.rows(model)), len(scheme.inputs(model))
    with np.errstate(all="ignore"):
        return _SOURCE.format(
            block=BLOCK,
            states=states,
            inputs=inputs,
            errors_at=states + inputs,
            size=(states + inputs + len(model.observed)) * BLOCK,
            substeps=1 if model.daily else "substeps",
            targets="\n".join(
                f"{' ' * 16}target{k}, weight{k} = targets[index, {k}], weights[index, {k}]"
                for k in range(len(model.observed))
            ),
            record=_loop_body(model, "record"),
            compare=_loop_body(model, "compare", "first"),
            first_step=_loop_body(model, "first"),
            later_step=" " * 20 + "pass" if model.daily else _loop_body(model, "later"),
        )


_kernels: dict[str, Kernel] = {}
_loading = threading.Lock()


def compiled(model: Model) -> Kernel | None:
    """The model's compiled loop, or None where NumPy must do the work."""
    if os.environ.get("EPIFIT_ENGINE") == "numpy":
        return None
    return _compile(model)


@lru_cache(maxsize=128)
def _compile(model: Model) -> Kernel | None:
    try:
        import numba  # noqa: F401
    except ImportError:
        return None
    source = kernel_source(model)
    name = "epifit_kernel_" + hashlib.sha256(source.encode()).hexdigest()[:20]
    with _loading:
        if name not in _kernels:
            if len(_kernels) >= MAX_KERNELS or source.count("\n") > MAX_OPERATIONS:
                return None
            try:
                _kernels[name] = _load(name, source.encode())
            except OSError:  # a read-only cache costs speed, not results
                return None
        return _kernels[name]


def _load(name: str, source: bytes) -> Kernel:
    # Numba caches machine code only for functions that live in a file.
    path = cache_folder() / "kernels" / f"{name}.py"
    if not path.is_file() or path.read_bytes() != source:
        write_atomically(path, source)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec
    assert spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.run
