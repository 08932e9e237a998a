"""Run the default forecaster on every forecast date of a forecast-hub benchmark.

usage: python benchmarks/hub_forecast.py BENCHMARK_DIR OUT.csv
"""

import argparse
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))  # a checkout needs no install

from epi_core.base import EpiFitError, Floats
from epi_core.data.outbreak import Outbreak
from epi_core.forecasting.baseline import no_change
from epi_core.forecasting.ensemble import forecast
from epi_core.forecasting.result import (
    HUB_TARGETS,
    LEVELS,
    TARGETS,
    WEEK,
    Forecaster,
    series_of,
)

WEEKS = 4
KEY = ["forecast_date", "target", "location", "horizon", "quantile"]


def outbreaks(folder: Path) -> Iterator[tuple[date, Outbreak]]:
    """Each forecast date and country, built from that date's rows alone."""
    # Only an empty cell is missing: NA is a country code.
    inputs = pd.read_csv(folder / "inputs.csv.gz", keep_default_na=False, dtype=str)
    inputs["value"] = pd.to_numeric(inputs["value"], errors="coerce")
    inputs["date"] = pd.to_datetime(inputs["date"])
    places = pd.read_csv(folder / "locations.csv", keep_default_na=False, dtype=str)
    people = pd.to_numeric(places.set_index("location")["population"], errors="coerce").dropna()
    for (as_of, location), rows in inputs.groupby(["forecast_date", "location"]):
        totals = {
            name: _cumulative(rows[rows["target"] == HUB_TARGETS[target]])
            for target, name in TARGETS.items()
        }
        table = pd.DataFrame(totals).sort_index()
        series = {name: table[name].to_numpy() for name in totals}
        outbreak = Outbreak(location, people.get(location), table.index.to_numpy(), series)
        yield date.fromisoformat(as_of), outbreak


def _cumulative(rows: pd.DataFrame) -> pd.Series:
    """Daily running totals from zero. A blank or absent day is one without a report."""
    counts = rows.groupby("date")["value"].sum()
    if counts.empty:
        return counts.astype(float)
    days = counts.index.to_numpy()
    step = np.median(np.diff(days)) if len(days) > 1 else np.timedelta64(1, "D")
    return counts.reindex(pd.date_range(days[0] - step, days[-1]), fill_value=0.0).cumsum()


def forecast_table(folder: Path, forecaster: Forecaster) -> pd.DataFrame:
    """What the scorer takes. Where the forecaster declines, no change stands in for it."""
    keys, values, declined = [], [], 0
    for as_of, outbreak in outbreaks(folder):
        for target, name in TARGETS.items():
            if name not in outbreak.reported:
                continue
            try:
                quantiles = forecaster(outbreak, target, as_of, WEEKS).quantiles
            except EpiFitError:
                quantiles = _stand_in(outbreak, target, as_of)
                declined += 1
            keys.append((as_of.isoformat(), HUB_TARGETS[target], outbreak.region))
            values.append(quantiles)
    if declined:
        print(f"No change stands in for {declined} of {len(keys)} forecasts.", file=sys.stderr)
    weeks_and_levels = pd.MultiIndex.from_product([range(1, WEEKS + 1), LEVELS], names=KEY[3:])
    table = pd.DataFrame(keys, columns=KEY[:3]).merge(weeks_and_levels.to_frame(False), "cross")
    return table.assign(value=np.ravel(values))


def _stand_in(outbreak: Outbreak, target: str, as_of: date) -> Floats:
    """No change; or for a series too short even for that, its mean, give or take a factor of e."""
    try:
        return no_change(outbreak, target, as_of, WEEKS).quantiles
    except EpiFitError:
        after, until, counts = outbreak.until(as_of).new_counts(series_of(outbreak, target))
        weekly = WEEK * np.maximum(counts, 0).sum() / max((until - after).sum(), 1)
        return np.tile(weekly * np.exp(ndtri(LEVELS)), (WEEKS, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds inputs.csv.gz and locations.csv")
    parser.add_argument("out", type=Path, help="the CSV file to write")
    arguments = parser.parse_args()
    try:
        forecast_table(arguments.folder, forecast).to_csv(arguments.out, index=False)
    except OSError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
