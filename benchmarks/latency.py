"""In Chromium: from the command to a fitted chart, and from a slider's release to its redraw.

usage: python -m benchmarks.latency
"""

import tempfile
import time
from functools import partial
from statistics import median, quantiles

from playwright.sync_api import BrowserContext

from benchmarks.dashboard_server import chromium, dashboard, free_port
from benchmarks.timing import seconds

_TIME_A_REDRAW = """() => {
    window.redraw = new Promise(resolve => {
        const plot = () => document.querySelector('.js-plotly-plot');
        const curve = () => plot()?._fullData?.at(-1).y[60];
        const before = curve();
        addEventListener('pointerup', () => {
            const released = performance.now();
            const look = () => curve() && curve() !== before
                ? resolve(performance.now() - released) : requestAnimationFrame(look);
            look();
        }, {once: true, capture: true});
    });
}"""


def show_a_chart(browser: BrowserContext, address: str) -> None:
    page = browser.new_page()
    page.goto(address)
    page.wait_for_selector(
        ".js-plotly-plot .scatterlayer .trace", state="attached", timeout=120_000
    )
    page.close()


def start_up(browser: BrowserContext, cache: str, port: int) -> tuple[float, float]:
    """Seconds from the command to the chart, and what a running server would have taken."""
    began = time.perf_counter()
    with dashboard({"EPIFIT_CACHE": cache}, port=port) as server:
        show_a_chart(browser, server.address)
        return time.perf_counter() - began, seconds(partial(show_a_chart, browser, server.address))


def redraws(browser: BrowserContext, cache: str) -> list[float]:
    with dashboard({"EPIFIT_CACHE": cache}) as server:
        page, times = browser.new_page(), []
        page.goto(f"{server.address}/what-if")
        page.wait_for_selector(".js-plotly-plot .scatterlayer .trace", state="attached")
        for move in range(31):
            page.wait_for_timeout(700)
            box = page.locator(".st-key-w_r0").get_by_test_id("stSliderThumbValue").bounding_box()
            assert box
            x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] + 6
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + (14 if move % 2 else -13), y, steps=2)
            page.evaluate(_TIME_A_REDRAW)
            page.mouse.up()
            times.append(
                page.evaluate(
                    "Promise.race([window.redraw, new Promise(r => setTimeout(r, 9000, 9000))])"
                )
            )
        return times[1:]


def main() -> None:
    port = free_port()
    with (
        tempfile.TemporaryDirectory() as cache,
        chromium(f"{cache}/browser") as browser,
    ):
        print(f"First start, with empty caches: {start_up(browser, cache, port)[0]:.1f} s")
        starts = [start_up(browser, cache, port) for _ in range(7)]
        chart, page_alone = map(median, zip(*starts, strict=True))
        print(f"Later starts: {chart:.1f} s; a new tab on a running server: {page_alone:.1f} s")
        times = redraws(browser, cache)
        print(
            f"Slider: median {median(times):.0f} ms, 95th percentile "
            f"{quantiles(times, n=20)[-1]:.0f} ms"
        )


if __name__ == "__main__":
    main()
