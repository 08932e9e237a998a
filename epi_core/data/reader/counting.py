"""How the numbers were counted: totals or new, how often, and what a gap means."""

from dataclasses import replace

import numpy as np

from epi_core.base import Ints
from epi_core.data.reader import words
from epi_core.data.reader.decisions import Decisions, quoted
from epi_core.data.reader.reports import Reports

STEPS = {"daily": 1, "weekly": 7}


def settle_counts(series: dict[str, Reports], decisions: Decisions) -> None:
    """Mark each series that holds new counts. Active cases are neither new nor totals."""
    counted = {name: reports for name, reports in series.items() if name != "active"}
    if not counted:
        return
    given = decisions.given.get("counts")
    kinds = dict.fromkeys(counted, given or "")
    if given in (None, "by-column"):
        kinds = _kinds(counted, given is None, decisions)
    distinct = set(kinds.values())
    decisions.settle("counts", distinct.pop() if len(distinct) == 1 else "by-column")
    for name, kind in kinds.items():
        series[name] = replace(series[name], new=kind == "new")


def _kinds(series: dict[str, Reports], together: bool, decisions: Decisions) -> dict[str, str]:
    shapes = {name: _shape(reports) for name, reports in series.items()}
    said = {name: _said(reports.label, shapes[name]) for name, reports in series.items()}
    unnamed = {shapes[name] for name in series if not said[name]}
    kinds = {}
    for name, reports in series.items():
        shape, label = shapes[name], quoted(reports.label or name)
        if said[name]:
            kinds[name] = said[name]
        elif together and "waves" in unnamed and shape == "climbs":
            doubt = (
                f"{label} only climbs, like a running total, but another column rises and falls."
            )
            raise decisions.question("counts", doubt)
        elif (
            shape == "waves"
            or (together and "waves" in unnamed)
            or (shape in ("unclear", "short") and set(said.values()) == {"", "new"})
        ):
            kinds[name] = "new"
        elif shape == "unclear" and "climbs" not in unnamed and "cumulative" not in said.values():
            doubt = f"{label} mostly rises but often falls: it may be running totals or new counts."
            raise decisions.question("counts", doubt, ("cumulative", "new"))
        else:
            kinds[name] = "cumulative"
    return kinds


def _said(label: str, shape: str) -> str:
    found = words.meaning(f"{label} cases" if not words.meaning(label) else label)
    says = found.says if found else ""
    if says == "total":  # may also be one day's total over wards or ages
        return "" if shape == "waves" else "cumulative"
    return says


def _shape(reports: Reports) -> str:
    """Whether it "climbs" like a total, comes in "waves", is "unclear", or is too "short"."""
    reports = reports.sample()
    known = reports.take(np.isfinite(reports.value))
    steps = np.diff(known.value)[known.continues]
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    lost = -steps[steps < 0].sum() / max(steps[steps > 0].sum(), 1e-300)
    share = falls / max(rises + falls, 1)
    # Corrections are isolated, while a smooth wave that has peaked falls day after day.
    down = steps < 0
    declining = int((down[2:] & down[1:-1] & down[:-2]).sum())
    if falls and share >= 0.25 and lost >= (0.2 if falls > 1 else 0.5):
        return "waves"
    if declining and 2 * (declining + 2) > falls:
        return "waves" if declining > 1 else "unclear"
    if falls > 1 and share > 0.1 and lost > 0.03:
        return "unclear"
    return "climbs" if rises >= 10 else "short"


def settle_interval(series: dict[str, Reports], decisions: Decisions) -> None:
    """Settle the interval and the meaning of gaps, and move week-start dates to the week's end."""
    samples = [reports.sample() for reports in series.values()]
    found = min(map(_interval, samples), key=["daily", "irregular", "weekly", ""].index)
    interval = decisions.settle("interval", found or "daily")
    if interval == "weekly" and found not in ("weekly", ""):
        raise decisions.question(
            "interval", "The dates are not whole weeks apart.", ("daily", "irregular")
        )
    if interval == "weekly" and not {"week_system", "first_date"} & set(decisions.understood):
        header = decisions.understood.get("date_column", "")
        starts = words.has(header, words.START) or words.words(header) == ("week", "of")
        if decisions.settle("week_date", "first-day" if starts else "last-day") == "first-day":
            series.update({name: replace(r, day=r.day + 6) for name, r in series.items()})
    new = [reports for reports in samples if reports.new]
    step = STEPS.get(interval)
    blank = any(np.isnan(reports.value).any() for reports in series.values() if reports.new)
    absent = step and any((_steps(r) > step).any() for r in series.values() if r.new)
    if blank or absent:
        decisions.settle("gaps", _gaps(new, step, blank) if step else "missing")


def _steps(reports: Reports) -> Ints:
    return np.diff(reports.day)[reports.continues].astype(np.int64)


def _interval(reports: Reports) -> str:
    steps = _steps(reports)
    if not len(steps):
        return ""
    if (steps % 7 == 0).all() and (steps == 7).mean() >= 0.5:
        return "weekly"
    return "daily" if (steps == 1).mean() >= 0.6 else "irregular"


def _gaps(series: list[Reports], step: int, blank: bool) -> str:
    """Whether the count after a gap is the size of its neighbours, or makes up for the gap."""
    as_one, as_all, informative = 0.0, 0.0, 0
    for reports in series:
        known = reports.take(np.isfinite(reports.value))
        periods = np.r_[1, np.where(known.continues, np.diff(known.day) / step, 0)]
        after = np.flatnonzero(periods[1:-1] > 1) + 1
        after = after[(periods[after - 1] == 1) & (periods[after + 1] == 1)]
        level = np.sqrt(np.maximum(known.value, 0))
        # A square root evens out counting noise.
        usual = np.sqrt(level[after - 1] * level[after + 1])
        as_one += np.abs(level[after] - usual).sum()
        as_all += np.abs(level[after] - usual * np.sqrt(periods[after])).sum()
        informative += int((usual >= 3).sum())
    if informative >= (3 if blank else 1):
        return "carried-over" if as_all < as_one * (0.5 if blank else 1) else "missing"
    # Where counts are small and never zero, the days with none were not written down.
    return "missing" if blank or any((r.value == 0).any() for r in series) else "carried-over"
