"""Tables of counts: long (a row for each date), wide (a column for each) or by region."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epi_core.base import EpiFitError, Floats, Ints
from epi_core.data.outbreak import SERIES
from epi_core.data.reader import words
from epi_core.data.reader.columns import measure_column, place_series, sole_measure
from epi_core.data.reader.dated_rows import (
    choose_date_column,
    data_rows,
    date_candidates,
    holds_dates,
    row_days,
    without,
)
from epi_core.data.reader.dates import read_dates
from epi_core.data.reader.decisions import Decisions, Question, listed, quoted
from epi_core.data.reader.grid import Grid
from epi_core.data.reader.header import date_columns, undoubled
from epi_core.data.reader.numbers import holds_numbers, is_missing, is_number, read_numbers
from epi_core.data.reader.regions import Regions, combine, place_columns, read_regions
from epi_core.data.reader.reports import Contents, Reports, settle_repeats, to_reports


def read_long(grid: Grid, file_name: str, decisions: Decisions) -> Contents:
    date = choose_date_column(grid, date_candidates(grid), decisions)
    numeric = count_columns(grid, date)
    grid = data_rows(grid, date, numeric, decisions)
    free = [column for column in range(len(grid.names)) if column != date]
    versions = [c for c in free if words.has(grid.names[c], words.VERSION) and holds_dates(grid, c)]
    grid = _in_order_of_issue(grid, [*versions, date])
    days = row_days(grid, date, decisions)[:, None]
    # A named column with a stray word in it is still that series, and the word is reported.
    usable = [c for c in free if c in numeric or _named_exactly(grid, c)]
    value = _value_column(grid, numeric, decisions)
    if value is not None:
        free.remove(value)
        contents = _read_measures(grid, [value], days, free, file_name, decisions)
    else:
        placed = place_series(grid.names, usable, lambda c: _falls(grid, c, date, days), decisions)
        if not placed:
            raise _unplaced(grid, numeric, decisions)
        rows = np.arange(len(days))
        parts = {series: (grid.names[c], rows, [c]) for series, c in placed.items()}
        free = [column for column in free if column not in placed.values()]
        contents = _gather(grid, parts, days, days[:, 0], free, decisions)
        used = {name for key, name in decisions.understood.items() if key.endswith("_column")}
        if unused := [grid.names[c] for c in numeric if grid.names[c] not in used]:
            decisions.note("unused-columns", f"These columns are not used: {listed(unused)}.")
    settle_repeats(contents.series, bool(versions), decisions)
    return contents


def read_wide(grid: Grid, file_name: str, decisions: Decisions) -> Contents:
    columns = date_columns(grid.names)
    if not columns:
        raise decisions.question("layout", "No column is headed by a date, as in a wide table.")
    # A mistyped date among the others is reported, not passed over.
    between = range(columns[0], len(grid.names))
    columns = sorted({*columns, *(c for c in between if grid.names[c][0].isdigit())})
    header = decisions.understood["header_row"]
    days = read_dates(
        [undoubled(grid.names[column]) for column in columns],
        grid.names[0] if words.has(grid.names[0], words.WEEK) else "",
        lambda index: f"Row {header}, column {columns[index] + 1}",
        decisions,
    )
    free = sorted(set(range(len(grid.names))) - set(columns))
    decisions.columns = tuple(grid.names[column] for column in free)
    grid = without(grid, ~_wide_data_rows(grid, columns, free), decisions)
    contents = _read_measures(grid, columns, days[None, :], free, file_name, decisions)
    settle_repeats(contents.series, False, decisions)
    return contents


def read_region_columns(grid: Grid, file_name: str, decisions: Decisions) -> Contents:
    date = choose_date_column(grid, date_candidates(grid), decisions)
    columns = count_columns(grid, date)
    if not columns:
        raise _unplaced(grid, columns, decisions)
    grid = data_rows(grid, date, columns, decisions)
    days = row_days(grid, date, decisions)
    series, label = sole_measure(grid, file_name, decisions)
    (values,) = read_numbers(grid, [(np.arange(len(days)), np.array(columns))], decisions)
    units = np.arange(len(columns))
    reports = {series: to_reports(label, units[:, None], days[None, :], values.T)}
    settle_repeats(reports, False, decisions)
    return Contents(reports, Regions({grid.names[c]: [i] for i, c in enumerate(columns)}, units))


def count_columns(grid: Grid, date: int | None) -> list[int]:
    """The columns of numbers that are not dates, places or groups."""
    time = words.DATE | words.WEEK | words.YEAR | words.MONTH
    return [
        column
        for column, name in enumerate(grid.names)
        if column != date
        and not words.only(name, time, words.EPI_WEEK | words.FILLER)
        and words.place_level(name) is None
        and holds_numbers(grid, column)
        and not holds_dates(grid, column)
    ]


def _named_exactly(grid: Grid, column: int) -> bool:
    found = words.meaning(grid.names[column])
    filled = not all(map(is_missing, grid.sample(column)))
    return bool(found and found.exact and filled) and not holds_dates(grid, column)


def _in_order_of_issue(grid: Grid, columns: list[int]) -> Grid:
    """Sort rows by an ISO stamp of issue, so that the last row for a date is the latest."""
    index, texts = grid.distinct(columns[0])
    stamped = len(columns) > 1 or any(":" in text for text in texts[:5])
    if not stamped or not all(text[:4].isdigit() and text[4:5] == "-" for text in texts):
        return grid
    order = np.argsort(np.argsort(np.argsort(np.array(texts, dtype=object)))[index], kind="stable")
    return replace(grid, codes=grid.codes[order], rows=grid.rows[order])


def _value_column(grid: Grid, numeric: list[int], decisions: Decisions) -> int | None:
    """The one column of counts, in a table that does not have a column for each series."""
    named = [column for column in numeric if words.meaning(grid.names[column])]
    generic = words.VALUE | words.NEW | words.CUMULATIVE | words.TOTAL
    found = [column for column in numeric if words.only(grid.names[column], generic)]
    given = {decisions.given.get(f"{series}_column", "").casefold() for series in SERIES}
    if any(grid.names[column].casefold() in given for column in numeric):
        found = []
    elif named:
        # "cases" beside a column of types holds every series.
        texts = [c for c in range(len(grid.names)) if c not in numeric]
        typed = measure_column(grid, texts, Decisions({})) if len(named) == 1 else None
        found = named if typed is not None and _varies(grid, typed) else []
    if not found and "value_column" not in decisions.given:
        return None
    return decisions.column("value_column", grid.names, found[0] if found else None)


def _varies(grid: Grid, column: int) -> bool:
    found = [words.meaning(label) for label in grid.distinct(column)[1]]
    return len({one.series for one in found if one and one.exact}) > 1


def _falls(grid: Grid, column: int, date: int, days: Ints) -> bool:
    """Whether a column's values go down often, within a place."""
    rows = np.flatnonzero([is_number(grid.cell(row, column)) for row in range(len(days))])
    try:
        (values,) = read_numbers(grid, [(rows, np.array([column]))], Decisions({}))
    except EpiFitError:
        return False
    places = place_columns(grid, [c for c in range(len(grid.names)) if c != date])
    unit = combine(len(days), *(grid.distinct(place)[0] for place in places))
    reports = to_reports("", unit[rows, None], days[rows], values)
    steps = np.diff(reports.value)[reports.continues]
    return bool((steps < 0).sum() > max(1, 0.1 * (steps != 0).sum()))


def _unplaced(grid: Grid, numeric: list[int], decisions: Decisions) -> Question:
    names = [grid.names[column] for column in numeric]
    if not names:
        doubt = f"None of the columns {listed(grid.names)} holds counts. Is each row one case?"
        return decisions.question("layout", doubt)
    doubt = (
        f"It is not clear what {listed(names)} count{'s' * (len(names) == 1)}. For other series "
        "than cases, use --deaths-column, --active-column or --recovered-column"
        f"{'; if each is a region, --layout region-columns' * (len(names) > 1)}."
    )
    return decisions.question("confirmed_column", doubt, names)


def _wide_data_rows(grid: Grid, columns: list[int], free: list[int]) -> np.ndarray:
    """Rows with numbers under the dates, but for a row of totals."""
    cells = grid.codes[:, columns]
    numeric = np.zeros(len(grid.texts), dtype=bool)
    numeric[cells] = True
    used = np.flatnonzero(numeric)
    numeric[used] = [is_number(grid.texts[code]) for code in used.tolist()]
    data = np.asarray(numeric[cells].any(axis=1))
    for column in free[:2]:
        index, texts = grid.distinct(column)
        total = np.array([words.only(text, words.TOTAL, words.ALL | {"grand"}) for text in texts])
        if total[index].sum() == 1 and (data & ~total[index]).any():
            data &= ~total[index]
    return data


def _read_measures(
    grid: Grid,
    columns: list[int],
    days: Ints,
    free: list[int],
    file_name: str,
    decisions: Decisions,
) -> Contents:
    """`columns` hold counts of whatever a measure column, or else the file as a whole, says."""
    rows = np.arange(len(grid.rows))
    slots = days[:, 0] if len(days) == len(rows) and len(columns) == 1 else np.zeros_like(rows)
    measure = measure_column(grid, free, decisions)
    own_name = grid.names[columns[0]] if len(columns) == 1 else ""
    if measure is None:
        series, hint = sole_measure(grid, file_name, decisions)
        says = words.has(own_name, words.NEW | words.CUMULATIVE | words.TOTAL)
        label = own_name if says or not hint else hint
        return _gather(grid, {series: (label, rows, columns)}, days, slots, free, decisions)
    index, labels = grid.distinct(measure)
    decisions.columns += tuple(n for n in labels[:200] if n and n not in decisions.columns)
    placed = place_series(labels, range(len(labels)), lambda _: False, decisions)
    if not placed:
        doubt = f"It is not clear what {listed(labels)} in {quoted(grid.names[measure])} count."
        raise decisions.question("confirmed_column", doubt, labels)
    if unused := [label for i, label in enumerate(labels) if i not in placed.values()]:
        decisions.note("unused-columns", f"Rows of {listed(unused)} are not used.")
    parts = {series: (labels[i], rows[index == i], columns) for series, i in placed.items()}
    free = [column for column in free if column != measure]
    return _gather(grid, parts, days, combine(len(rows), slots, index), free, decisions)


def _gather(
    grid: Grid,
    parts: dict[str, tuple[str, Ints, list[int]]],
    days: Ints,
    slots: Ints,
    free: Sequence[int],
    decisions: Decisions,
) -> Contents:
    """`parts` has each series' label, rows and columns. `days` is a column, or a row if wide."""
    besides = words.FILLER | words.TOTAL | {"size", "data2019", "data2020", "resident", "residente"}
    named = (c for c in free if words.only(grid.names[c], words.POPULATION, besides))
    population = decisions.column("population_column", grid.names, next(named, None))
    areas = [(rows, np.array(columns)) for _, rows, columns in parts.values()]
    if population is not None:
        areas.append((np.arange(len(grid.rows)), np.array([population])))
    values = read_numbers(grid, areas, decisions)
    unit, regions = read_regions(grid, [c for c in free if c != population], slots, decisions)
    series: dict[str, Reports] = {}
    for (name, (label, rows, _)), block in zip(parts.items(), values, strict=False):
        when = days[rows] if len(days) > 1 else days
        series[name] = to_reports(label, unit[rows, None], when, block)
    populations = None if population is None else _last_known(values[-1][:, 0], unit)
    return Contents(series, regions, populations)


def _last_known(values: Floats, unit: Ints) -> Floats:
    return pd.Series(values).groupby(unit).last().to_numpy()
