"""A real dashboard in real Chromium."""

from contextlib import ExitStack

import pytest

from benchmarks.dashboard_server import CHROMIUM, chromium, dashboard
from tests.browser.visitor import Visitor
from tests.support import absent


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        absent("needs Chromium on the PATH, or in EPIFIT_CHROMIUM")
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def server(browser):
    with dashboard() as running:
        yield running.address


@pytest.fixture
def visitor(browser, request):
    """Makes visitors, each with a session of their own."""
    with ExitStack() as contexts:

        def arrive(address, screen="laptop-light"):
            width, scheme = screen.split("-")
            size = {"laptop": (1366, 768), "phone": (390, 844)}[width]
            context = browser.new_context(
                viewport=dict(zip(("width", "height"), size, strict=True)), color_scheme=scheme
            )
            page = contexts.enter_context(context).new_page()
            return Visitor(page, f"{request.node.originalname}-{screen}").open(address)

        yield arrive
