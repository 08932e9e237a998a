"""Compile a model's time loop with Numba, once, and keep the machine code on disk."""

import hashlib
import importlib.util
import os
import sys
import threading
from collections.abc import Callable
from functools import lru_cache

from epi_core.models.declaration import Model
from epi_core.simulation.tracing import kernel_source
from epi_core.system import cache_folder, write_atomically

Kernel = Callable[..., None]

MAX_KERNELS = 48  # compiled code is never freed, so further models run on NumPy
MAX_OPERATIONS = 1500  # a larger model would take longer to compile than to run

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
