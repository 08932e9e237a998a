"""A line list: a row for each case, counted by day."""

import numpy as np
import pandas as pd

from epi_core.base import Bools, Ints
from epi_core.data.reader import words
from epi_core.data.reader.dated_rows import (
    choose_date_column,
    date_candidates,
    holds_dates,
    without,
)
from epi_core.data.reader.dates import read_dates
from epi_core.data.reader.decisions import Decisions, quoted
from epi_core.data.reader.grid import Grid
from epi_core.data.reader.numbers import is_missing
from epi_core.data.reader.regions import read_regions
from epi_core.data.reader.reports import Contents, merge_repeats, to_reports
from epi_core.data.reader.spellings import spelling

_OUTCOMES = ("recovered", "deaths")
_NO_DAY = np.iinfo(np.int32).min
_BIRTH = frozenset({"birth", "dob", "born", "nascita", "nacimiento", "naissance", "geburtsdatum"})
_ONSET = frozenset({"onset", "sintomi", "sintomas", "symptomes", "erkrankungsbeginn"})


def is_line_list(grid: Grid, numeric: list[int]) -> bool:
    """Whether rows are people: no column counts anything, and something describes a person."""
    names = grid.names
    identifiers = [c for c in range(len(names)) if _identifies(grid, c)]
    traits = words.GROUP | words.POSITION
    counts = [c for c in numeric if c not in identifiers and not words.has(names[c], traits)]
    personal = any(words.has(name, words.GROUP | words.OUTCOME | _ONSET) for name in names)
    if identifiers:
        counts = [column for column in counts if not _flags_outcome(grid, column)]
    if any(words.meaning(names[c]) or words.only(names[c], words.VALUE) for c in counts):
        return False
    if identifiers or personal:
        onset = any(words.has(name, _ONSET) for name in names)
        return not counts or (personal and (onset or bool(identifiers)))
    dates = date_candidates(grid)
    named = any((found := words.meaning(name)) and found.exact for name in names)
    repeats = bool(dates) and len(grid.distinct(dates[0])[1]) < len(grid.rows)
    return not counts and repeats and (len(names) == 1 or not named or len(dates) > 1)


def _flags_outcome(grid: Grid, column: int) -> bool:
    found = words.meaning(grid.names[column])
    binary = set(grid.distinct(column)[1]) <= {"", "0", "1"}
    return bool(found and found.series in _OUTCOMES and binary)


def _identifies(grid: Grid, column: int) -> bool:
    name = grid.names[column]
    singular = words.PERSON | {"case", "fall", "record"}
    if not words.only(name, singular, frozenset({"no", "nr", "number", "num", "numero", "name"})):
        return False
    distinct, dates = len(grid.distinct(column)[1]), date_candidates(grid)
    repeats = any(len(grid.distinct(date)[1]) < len(grid.rows) for date in dates)
    return distinct > 0.9 * len(grid.rows) and (repeats or words.has(name, words.PERSON))


def read_line_list(grid: Grid, file_name: str, decisions: Decisions) -> Contents:
    names = grid.names
    dated = [column for column in range(len(names)) if holds_dates(grid, column)]
    date = choose_date_column(grid, _case_date(grid, dated), decisions)
    grid = without(grid, _remarks(grid, date), decisions)
    outcomes = {
        series: column
        for series in _OUTCOMES
        if (column := decisions.column(f"{series}_column", names, _outcome(grid, series, dated)))
        is not None
    }
    ended = None
    if any(column not in dated for column in outcomes.values()):
        found = next((c for c in dated if words.has(names[c], words.OUTCOME)), None)
        ended = decisions.column("outcome_date_column", names, found)
    columns = {date, ended, *(column for column in outcomes.values() if column in dated)}
    days = _days(grid, sorted(c for c in columns if c is not None), date, decisions)
    events = {"confirmed": (date, np.ones(len(grid.rows), dtype=bool))}
    for series, column in outcomes.items():
        if column in dated:
            events[series] = (column, days[column] != _NO_DAY)
        else:
            events[series] = (date if ended is None else ended, _flagged(grid, column, series))
            if ended is None:
                message = f"No column dates the outcomes, so {series} stand on each case's date."
                decisions.note("outcome-dates", message)
    free = [column for column in range(len(names)) if column not in dated]
    unit, regions = read_regions(grid, free, None, decisions)
    contents = Contents({}, regions)
    for series, (column, happened) in events.items():
        known = happened & (days[column] != _NO_DAY)
        if lost := int((happened & ~known).sum()):
            decisions.note(
                "undated-cases",
                f"{lost:,} of {happened.sum():,} rows have no {quoted(names[column])} and are left "
                f"out of {series}, such as row {grid.rows[np.argmax(happened & ~known)]}.",
            )
        if known.any():
            each = to_reports(names[column], unit[known], days[column][known], np.ones(1))
            contents.series[series] = merge_repeats(each, "sum")
    if not contents.series:
        raise decisions.question("date_column", f"{quoted(names[date])} holds no dates.")
    every = np.concatenate([reports.day for reports in contents.series.values()])
    contents.calendar = np.arange(every.min(), every.max() + 1)
    return contents


def _case_date(grid: Grid, dated: list[int]) -> list[int]:
    """The fullest column of dates that are not an outcome's; of equals, the onset."""
    other = words.OUTCOME | _BIRTH | words.SERIES_WORDS["deaths"] | words.SERIES_WORDS["recovered"]
    own = [column for column in dated if not words.has(grid.names[column], other)]

    def merit(column: int) -> tuple[float, bool]:
        index, texts = grid.distinct(column)
        filled = np.array([spelling(text) is not None for text in texts])[index].mean()
        return round(filled, 1), words.has(grid.names[column], _ONSET)

    return [max(own, key=merit)] if own else date_candidates(grid)


def _remarks(grid: Grid, date: int) -> Bools:
    """Rows above or below all the dated ones that are units, totals, or too empty for a case."""
    index, texts = grid.distinct(date)
    dated = np.array([text[:1].isdigit() or spelling(text) is not None for text in texts])[index]
    remark = np.zeros(len(dated), dtype=bool)
    for row in range(np.flatnonzero(dated)[-1] + 1 if dated.any() else len(dated), len(dated)):
        cells = list(filter(None, grid.row(row)))
        remark[row] = not is_missing(texts[index[row]]) or len(cells) == 1
        remark[row] |= words.has(cells[0], words.TOTAL)
    for row in range(int(np.argmax(dated))):
        remark[row] = not any(map(spelling, grid.row(row)))
    return remark


def _outcome(grid: Grid, series: str, dated: list[int]) -> int | None:
    """A column of the outcome's dates, or else of yes and no, or else of outcomes in words."""
    named = [c for c, name in enumerate(grid.names) if words.has(name, words.SERIES_WORDS[series])]
    general = [c for c, name in enumerate(grid.names) if words.has(name, words.OUTCOME)]
    flags = (c for c in (*named, *general) if c not in dated and _flagged(grid, c, series).any())
    return next((c for c in named if c in dated), next(flags, None))


def _flagged(grid: Grid, column: int, series: str) -> Bools:
    index, texts = grid.distinct(column)
    vocabulary = words.SERIES_WORDS[series]
    if not words.has(grid.names[column], words.OUTCOME):
        vocabulary |= words.YES
    denial = frozenset({"not", "no", "non", "nicht"})
    return np.array([words.has(t, vocabulary) and not words.has(t, denial) for t in texts])[index]


def _days(grid: Grid, columns: list[int], date: int, decisions: Decisions) -> dict[int, Ints]:
    """The days in several columns, read together so that they share one date order."""
    cells = grid.codes[:, columns]
    index, codes = pd.factorize(cells.ravel())
    filled = np.flatnonzero([not is_missing(grid.texts[code]) for code in codes])

    def place(cell: int) -> str:
        row, column = divmod(int(np.argmax(index == filled[cell])), len(columns))
        return grid.place(row, columns[column])

    days = np.full(len(codes), _NO_DAY)
    if len(filled):
        texts = [grid.texts[code] for code in codes[filled]]
        days[filled] = read_dates(texts, grid.names[date], place, decisions)
    return dict(zip(columns, days[index].reshape(cells.shape).T, strict=True))
