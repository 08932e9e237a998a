"""Fan charts, backtests and R(t)."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from epi_core.base import Floats
from epi_core.charts.theme import (
    BLUE,
    CATEGORIES,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SERIES_COLOURS,
    VIOLET,
    Figure,
    axis,
    band,
    dots,
    faded,
    figure,
    line,
    people_axis,
    rule,
)
from epi_core.data.outbreak import Outbreak
from epi_core.forecasting.backtest import BASELINE, Backtest
from epi_core.forecasting.reproduction import Reproduction
from epi_core.forecasting.result import TARGETS, Forecast, weekly_totals

_WEEKS_BEFORE = 14
_FANS = {"95%": (0.025, 0.975, 0.14), "80%": (0.1, 0.9, 0.16), "50%": (0.25, 0.75, 0.26)}


def fan(
    forecast: Forecast,
    outbreak: Outbreak,
    others: Mapping[str, Floats] | None = None,
    log: bool = False,
) -> Figure:
    """`others` are other models' weekly counts for the same weeks."""
    totals, colour = (
        weekly_totals(outbreak, forecast.target),
        SERIES_COLOURS[TARGETS[forecast.target]],
    )
    dates, counts = totals.index.to_numpy().astype("datetime64[D]"), totals.to_numpy()
    before = np.flatnonzero(dates <= np.datetime64(forecast.as_of))[-_WEEKS_BEFORE:]
    ends = np.array(forecast.end_dates, dtype="datetime64[D]")
    after = np.isin(dates, ends)
    x = np.concatenate([dates[before[-1:]], ends])

    def joined(values: Floats) -> Floats:
        return np.concatenate([counts[before[-1:]], values])

    traces = []
    for name, (low, high, opacity) in _FANS.items():
        lower, upper = (joined(forecast.quantile(level)) for level in (low, high))
        traces += band(x, lower, upper, f"{name} interval", colour, opacity, legend=True)
    traces.append(line(x, joined(forecast.quantile(0.5)), "Median forecast", colour))
    for (name, values), shade in zip(
        (others or {}).items(), (RED, GREEN, ORANGE, VIOLET, *CATEGORIES), strict=False
    ):
        traces.append(line(ends, values, name, shade, 2.5, "dash", mode="lines+markers"))
    traces.append(
        line(
            dates[before],
            counts[before],
            "Reported",
            GREY,
            2,
            mode="lines+markers",
            marker={"size": 8},
        )
    )
    if after.any():
        happened = dots(dates[after], counts[after], "What then happened", GREY, 11, "circle-open")
        happened["marker"]["line"] = {"width": 2.5}
        traces.append(happened)
    data = max(counts[before].max(initial=0), counts[after].max(initial=0))
    most = max(
        data,
        min(
            forecast.quantile(0.975).max(),
            np.inf if log else 1.5 * max(data, forecast.quantile(0.75).max()),
        ),
    )
    y = people_axis(f"{forecast.target.capitalize()} a week", log, most)
    title = f"{forecast.region}: weekly {forecast.target}"
    return figure(
        traces, title, y=y, height=470, shapes=[rule(str(forecast.as_of), "Forecast date")]
    )


def skill_chart(backtest: Backtest) -> Figure:
    summary = backtest.summary()
    rivals = summary[summary["forecaster"] != BASELINE].groupby("forecaster", sort=False)
    traces = [
        line(
            rows["horizon"],
            rows["relative_wis"],
            name,
            colour,
            mode="lines+markers",
            marker={"size": 9},
        )
        for (name, rows), colour in zip(rivals, CATEGORIES, strict=False)
    ]
    traces.append(line([1, summary["horizon"].max()], [1, 1], BASELINE, GREY, 2, "dot"))
    ratios = np.append(summary["relative_wis"][summary["relative_wis"] > 0], 1)
    ticks = [0.01, 0.03, 0.1, 0.25, 0.5, 0.7, 1, 1.5, 2, 4, 10, 30, 100, 1000]
    y = axis(
        "Score over that of no change",
        True,
        (ratios.min() / 1.3, ratios.max() * 1.3),
        tickvals=ticks,
        hoverformat=".2f",
    )
    return figure(traces, "Below 1 beats no change", axis("Weeks ahead", dtick=1), y)


def record_chart(backtest: Backtest, horizon: int) -> Figure:
    """Each forecaster's median at one horizon, against what happened."""
    scores = backtest.scores[backtest.scores["horizon"] == horizon]
    truth = scores[scores["forecaster"] == BASELINE]
    rivals = scores[scores["forecaster"] != BASELINE].groupby("forecaster", sort=False)
    traces = [
        line(rows["target_end_date"].dt.date, rows["median"], name, colour, 2)
        for (name, rows), colour in zip(rivals, CATEGORIES, strict=False)
    ]
    traces.append(
        dots(truth["target_end_date"].dt.date, truth["observed"], "What happened", GREY, 8)
    )
    y = people_axis(f"{backtest.target.capitalize()} a week", False, 1.6 * truth["observed"].max())
    return figure(traces, f"Medians, {horizon} week{'s' * (horizon > 1)} ahead", y=y)


def reproduction_chart(result: Reproduction, marked: date | None = None) -> Figure:
    known = np.isfinite(result.median)
    dates, median = result.dates[known], result.median[known]
    traces = [
        *band(
            dates,
            result.lower[known],
            result.upper[known],
            f"{result.level:.0%} interval",
            BLUE,
            0.22,
            True,
        ),
        line(dates, median, "R", faded(BLUE, 1), 2.5),
    ]
    top = max(2.0, 1.4 * np.quantile(median, 0.97)) if known.any() else 2.0
    shapes = [rule(1, "Cases steady", across=True), *([rule(str(marked))] if marked else [])]
    y = axis("People infected by each case", span=(0, top), hoverformat=".2f")
    return figure(traces, f"{result.region}: R over time", y=y, shapes=shapes)
