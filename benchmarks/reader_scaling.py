"""Time and peak memory of the file reader, at a usual size and at ten times that.

Run `python benchmarks/reader_scaling.py` from the repository's root, on Linux or macOS. Each file
is made up, and is read in a fresh process so that its peak memory is its own.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from epi_core.data.quality import inspect_quality
from epi_core.data.reader import read_table

DATES = pd.date_range("2020-01-22", periods=1143)


def totals(regions: int) -> np.ndarray:
    random = np.random.default_rng(0)
    rates = random.lognormal(2, 1.2, (regions, 1)) * (1.1 + np.sin(np.arange(len(DATES)) / 40))
    return random.poisson(rates).cumsum(axis=1)


def wide(regions: int) -> pd.DataFrame:
    frame = pd.DataFrame(totals(regions), columns=DATES.strftime("%m/%d/%y"))
    return frame.rename(index="County {}".format).rename_axis("county").reset_index()


def long(regions: int) -> pd.DataFrame:
    cases = totals(regions).ravel()
    names = np.repeat([f"Region {number}" for number in range(regions)], len(DATES))
    dates = np.tile(DATES, regions)
    return pd.DataFrame({"date": dates, "region": names, "cases": cases, "deaths": cases // 50})


def line_list(cases: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    onset, age = random.choice(DATES, cases), random.integers(0, 95, cases)
    return pd.DataFrame({"id": range(cases), "onset date": onset, "age": age})


FILES: dict[str, tuple[Callable[[int], pd.DataFrame], int, str]] = {
    "wide.csv": (wide, 1500, "regions"),
    "long.csv": (long, 200, "regions"),
    "line-list.csv": (line_list, 200_000, "cases"),
    "long.xlsx": (long, 20, "regions"),
}


def write(path: Path, size: int) -> None:
    frame = FILES[path.name][0](size)
    (frame.to_excel if path.suffix == ".xlsx" else frame.to_csv)(path, index=False)


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def measure(path: Path) -> str:
    before, start = peak_megabytes(), time.perf_counter()
    table = read_table(path.read_bytes(), path.name, {})
    read = time.perf_counter()
    outbreak = table.outbreak(table.regions[-1])
    built = time.perf_counter()
    inspect_quality(outbreak)
    return (
        f"{path.stat().st_size / 2**20:.1f} | {read - start:.2f} | {peak_megabytes() - before:.0f}"
        f" | {1000 * (built - read):.1f} | {1000 * (time.perf_counter() - built):.1f}"
    )


def alone(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def rows(folder: Path) -> Iterator[str]:
    yield "| File | MB | Read (s) | Peak memory added (MB) | One region (ms) | Its checks (ms) |"
    yield "| --- " * 6 + "|"
    for name, (_, usual, unit) in FILES.items():
        for size in (usual, 10 * usual):
            alone(write, folder / name, size)
            yield f"| {name}, {size:,} {unit} | {alone(measure, folder / name)} |"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for row in rows(Path(scratch)):
            print(row, flush=True)
