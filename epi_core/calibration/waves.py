"""Read an outbreak's shape: where its first wave lies, and where its growth changes."""

from datetime import date, timedelta

import numpy as np

from epi_core.base import EpiFitError, Floats
from epi_core.data.outbreak import Outbreak
from epi_core.spec import MAX_CHANGES

_LONGEST_FIRST_WAVE = 80  # days: constant rates seldom hold for longer
_LONGEST_SINGLE_WAVE = 300
_SHORTEST_PERIOD = 14  # days between change points


def _lead_series(outbreak: Outbreak) -> str:
    for name in ("confirmed", "active", "deaths", "recovered"):
        if (outbreak.series[name] > 0).any():
            return name
    raise EpiFitError(
        f"{outbreak.region} has no count above zero up to {outbreak.last_date}, so there is "
        "nothing to fit. Choose another region, or a later end."
    )


def _activity(outbreak: Outbreak, width: int) -> tuple[Floats, Floats]:
    """For each day from the first: the leading series, and its smoothed new counts."""
    name = _lead_series(outbreak)
    known = np.isfinite(outbreak.series[name])
    days, values = outbreak.days[known], outbreak.series[name][known]
    level = np.interp(np.arange(days[-1] + 1), days, values)
    new = level if name == "active" else np.maximum(np.diff(level, prepend=level[0]), 0)
    kernel = np.ones(min(width, max(1, len(new) // 4)))
    return level, np.convolve(new, kernel, "same") / np.convolve(new * 0 + 1, kernel, "same")


def first_wave(outbreak: Outbreak, start: date | None = None) -> tuple[date, date]:
    """From the first sustained growth until new cases have halved; a lone wave, whole."""
    level, activity = _activity(outbreak, 14)
    last = len(level) - 1
    if start is None:
        sustained = min(max(3.0, 5e-7 * (outbreak.population or 0)), 0.1 * activity.max())
        onset = int(np.argmax(activity >= sustained))
    else:
        onset = int(np.clip((start - outbreak.first_date).days, 0, last))
    ahead = activity[onset:]
    halved = np.flatnonzero(ahead < 0.5 * np.maximum.accumulate(ahead))
    end = onset + int(halved[0]) if len(halved) else last
    tail = min(last, end + 3 * (end - onset))
    lone = (
        end - onset <= _LONGEST_SINGLE_WAVE
        and activity[end + 1 :].max(initial=0) <= 0.75 * ahead[: end - onset + 1].max()
        and activity[tail + 1 :].sum() <= 0.1 * ahead.sum()
    )
    if lone:
        begin, end = max(int(np.argmax(level > 0)), onset - 30), tail
    else:
        begin = max(onset, int(np.argmax(level >= min(10, 0.01 * level.max()))))
        end = min(end, onset + _LONGEST_FIRST_WAVE)
    begin = begin if start is None else onset
    reports = outbreak.days[outbreak.days >= begin]
    end = min(last, max(end, begin + 27, *reports[:8]))
    return outbreak.first_date + timedelta(begin), outbreak.first_date + timedelta(int(end))


def find_change_points(outbreak: Outbreak, start: date, end: date) -> tuple[date, ...]:
    """Where the growth rate of new cases changes: the kinks of a broken line through their log.

    Kinks are added one at a time, each then moved to its best place, for as long as they pay the
    BIC's price. Smoothing leaves about one independent value a week, and the price counts that.
    """
    offset = max(0, (start - outbreak.first_date).days)
    activity = _activity(outbreak.until(end), 7)[1][offset:]
    days, height = np.arange(len(activity), dtype=float), np.log(activity + 1)
    weight = np.sqrt(activity / (activity + 20))  # a log of few cases is mostly noise
    weeks = max(len(days) / 7, 2)

    def best_next(kinks: list[int]) -> tuple[float, int | None]:
        columns = [days * 0 + 1, days, *(np.maximum(days - kink, 0) for kink in kinks)]
        basis = np.linalg.qr(np.transpose(columns * weight))[0]
        left = height * weight - basis @ (basis.T @ (height * weight))
        places = np.arange(_SHORTEST_PERIOD, len(days) - _SHORTEST_PERIOD + 1)
        places = places[np.all(np.abs(places[:, None] - np.array(kinks)) >= _SHORTEST_PERIOD, 1)]
        if not len(places):
            return float(left @ left), None
        hinges = np.maximum(days[:, None] - places, 0) * weight[:, None]
        hinges -= basis @ (basis.T @ hinges)
        gains = (left @ hinges) ** 2 / np.maximum((hinges**2).sum(axis=0), 1e-12)
        return float(left @ left - gains.max()), int(places[gains.argmax()])

    kinks: list[int] = []
    floor = 0.05**2 * len(days)  # misses under 5% are not worth a change point
    line = np.polyval(np.polyfit(days, height, 1, w=weight + 1e-9), days) if len(days) > 2 else 0
    misfit = float((((height - line) * weight) ** 2).sum())
    while len(kinks) < MAX_CHANGES and len(days) >= 2 * _SHORTEST_PERIOD:
        trial_misfit, place = best_next(kinks)
        if place is None:
            break
        trial = [*kinks, place]
        for _ in range(2 * len(trial)):
            trial_misfit, place = best_next(trial[1:])
            trial = [*trial[1:], trial[0] if place is None else place]
        if weeks * np.log((misfit + floor) / (trial_misfit + floor)) < 2 * np.log(weeks):
            break
        kinks, misfit = trial, trial_misfit
    return tuple(outbreak.first_date + timedelta(offset + kink) for kink in sorted(kinks))
