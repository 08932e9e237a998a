"""Repairs that a user may ask for. Each says what it did, and the raw counts stay at hand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epi_core.base import EpiFitError, Floats, Ints, Note, unknown
from epi_core.data.outbreak import CUMULATIVE, Outbreak, active_cases
from epi_core.data.quality import NOUNS, find_dumps

SPREAD_DAYS = 28


@dataclass(frozen=True)
class Repair:
    label: str
    help: str


REPAIRS: dict[str, Repair] = {
    "fix-falls": Repair(
        "Remove falls in totals",
        "Scale earlier counts down to meet each corrected total, so that no new count is negative.",
    ),
    "spread-dumps": Repair(
        "Spread backlog dumps",
        f"Move a dump's excess into the {SPREAD_DAYS} days before it. Later totals do not change.",
    ),
    "smooth": Repair(
        "Smooth over 7 days",
        "Replace new counts by their centred 7-day mean. The first and last totals do not change.",
    ),
    "estimate-recoveries": Repair(
        "Estimate recoveries",
        "Count as recovered every case older than the recovery delay, less the deaths.",
    ),
}
"""In the order in which they are applied."""


def repair(outbreak: Outbreak, names: Sequence[str], recovery_delay: int = 14) -> Outbreak:
    """Apply the named repairs in the order of REPAIRS; `raw` then holds the counts as given."""
    for name in names:
        if name not in REPAIRS:
            raise unknown("repair", name, REPAIRS)
    if not names:
        return outbreak
    steps: dict[str, Callable[[Outbreak], Outbreak]] = {
        "fix-falls": lambda o: _each_total(o, "fix-falls", _without_falls),
        "spread-dumps": lambda o: _each_total(o, "spread-dumps", _spread),
        "smooth": _smooth,
        "estimate-recoveries": lambda o: _estimate_recoveries(o, recovery_delay),
    }
    repaired = outbreak
    for name in REPAIRS:
        if name in names:
            repaired = steps[name](repaired)
    return replace(repaired, raw=outbreak.raw or outbreak)


def bridge_blanks(outbreak: Outbreak) -> Outbreak:
    """Estimate each blank new count from its neighbours, and raise later totals by it.

    Blanks before the first count or after the last have one neighbour only, and stay unknown.
    `blanks` is kept, so `new_counts` still gives just the counts that were reported.
    """
    if not any(blank.any() for blank in outbreak.blanks.values()):
        return outbreak
    days, changed, notes = outbreak.days, {}, []
    for name, blank in outbreak.blanks.items():
        totals = outbreak.series[name]
        known = np.flatnonzero(np.isfinite(totals))
        rows = np.flatnonzero(np.isfinite(totals) | blank)
        rows = rows[(rows >= known[0]) & (rows <= known[-1])] if len(known) else known
        missing = np.isnan(totals[rows])
        if not missing.any():
            continue
        lengths = np.diff(days[rows], prepend=2 * days[rows[0]] - days[rows[1]])
        counts = np.zeros(len(rows))
        counts[~missing] = np.diff(totals[known], prepend=0.0)
        rates = np.maximum(counts, 0) / lengths
        # Interpolating logarithms follows exponential growth and decay.
        logs = np.interp(days[rows][missing], days[known], np.log1p(rates[~missing]))
        counts[missing] = np.expm1(logs) * lengths[missing]
        changed[name] = totals.copy()
        changed[name][rows] = counts.cumsum()
        message = (
            f"For fitting totals, {missing.sum():,} blank counts of {NOUNS[name]} are estimated "
            f"from their neighbours, which adds {counts[missing].sum():,.0f}."
        )
        dates = tuple(map(str, outbreak.dates[rows][missing]))
        notes.append(Note("bridged-blanks", message, series=name, dates=dates))
    return _with_totals(outbreak, changed).noting(*notes) if changed else outbreak


def _with_totals(outbreak: Outbreak, changed: dict[str, Floats]) -> Outbreak:
    """Replace some totals, and active cases if they follow from the totals."""
    new = {**outbreak.series, **changed}
    if _balances(outbreak):
        new["active"] = active_cases(new)
    return replace(outbreak, series=new)


def _balances(outbreak: Outbreak) -> bool:
    """Whether active cases are just the other three series' balance."""
    active, balance = outbreak.series["active"], active_cases(outbreak.series)
    both = np.isfinite(active) & np.isfinite(balance)
    # Official figures miss the balance by a few cases on a few days.
    return bool(both.any() and np.isclose(active[both], balance[both], 0.01, 0.5).mean() > 0.9)


def _each_total(
    outbreak: Outbreak, repair_name: str, mend: Callable[[Outbreak, str], Floats]
) -> Outbreak:
    changed = {}
    for name in CUMULATIVE:
        if np.isfinite(outbreak.series[name]).sum() > 1:
            totals = mend(outbreak, name)
            if not np.allclose(totals, outbreak.series[name], 1e-12, 1e-9, equal_nan=True):
                changed[name] = totals
    option = REPAIRS[repair_name]
    which = ", ".join(NOUNS[name] for name in changed)
    done = f"changed {which}. {option.help}" if changed else "found nothing to change."
    repaired = _with_totals(outbreak, changed) if changed else outbreak
    return repaired.noting(Note(repair_name, f"The repair '{option.label}' {done}"))


def _without_falls(outbreak: Outbreak, name: str) -> Floats:
    totals = outbreak.series[name].copy()
    known = np.isfinite(totals)
    values = np.maximum(totals[known], 0)
    # A dip that is made up within three reports is a slip, and says nothing about the past.
    for row in np.flatnonzero(np.diff(values) < 0) + 1:
        if values[row + 1 : row + 4].max(initial=0) >= values[row - 1] > 2 * values[row]:
            values[row : row + 4] = np.maximum(values[row : row + 4], values[row - 1])
    for row in np.flatnonzero(np.diff(values) < 0) + 1:
        # Likewise one report that is too high, where the next is in line with those before.
        if row > 1 and values[row] >= values[row - 2]:
            values[row - 1] = (values[row - 2] + values[row]) / 2
        elif values[row] < values[row - 1]:
            values[:row] = np.minimum(values[:row] * (values[row] / values[row - 1]), values[row])
    totals[known] = values
    return totals


def _spread(outbreak: Outbreak, name: str) -> Floats:
    periods = outbreak.new_counts(name)
    dumps = find_dumps(periods)
    lengths = periods.until - periods.after
    counts = periods.counts.copy()
    for dump in np.flatnonzero(dumps):
        distance = periods.until - periods.until[dump]
        near = ~dumps & (np.abs(distance) <= 7 * lengths[dump])
        usual = np.maximum(counts[near], 0).sum() / max(lengths[near].sum(), 1) * lengths[dump]
        excess, counts[dump] = counts[dump] - usual, usual
        window = (distance <= 0) & (distance > -SPREAD_DAYS) & ~(dumps & (distance < 0))
        # In proportion to the counts, which keeps the wave's shape; evenly after a silence.
        weights = np.maximum(counts[window], 0)
        if (weights > 0).mean() < 0.5:
            weights = lengths[window].astype(float)
        counts[window] += excess * weights / weights.sum()
    moved = np.zeros(len(outbreak.dates))
    moved[np.searchsorted(outbreak.days, periods.until)] = counts - periods.counts
    return outbreak.series[name] + moved.cumsum()


def _smooth(outbreak: Outbreak) -> Outbreak:
    smoothed = _each_total(outbreak, "smooth", _smoothed)
    if _balances(outbreak) or np.isfinite(outbreak.series["active"]).sum() < 2:
        return smoothed
    series = {**smoothed.series, "active": _smoothed(outbreak, "active")}
    note = Note("smooth", "Active cases are their centred 7-day mean.", series="active")
    notes = smoothed.notes if set(outbreak.reported) - {"active"} else outbreak.notes
    return replace(smoothed, series=series, notes=(*notes, note))


def _smoothed(outbreak: Outbreak, name: str) -> Floats:
    """A centred mean of totals is a centred mean of new counts. It narrows towards the ends."""
    given = outbreak.series[name]
    known = np.isfinite(given)
    days = outbreak.days[known] - outbreak.days[known][0]
    if np.diff(days).min() >= 7:
        return given
    # Blanks would count as zeros, so they are filled for the mean and then taken out again.
    filled = (
        bridge_blanks(outbreak).series[name][known] if name in outbreak.blanks else given[known]
    )
    daily = np.interp(np.arange(days[-1] + 1), days, filled)
    reach = np.minimum(3, np.minimum(days, days[-1] - days))
    total = sum(
        np.where(abs(shift) <= reach, daily[np.clip(days + shift, 0, days[-1])], 0.0)
        for shift in range(-3, 4)
    )
    values = np.full(len(given), np.nan)
    values[known] = total / (2 * reach + 1)
    if name in outbreak.blanks:
        rows = np.flatnonzero(known | outbreak.blanks[name])
        level = np.interp(outbreak.days[rows], outbreak.days[known], values[known])
        gains = np.diff(level, prepend=level[0])
        values[rows] -= np.where(known[rows], 0.0, gains).cumsum()
    return values


def _estimate_recoveries(outbreak: Outbreak, delay: int) -> Outbreak:
    if not 1 <= delay <= 365:
        raise EpiFitError(f"A recovery delay of {delay} days is not possible. Choose 1 to 365.")
    if "confirmed" not in outbreak.reported:
        raise EpiFitError(
            "Recoveries are estimated from cases, and there are none. Drop the repair."
        )
    days, series = outbreak.days, dict(outbreak.series)
    closed = _on(days - delay, days, series["confirmed"])
    deaths = _on(days, days, series["deaths"]) if "deaths" in outbreak.reported else 0.0
    open_to_recover = np.maximum(series["confirmed"] - deaths, 0)
    recovered = np.maximum.accumulate(np.maximum(closed - deaths, 0))
    series["recovered"] = np.minimum(recovered, open_to_recover)
    series["active"] = open_to_recover - series["recovered"]
    message = (
        f"Recoveries are estimated, not reported: the cases of {delay} days before, less the "
        "deaths. Active cases follow from them, and a fitted recovery rate reflects this delay."
    )
    blanks = {name: blank for name, blank in outbreak.blanks.items() if name != "recovered"}
    note = Note("estimate-recoveries", message, series="recovered")
    return replace(outbreak, series=series, blanks=blanks).noting(note)


def _on(wanted: Ints, days: Ints, totals: Floats) -> Floats:
    """A total on any days: interpolated between reports, and zero before the first."""
    known = np.isfinite(totals)
    return np.interp(wanted, days[known], totals[known], left=0.0)
