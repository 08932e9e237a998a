"""In Chromium: from the command to a fitted chart, and from a slider's release to its redraw.

usage: python -m benchmarks.latency
"""

import tempfile
import time
from statistics import median, quantiles

from playwright.sync_api import Browser

from benchmarks.dashboard_server import chromium, dashboard

_TIME_A_REDRAW = """() => {
    window.redraw = new Promise(resolve => {
        const curve = () => JSON.stringify(document.querySelector('.js-plotly-plot')?._fullData?.at(-1).y[60]);
        const before = curve();
        addEventListener('pointerup', () => {
            const released = performance.now();
            const look = () => curve() && curve() !== before
                ? resolve(performance.now() - released) : requestAnimationFrame(look);
            look();
        }, {once: true, capture: true});
    });
}"""


def start_up(browser: Browser, cache: str) -> tuple[float, float]:
    """Seconds until the server listens, and until the chart shows, in a browser with no cache."""
    with browser.new_context() as context:
        page, began = context.new_page(), time.perf_counter()
        with dashboard({"EPIFIT_CACHE": cache}) as server:
            listening = time.perf_counter() - began
            page.goto(server.address)
            page.wait_for_selector(
                ".js-plotly-plot .scatterlayer .trace", state="attached", timeout=120_000
            )
            return listening, time.perf_counter() - began


def redraws(browser: Browser, cache: str) -> list[float]:
    with dashboard({"EPIFIT_CACHE": cache}) as server, browser.new_context() as context:
        page, times = context.new_page(), []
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
    with tempfile.TemporaryDirectory() as cache, chromium() as browser:
        print(f"First start, with an empty cache: {start_up(browser, cache)[1]:.1f} s")
        listening, chart = map(
            median, zip(*(start_up(browser, cache) for _ in range(5)), strict=True)
        )
        print(f"Later starts: {chart:.1f} s, of which {listening:.1f} s until the server listens")
        times = redraws(browser, cache)
        print(
            f"Slider: median {median(times):.0f} ms, 95th percentile "
            f"{quantiles(times, n=20)[-1]:.0f} ms"
        )


if __name__ == "__main__":
    main()
