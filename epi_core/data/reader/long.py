"""Tables with a row for each date, and a column for each series or for each region."""

from dataclasses import replace

import numpy as np

from epi_core.base import Ints
from epi_core.data.outbreak import SERIES
from epi_core.data.read_options import NONE
from epi_core.data.reader import words
from epi_core.data.reader.columns import measure_column, place_series, sole_measure
from epi_core.data.reader.dated_rows import (
    choose_date_column,
    data_rows,
    date_candidates,
    holds_dates,
    row_days,
)
from epi_core.data.reader.decisions import Decisions, Question, listed
from epi_core.data.reader.gather import gather, gather_measures
from epi_core.data.reader.grid import Grid
from epi_core.data.reader.numbers import holds_numbers, is_missing, read_numbers
from epi_core.data.reader.regions import Regions, combine, place_columns
from epi_core.data.reader.reports import Contents, settle_repeats, to_reports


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
        free = [column for column in free if column != value]
        contents = gather_measures(grid, [value], days, free, file_name, decisions)
    else:
        placed = place_series(
            grid.names, usable, lambda c: _falls(grid, c, days, decisions), decisions
        )
        if not placed:
            raise _unplaced(grid, numeric, decisions)
        _ask_for_cases(grid, numeric, placed, decisions)
        rows = np.arange(len(days))
        parts = {series: (grid.names[c], rows, [c]) for series, c in placed.items()}
        free = [column for column in free if column not in placed.values()]
        contents = gather(grid, parts, days, days[:, 0], free, decisions)
        used = {name for key, name in decisions.understood.items() if key.endswith("_column")}
        if unused := [grid.names[c] for c in numeric if grid.names[c] not in used]:
            decisions.note("unused-columns", f"These columns are not used: {listed(unused)}.")
    settle_repeats(contents.series, bool(versions), decisions)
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


def _falls(grid: Grid, column: int, days: Ints, decisions: Decisions) -> bool:
    """Whether a column's values go down often, within a place."""
    area = (np.arange(len(days)), np.array([column]))
    (values,) = read_numbers(grid, [area], Decisions(decisions.given))
    places = place_columns(grid, range(len(grid.names)))
    unit = combine(len(days), *(grid.distinct(place)[0] for place in places))
    reports = to_reports("", unit[:, None], days, values)
    steps = np.diff(reports.value)[reports.continues]
    return bool((steps < 0).sum() > max(1, 0.1 * (steps != 0).sum()))


def _ask_for_cases(
    grid: Grid, numeric: list[int], placed: dict[str, int], decisions: Decisions
) -> None:
    """In a table with outcomes but no cases, a column that means nothing to us may be them."""
    if {"confirmed", "active"} & set(placed) or any(
        f"{s}_column" in decisions.given for s in SERIES
    ):
        return
    other = words.NOT_A_COUNT | words.POSITION | words.POPULATION | words.GROUP
    names = [grid.names[column] for column in numeric]
    if open_names := [n for n in names if not words.meaning(n) and not words.has(n, other)]:
        doubt = f"No column is named for cases. Is it {listed(open_names)}, or {NONE}?"
        raise decisions.question("confirmed_column", doubt, [*open_names, NONE])


def _unplaced(grid: Grid, numeric: list[int], decisions: Decisions) -> Question:
    names = [grid.names[column] for column in numeric]
    names = [name for name in names if not words.has(name, words.POPULATION)]
    if not names:
        doubt = f"None of the columns {listed(grid.names)} holds counts. Is each row one case?"
        return decisions.question("layout", doubt)
    several = len(names) > 1
    doubt = (
        f"It is not clear what {listed(names)} {'count' if several else 'counts'}. For other "
        "series than cases, use --deaths-column, --active-column or --recovered-column; if each "
        f"row is one case, --layout line-list"
        f"{'; if each column is a region, --layout region-columns' if several else ''}."
    )
    return decisions.question("confirmed_column", doubt, names)
