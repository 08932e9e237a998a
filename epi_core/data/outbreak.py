"""One region's counts over time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epi_core.base import Bools, Dates, Floats, Ints, Note

SERIES = ("confirmed", "active", "recovered", "deaths")
SERIES_LABELS = {
    "confirmed": "Cases",
    "active": "Active cases",
    "recovered": "Recoveries",
    "deaths": "Deaths",
}
CUMULATIVE = ("confirmed", "recovered", "deaths")


class Periods(NamedTuple):
    """New counts between reports: `count` came after day `after`, up to and with day `until`."""

    after: Ints
    until: Ints
    counts: Floats


@dataclass(frozen=True, eq=False)
class Outbreak:
    """Counts on increasing dates, which need not be daily.

    Every name in SERIES has a value for each date: NaN where unknown, and cumulative but for
    `active`. A weekly total stands on the last day of its week.
    """

    region: str
    population: float | None
    dates: Dates
    series: Mapping[str, Floats]
    notes: tuple[Note, ...] = ()
    credit: str = ""
    blanks: Mapping[str, Bools] = field(default_factory=dict)
    """For a series given as new counts: the dates left blank, which later totals leave out."""
    truth: Mapping[str, float] = field(default_factory=dict)
    """The parameters behind a simulated outbreak."""
    raw: "Outbreak | None" = None
    """The counts as given, where a repair changed them."""

    def __post_init__(self) -> None:
        dates = np.array(self.dates, dtype="datetime64[D]")
        missing = np.full(len(dates), np.nan)
        series = {name: np.array(self.series.get(name, missing), dtype=float) for name in SERIES}
        for values in (dates, *series.values()):
            values.setflags(write=False)  # cached outbreaks are shared between visitors
        object.__setattr__(self, "dates", dates)
        object.__setattr__(self, "series", series)

    @property
    def first_date(self) -> date:
        return self.dates[0].item()

    @property
    def last_date(self) -> date:
        return self.dates[-1].item()

    @property
    def days(self) -> Ints:
        """Each date as days since the first."""
        return (self.dates - self.dates[0]).astype(np.int64)

    @property
    def reported(self) -> tuple[str, ...]:
        """The series with at least one known value."""
        return tuple(name for name in SERIES if np.isfinite(self.series[name]).any())

    def noting(self, *notes: Note) -> "Outbreak":
        return replace(self, notes=(*self.notes, *notes))

    def until(self, last: date) -> "Outbreak":
        """What was dated up to and with `last`."""
        keep = self.dates <= np.datetime64(last)
        return replace(
            self,
            dates=self.dates[keep],
            series={name: values[keep] for name, values in self.series.items()},
            blanks={name: blank[keep] for name, blank in self.blanks.items()},
            raw=None,
        )

    def daily(self, name: str, first: date, length: int) -> Floats:
        """A series on `length` consecutive days from `first`, NaN where nothing was reported."""
        position = (self.dates - np.datetime64(first)).astype(np.int64)
        inside = (position >= 0) & (position < length)
        values = np.full(length, np.nan)
        values[position[inside]] = self.series[name][inside]
        return values

    def new_counts(self, name: str) -> Periods:
        """What a cumulative series gained between reports. Corrections stay, as negatives."""
        totals, days = self.series[name], self.days
        blank = self.blanks.get(name, np.zeros(len(days), dtype=bool))
        rows = np.flatnonzero(np.isfinite(totals) | blank)
        level = pd.Series(totals[rows]).ffill().fillna(0.0).to_numpy()
        known = ~blank[rows[1:]]
        return Periods(days[rows[:-1]][known], days[rows[1:]][known], np.diff(level)[known])

    def per_day(self, name: str) -> Floats:
        """New counts per day on each date: a period's average stands on its last day."""
        after, until, counts = self.new_counts(name)
        rates = np.full(len(self.dates), np.nan)
        rates[np.searchsorted(self.days, until)] = counts / (until - after)
        return rates

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"date": self.dates, **self.series})

    def to_dict(self) -> dict[str, Any]:
        return {
            "region": self.region,
            "population": _plain(self.population),
            "dates": [str(day) for day in self.dates],
            "series": {name: [_plain(v) for v in values] for name, values in self.series.items()},
            "notes": [note.to_dict() for note in self.notes],
            "credit": self.credit,
            "true_parameters": dict(self.truth),
        }


def active_cases(series: Mapping[str, Floats]) -> Floats:
    """Confirmed less recovered less deaths; unknown wherever one is, or the result is negative."""
    active = series["confirmed"] - series["recovered"] - series["deaths"]
    return np.where(active >= 0, active, np.nan)


def _plain(value: float | None) -> float | None:
    if value is None or not np.isfinite(value):
        return None
    return int(value) if value == int(value) else float(value)
