"""A forecast, the weeks that it is about, and what happened in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from epi_core.base import EpiFitError, Floats, Note, unknown
from epi_core.data.outbreak import Outbreak

LEVELS = (0.01, 0.025, *(round(0.05 * k, 2) for k in range(1, 20)), 0.975, 0.99)
TARGETS = {"cases": "confirmed", "deaths": "deaths"}
"""What can be forecast, and the cumulative series behind it."""
HUB_TARGETS = {"cases": "inc case", "deaths": "inc death"}

WEEK = 7
SATURDAY = 5
MAX_WEEKS = 8
MAX_STALE_DAYS = 35
"""How long after the last report a forecast may still be dated."""
RHYTHM_REPORTS = 8
"""How many of the latest reports tell whether the data are weekly."""
MAX_SHARED_DAYS = 14
"""A report that covers more days than this says too little about any one week."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """New counts in the weeks that end on `end_dates`; `quantiles` is [weeks, LEVELS]."""

    region: str
    target: str
    as_of: date
    end_dates: tuple[date, ...]
    quantiles: Floats
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        quantiles = np.array(self.quantiles, dtype=float)
        shaped = quantiles.shape == (len(self.end_dates), len(LEVELS))
        if not (shaped and np.isfinite(quantiles).all() and (np.diff(quantiles) >= 0).all()):
            raise EpiFitError(
                f"The forecast from {self.as_of} lacks {len(LEVELS)} finite, non-decreasing "
                "quantiles for each week. Try another date or another forecaster."
            )
        quantiles.setflags(write=False)
        object.__setattr__(self, "quantiles", quantiles)

    def quantile(self, level: float) -> Floats:
        """One of LEVELS, for each week."""
        return self.quantiles[:, LEVELS.index(level)]

    def to_frame(self) -> pd.DataFrame:
        """One row for each week and level."""
        weeks, levels = self.quantiles.shape
        return pd.DataFrame(
            {
                "horizon": np.repeat(np.arange(1, weeks + 1), levels),
                "target_end_date": np.repeat(np.array(self.end_dates, "datetime64[D]"), levels),
                "quantile": np.tile(LEVELS, weeks),
                "value": self.quantiles.ravel(),
            }
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "region": self.region,
            "target": self.target,
            "as_of": self.as_of.isoformat(),
            "forecasts": records(self.to_frame()),
            "notes": [note.to_dict() for note in self.notes],
        }

    def to_hubverse(self) -> pd.DataFrame:
        """The hubverse model-output table, with the output type `quantile`."""
        frame = self.to_frame()
        return pd.DataFrame(
            {
                "origin_date": self.as_of.isoformat(),
                "target": HUB_TARGETS[self.target],
                "horizon": frame["horizon"],
                "location": self.region,
                "target_end_date": frame["target_end_date"].dt.strftime("%Y-%m-%d"),
                "output_type": "quantile",
                "output_type_id": frame["quantile"],
                "value": frame["value"],
            }
        )


Forecaster = Callable[[Outbreak, str, date, int], Forecast]
"""Called with the outbreak, the target, the forecast date and the number of weeks."""


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows for JSON: ISO dates, and None for NaN."""
    days = {name: frame[name].dt.strftime("%Y-%m-%d") for name in frame.select_dtypes("datetime")}
    plain = frame.assign(**days).astype(object)
    return plain.where(plain.notna(), None).to_dict("records")


def series_of(outbreak: Outbreak, target: str) -> str:
    """The name of the cumulative series behind a target, which the outbreak must have."""
    if target not in TARGETS:
        raise unknown("target", target, TARGETS)
    if TARGETS[target] not in outbreak.reported:
        others = [other for other, name in TARGETS.items() if name in outbreak.reported]
        remedy = f"Choose {others[0]} instead" if others else "Load data that count cases or deaths"
        raise EpiFitError(f"The data for {outbreak.region} have no count of {target}. {remedy}.")
    return TARGETS[target]


def check_weeks(weeks: int) -> None:
    if not isinstance(weeks, int | np.integer) or not 1 <= weeks <= MAX_WEEKS:
        raise EpiFitError(
            f"Cannot forecast {weeks} weeks ahead. Choose a whole number from 1 to {MAX_WEEKS}."
        )


def known_at(
    outbreak: Outbreak, target: str, as_of: date | None, weeks: int
) -> tuple[Outbreak, date, tuple[date, ...]]:
    """Check a forecaster's arguments; give the data it may use, its date and its target weeks."""
    name = series_of(outbreak, target)
    check_weeks(weeks)
    as_of = as_of or outbreak.last_date
    reports = outbreak.dates[np.isfinite(outbreak.series[name])]
    earlier = reports[reports <= np.datetime64(as_of)]
    if not len(earlier):
        raise EpiFitError(
            f"The {target} of {outbreak.region} start on {reports[0]}, after the forecast date "
            f"{as_of}. Choose a later date."
        )
    if (as_of - earlier[-1].item()).days > MAX_STALE_DAYS:
        raise EpiFitError(
            f"The last report of {target} before {as_of} is dated {earlier[-1]}, too long ago to "
            f"forecast from. Choose a date within {MAX_STALE_DAYS} days of that report."
        )
    known = outbreak.until(as_of)
    return known, as_of, week_ends(as_of, weeks, reporting_weekday(known, target))


def reporting_weekday(outbreak: Outbreak, target: str) -> int | None:
    """The weekday (Monday is 0) on which weekly data are dated; None for other data."""
    reports = outbreak.dates[np.isfinite(outbreak.series[series_of(outbreak, target)])]
    latest = reports[-RHYTHM_REPORTS:]
    if len(latest) < 2 or np.median(np.diff(latest).astype(int)) < WEEK:
        return None
    return int(np.bincount([day.weekday() for day in latest.tolist()]).argmax())


def week_ends(as_of: date, weeks: int, weekday: int | None = None) -> tuple[date, ...]:
    """The last days of the first `weeks` weeks that end after `as_of`.

    Weeks end on Saturday, or on `weekday`: pass `reporting_weekday` to follow weekly data.
    """
    wait = ((SATURDAY if weekday is None else weekday) - as_of.weekday() - 1) % WEEK + 1
    return tuple(as_of + timedelta(wait + WEEK * week) for week in range(weeks))


def totals_ending(outbreak: Outbreak, target: str, ends: Sequence[date]) -> Floats:
    """The count reported in the seven days up to each date; NaN unless all seven are covered.

    A report that straddles two weeks is shared between them by days.
    """
    after, until, counts = outbreak.new_counts(series_of(outbreak, target))
    last = (np.array(ends, "datetime64[D]") - outbreak.dates[0]).astype(np.int64)[:, None]
    lengths = until - after
    overlap = np.maximum(np.minimum(until, last) - np.maximum(after, last - WEEK), 0)
    overlap = overlap * (lengths <= MAX_SHARED_DAYS)
    return np.where(overlap.sum(axis=1) == WEEK, (overlap / lengths) @ counts, np.nan)


def weekly_totals(outbreak: Outbreak, target: str) -> pd.Series:
    """What was reported in each complete week, corrections included, by the week's last day."""
    weeks = (outbreak.last_date - outbreak.first_date).days // WEEK + 1
    ends = week_ends(outbreak.first_date, weeks, reporting_weekday(outbreak, target))
    index = pd.DatetimeIndex(ends, name="week_end")
    return pd.Series(totals_ending(outbreak, target, ends), index, name=target).dropna()
