"""Gather a long or wide table's counts, regions and populations, once its dates are known."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from epi_core.base import Floats, Ints
from epi_core.data.reader import words
from epi_core.data.reader.columns import measure_column, place_series, sole_measure
from epi_core.data.reader.decisions import Decisions, listed, quoted
from epi_core.data.reader.grid import Grid
from epi_core.data.reader.numbers import read_numbers
from epi_core.data.reader.regions import combine, read_regions
from epi_core.data.reader.reports import Contents, Reports, to_reports


def gather_measures(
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
        return gather(grid, {series: (label, rows, columns)}, days, slots, free, decisions)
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
    return gather(grid, parts, days, combine(len(rows), slots, index), free, decisions)


def gather(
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
    if population is None and len(regions.units) == 1:
        populations = _stated_population(grid.title, len(regions.place_of_unit), decisions)
    return Contents(series, regions, populations)


def _stated_population(title: Sequence[str], units: int, decisions: Decisions) -> Floats | None:
    """A population above the table, as in "Population: 25,000"."""
    for cell, following in zip(title, (*title[1:], ""), strict=False):
        label, _, rest = cell.partition(":")
        number = rest.strip() or following
        whole = re.fullmatch(r"\d{1,12}|\d{1,3}([,. ']\d{3}){1,3}", number)
        if whole and words.only(label, words.POPULATION):
            decisions.note("population", f"The population, {number}, is from above the table.")
            return np.full(units, float(re.sub(r"\D", "", number)))
    return None


def _last_known(values: Floats, unit: Ints) -> Floats:
    return pd.Series(values).groupby(unit).last().to_numpy()
