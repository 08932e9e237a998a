"""Helpers that several test files share."""

import os
import sys
import threading
import time
from contextlib import contextmanager
from http.server import ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from epi_core.data.outbreak import Outbreak
from epi_core.models.declaration import fresh_facts

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def absent(reason):
    """Skip for want of something outside the repository, but never in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def outbreak_from(trajectory, population, series=("confirmed", "active", "recovered", "deaths")):
    """A model's own output as noiseless data, from 2024-01-01."""
    model = trajectory.model
    known = {**fresh_facts(population), **trajectory.parameters, **trajectory.compartments}
    known["infections"] = trajectory.infections
    observed = {name: model.observed[name](known) for name in series if name in model.observed}
    dates = np.datetime64("2024-01-01") + np.arange(len(trajectory.infections))
    return Outbreak("Test", population, dates, observed)


def codes(notes):
    return {(note.code, note.parameter) for note in notes}


def wait_until(condition, what, seconds=120):
    """The limit only stops a hang; no test depends on how fast something is."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


@contextmanager
def served(handler):
    """A loopback HTTP server; yields its address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def epifit_command(*words):
    return [sys.executable, "-m", "epi_core", *map(str, words)]


def assert_valid(figure):
    """Charts skip Plotly's validation for speed, so the tests do it, and check their numbers."""
    from plotly.graph_objects import Figure

    from epi_core.charts.theme import chart_table

    Figure(figure.to_dict())
    assert len(chart_table(figure))
