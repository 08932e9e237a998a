"""The regions of a file, and which of its rows make up each.

A unit is the finest thing that has its own series: a county, or one age group in a region. A
region is one unit, or the sum of several.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from epi_core.base import EpiFitError, Ints, unknown
from epi_core.data.reader import words
from epi_core.data.reader.decisions import Decisions, listed, quoted
from epi_core.data.reader.grid import Grid
from epi_core.data.reader.limits import MAX_REGIONS, SHRINK
from epi_core.data.reader.numbers import holds_numbers

SOLE_REGION = "Your data"
ALL_REGIONS = "All regions"
UNNAMED = "(no name)"


@dataclass
class Regions:
    units: dict[str, list[int]]
    """For each region, the units that add up to it."""
    place_of_unit: Ints
    """Units with the same value are groups within one place."""
    remarks: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    default: str | None = None

    def resolve(self, name: str | None) -> str:
        if not name:
            if self.default or len(self.units) == 1:
                return self.default or next(iter(self.units))
            raise EpiFitError(
                f"The file has {len(self.units):,} regions: {listed(self.units, 16)}. "
                "Choose one (--region)."
            )
        if name in self.units:
            return name
        wanted = _key(name)
        found = [region for region in self.units if _key(region) == wanted]
        found = found or self.aliases.get(wanted, [])
        if len(found) > 1:
            raise EpiFitError(f"{quoted(name)} may be {listed(found)}. Choose one (--region).")
        if not found:
            raise unknown("region", name, self.units)
        return found[0]


def place_columns(grid: Grid, among: Collection[int]) -> list[int]:
    """The columns that name places, from the widest to the narrowest, and then codes."""
    levels = {c: level for c in among if (level := words.place_level(grid.names[c])) is not None}
    named = [column for column in levels if grid.codes[:, column].any()]
    return sorted(named, key=lambda c: (levels[c], not words.has(grid.names[c], words.NAME)))


def read_regions(
    grid: Grid, free: Sequence[int], slots: Ints | None, decisions: Decisions
) -> tuple[Ints, Regions]:
    """Each row's unit, and the regions. `free` columns have no other role.

    `slots` tells apart rows of one unit (by date and measure). It is None for a line list.
    """
    places = place_columns(grid, free)
    levels, splitters = _levels(grid, places, free, slots, decisions)
    place = combine(len(grid.rows), *(_labels(grid, column, levels)[0] for column in levels))
    unit = combine(len(place), place, *(_labels(grid, column, [])[0] for column in splitters))
    if unit.max() >= MAX_REGIONS:
        raise EpiFitError(
            f"The file has over {MAX_REGIONS:,} regions. Check the region column "
            f"(--region-column). {SHRINK}"
        )
    first_rows = np.unique(unit, return_index=True)[1]
    labelled = [_labels(grid, column, levels) for column in levels]
    paths = [tuple(names[index[row]] for index, names in labelled) for row in first_rows]
    members: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for number, path in enumerate(paths):
        members[path].append(number)
    for column in splitters:
        totals = set(filter(_is_total, grid.distinct(column)[1]))
        for path, units in members.items():
            members[path] = [
                u for u in units if grid.cell(first_rows[u], column) in totals
            ] or units
    regions = Regions({}, place[first_rows])
    _name(regions, members)
    _add_aliases(regions, grid, places, levels, {p: first_rows[u[0]] for p, u in members.items()})
    if splitters:
        over = listed(grid.names[column] for column in splitters)
        decisions.note("summed", f"Counts are added up over {over}, unless a row gives the total.")
    if slots is None and len(regions.units) > 1:
        regions.units = {ALL_REGIONS: list(range(len(paths))), **regions.units}
        regions.default = ALL_REGIONS
    return unit, regions


def combine(length: int, *keys: Ints) -> Ints:
    """Number the distinct combinations of keys, in order of appearance."""
    combined = np.zeros(length, dtype=np.int64)
    for key in keys:
        index, distinct = pd.factorize(key)
        combined = pd.factorize(combined * len(distinct) + index)[0]
    return combined


def _levels(
    grid: Grid, places: list[int], free: Sequence[int], slots: Ints | None, decisions: Decisions
) -> tuple[list[int], list[int]]:
    """The region and subregion columns, and further columns that split a place's rows."""
    length = len(grid.rows)

    def refining(columns: Sequence[int], *keys: Ints) -> list[int]:
        """Those columns that in turn tell more rows apart."""
        found, key = [], combine(length, *keys)
        for column in columns:
            if key.max() + 1 == length:
                break
            finer = combine(length, key, _labels(grid, column, [])[0])
            if finer.max() > key.max():
                found.append(column)
                key = finer
        return found

    names = [column for column in places if not words.has(grid.names[column], words.CODE)]
    narrowest = sorted(names, key=lambda column: -(words.place_level(grid.names[column]) or 0))
    varying = refining(names or places) or narrowest[:1]
    groups = [c for c in free if words.has(grid.names[c], words.GROUP) and c not in places]
    if not varying and slots is not None:
        # An unknown name, such as "Ward": it is the region if it explains the repeated dates.
        repeats = length - 1 - combine(length, slots).max()
        others = [c for c in free if c not in groups and not holds_numbers(grid, c)]
        varying = [c for c in others if 2 * repeats >= length and _separates(grid, c, slots)][:1]
    region = decisions.column("region_column", grid.names, varying[0] if varying else None)
    finer = varying[varying.index(region) + 1 :] if region in varying else []
    subregion = None
    if region is not None:
        subregion = decisions.column("subregion_column", grid.names, finer[0] if finer else None)
    levels = [column for column in (region, subregion) if column is not None]
    if slots is None:
        return levels, []
    keys = [_labels(grid, column, levels)[0] for column in levels]
    rest = [c for c in (*(names or places), *groups) if c not in levels]
    # A measurement such as a median age differs between two reports of one day, but is no group.
    rest = [
        c for c in rest if c in places or not holds_numbers(grid, c) or _crosses(grid, c, slots)
    ]
    return levels, refining(rest, slots, *keys)


def _is_total(group: str) -> bool:
    return words.only(group, words.ALL, words.GROUP | {"ages", "sexes"})


def _separates(grid: Grid, column: int, slots: Ints) -> bool:
    distinct = combine(len(slots), slots, grid.distinct(column)[0]).max() + 1
    return distinct >= 0.9 * len(slots)


def _crosses(grid: Grid, column: int, slots: Ints) -> bool:
    """Whether a column takes several values on most dates."""
    pairs = combine(len(slots), slots, grid.distinct(column)[0]).max() + 1
    return pairs >= 1.5 * len(np.unique(slots))


def _key(name: str) -> str:
    return words.plain(" ".join(name.split()))


def _labels(grid: Grid, column: int, levels: list[int]) -> tuple[Ints, list[str]]:
    """Each row's index into a column's names, which may differ in case and still be the same."""
    index, texts = grid.distinct(column)
    texts = [unicodedata.normalize("NFC", text) for text in texts]
    first: dict[str, int] = {}
    index = np.array([first.setdefault(t.casefold(), i) for i, t in enumerate(texts)])[index]
    filled = grid.codes[:, column] != 0
    # Merged cells: a name stands only in the first row of its block.
    if levels[:1] == [column] and filled[0] and filled.sum() == len(first) - 1 <= len(index) / 2:
        index = index[np.maximum.accumulate(np.where(filled, np.arange(len(index)), 0))]
    return index, texts


def _label(path: tuple[str, ...]) -> str:
    return (", ".join(filter(None, reversed(path))) or UNNAMED) if path else SOLE_REGION


def _name(regions: Regions, members: dict[tuple[str, ...], list[int]]) -> None:
    parts: dict[str, list[tuple[str, ...]]] = defaultdict(list)
    for path, units in members.items():
        regions.units.setdefault(_label(path), []).extend(units)
        if len(path) == 2 and all(path):
            parts[path[0]].append(path)
    for parent, paths in parts.items():
        inside = listed((path[1] for path in paths), 3)
        if parent in regions.units:
            regions.remarks[parent] = f"This is the file's own row for it, apart from {inside}."
        else:
            regions.units[parent] = [unit for path in paths for unit in members[path]]
            regions.remarks[parent] = f"This is the sum of {inside}."
    regions.units = dict(sorted(regions.units.items(), key=lambda item: _key(item[0])))


def _add_aliases(
    regions: Regions,
    grid: Grid,
    places: list[int],
    levels: list[int],
    rows: dict[tuple[str, ...], int],
) -> None:
    """A region also answers to its short name, its code, and its name with the country's."""
    for path, row in rows.items():
        label = _label(path)
        others = [grid.cell(row, column) for column in places if column not in levels]
        for alias in {_key(a) for a in (*path[1:], *others, *(f"{label}, {o}" for o in others))}:
            regions.aliases.setdefault(alias, []).append(label)
