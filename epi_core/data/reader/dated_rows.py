"""Tables with dates down a column: which column it is, which rows are data, and their days."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epi_core.base import Bools, EpiFitError, Ints
from epi_core.data.reader import words
from epi_core.data.reader.dates import read_dates
from epi_core.data.reader.decisions import Decisions, listed
from epi_core.data.reader.grid import Grid
from epi_core.data.reader.numbers import is_missing, is_number
from epi_core.data.reader.spellings import is_date, spelling

_TIME_WORDS = words.DATE | words.WEEK | words.MONTH


def holds_dates(grid: Grid, column: int) -> bool:
    """Whether most of a column is dates; numbers count only under a name that says so."""
    cells = [text for text in grid.sample(column) if not is_missing(text)]
    name = grid.names[column]
    if words.has(name, words.DATE - {"day", "days"}) and words.words(name)[-2:] != ("to", "date"):
        found = [spelling(cell) for cell in cells]
        dated = sum(one is not None and one.kind != "number" for one in found)
    else:
        dated = sum(map(is_date, cells))
    # Some counts of "cases by report date" look like serials, but hardly all of them.
    return dated > len(cells) * (0.9 if words.meaning(name) else 0.5)


def date_candidates(grid: Grid) -> list[int]:
    """The columns that are equally the most likely to be the table's dates."""
    ranks = {column: rank for column in range(len(grid.names)) if (rank := _rank(grid, column))}
    return [column for column, rank in ranks.items() if rank == max(ranks.values())]


def _rank(grid: Grid, column: int) -> tuple[bool, ...] | None:
    name = grid.names[column]
    named = words.has(name, _TIME_WORDS) and not words.meaning(name)
    dated = holds_dates(grid, column)
    numbered = named and any(map(spelling, grid.sample(column)))
    if not (dated or numbered or words.only(name, words.DATE)):
        return None
    by_day = dated and any(
        one and one.kind not in ("week", "epi-week", "pair", "month")
        for one in map(spelling, grid.sample(column))
    )
    return (
        not words.has(name, words.VERSION),
        by_day,
        dated,
        numbered,
        words.only(name, words.DATE),
        words.has(name, words.END),
        not words.has(name, words.MONTH | words.YEAR),
    )


def choose_date_column(grid: Grid, candidates: Sequence[int], decisions: Decisions) -> int:
    if "date_column" not in decisions.given and len(candidates) > 1:
        names = [grid.names[column] for column in candidates]
        raise decisions.question("date_column", f"{listed(names)} all hold dates.", names)
    column = decisions.column("date_column", grid.names, candidates[0] if candidates else None)
    if column is None:
        doubt = f"No column of dates was found among {listed(grid.names)}."
        raise decisions.question("date_column", doubt)
    return column


def data_rows(grid: Grid, column: int, counted: Sequence[int], decisions: Decisions) -> Grid:
    """Leave out totals and remarks. A row with counts and a bad date stays, to be reported."""
    index, texts = grid.distinct(column)
    dated = np.array([spelling(text) is not None for text in texts])[index]
    if not dated.any():
        return grid
    last = np.flatnonzero(dated)[-1]
    numeric = np.zeros(len(grid.texts), dtype=bool)
    cells = grid.codes[np.ix_(~dated, np.array(counted, dtype=int))]
    for code in np.unique(cells).tolist():
        numeric[code] = is_number(grid.texts[code])
    keep = dated.copy()
    for row in np.flatnonzero(~dated)[numeric[cells].any(axis=1)]:
        mistyped = row < last or texts[index[row]][:1].isdigit()
        if mistyped and not any(words.has(cell, words.TOTAL) for cell in grid.row(row)[:20]):
            keep[row] = True
            break
    return without(grid, ~keep, decisions)


def without(grid: Grid, dropped: Bools, decisions: Decisions) -> Grid:
    if not dropped.any():
        return grid
    if dropped.all():
        raise EpiFitError("No row holds counts. Add some, or set the header row (--header-row).")
    rows = np.flatnonzero(dropped)
    shown = ", ".join(
        f"row {grid.rows[row]} ({listed(filter(None, grid.row(row)[:3]), 3)})" for row in rows[:3]
    )
    more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
    decisions.note("rows-skipped", f"Left out as totals or remarks: {shown}{more}.")
    return grid.keep(~dropped)


def row_days(grid: Grid, column: int, decisions: Decisions) -> Ints:
    """Each row's day. A week or a day number is joined to the year and month beside it."""
    index, cells = grid.distinct(column)
    header = grid.names[column]
    year, month = (_named(grid, vocabulary) for vocabulary in (words.YEAR, words.MONTH))
    numbered = all(one and one.kind.endswith("number") for one in map(spelling, cells[:20]))
    if numbered and year not in (None, column):
        if words.has(header, words.WEEK) or month == column:
            index, cells = _joined(grid, [year, column])
        elif month is not None:
            index, cells = _joined(grid, [year, month, column])

    def place(cell: int) -> str:
        return grid.place(int(np.argmax(index == cell)), column)

    return read_dates(cells, header, place, decisions)[index]


def _named(grid: Grid, vocabulary: frozenset[str]) -> int | None:
    besides = words.EPI_WEEK | {"iso"}
    return next((i for i, n in enumerate(grid.names) if words.only(n, vocabulary, besides)), None)


def _joined(grid: Grid, columns: list[int | None]) -> tuple[Ints, list[str]]:
    parts = pd.MultiIndex.from_arrays([grid.codes[:, column] for column in columns])
    index, distinct = parts.factorize()
    return index, ["-".join(grid.texts[code] for code in codes) for codes in distinct]
