"""What a user can say about a file. Flags and widgets are generated from this table."""

from dataclasses import dataclass

NONE = "none"
"""The value of a column option that says "use no column for this"."""


@dataclass(frozen=True)
class ReadOption:
    """A choice that the reader works out for itself unless it is given, as a string."""

    label: str
    help: str
    choices: tuple[str, ...] = ()
    names_column: bool = False
    """The value is one of the file's columns, or NONE."""


def _column(label: str, holds: str) -> ReadOption:
    return ReadOption(label, f"The column that holds {holds}.", names_column=True)


READ_OPTIONS: dict[str, ReadOption] = {
    "sheet": ReadOption("Sheet", "The name of the workbook's sheet to read."),
    "encoding": ReadOption("Encoding", "The text encoding, such as utf-8, utf-16 or cp1252."),
    "delimiter": ReadOption(
        "Delimiter", "What separates the cells.", ("comma", "semicolon", "tab", "pipe", "space")
    ),
    "header_row": ReadOption(
        "Header row", "The number of the row with the column names, from 1; 0 if there is none."
    ),
    "decimal": ReadOption(
        "Decimal mark", "point reads 1,234.5 and comma reads 1.234,5.", ("point", "comma")
    ),
    "layout": ReadOption(
        "Layout",
        "long has a row for each date, wide a column for each date, region-columns a column for "
        "each region, and line-list a row for each case.",
        ("long", "wide", "region-columns", "line-list"),
    ),
    "date_column": _column("Date column", "the dates, weeks or day numbers"),
    "date_order": ReadOption(
        "Date order",
        "How to read a date such as 01/02/03.",
        ("day-first", "month-first", "year-first"),
    ),
    "week_system": ReadOption(
        "Week system",
        "iso weeks end on Sunday; epi (MMWR) weeks end on Saturday.",
        ("iso", "epi"),
    ),
    "week_date": ReadOption(
        "Date of a week", "Which day of its week a weekly date is.", ("last-day", "first-day")
    ),
    "first_date": ReadOption(
        "First date",
        "The earliest row's date as YYYY-MM-DD, for day numbers or dates with no year.",
    ),
    "region_column": _column("Region column", "the regions' names"),
    "subregion_column": _column("Subregion column", "the parts of each region, such as provinces"),
    "population_column": _column("Population column", "each region's population"),
    "confirmed_column": _column("Cases column", "confirmed cases"),
    "active_column": _column("Active cases column", "the people who are ill on each date"),
    "recovered_column": _column("Recoveries column", "recoveries"),
    "deaths_column": _column("Deaths column", "deaths"),
    "measure_column": _column("Measure column", "what each row counts, such as 'inc case'"),
    "value_column": _column("Value column", "the counts that the measure column describes"),
    "outcome_date_column": _column("Outcome date column", "the date of each case's outcome"),
    "measure": ReadOption(
        "What is counted",
        "What the numbers count, where no column says so.",
        ("confirmed", "active", "recovered", "deaths"),
    ),
    "counts": ReadOption(
        "Counts",
        "Running totals, or new in each period; by-column judges each column on its own.",
        ("cumulative", "new", "by-column"),
    ),
    "interval": ReadOption(
        "Interval",
        "What a new count covers: a day, a week, or (irregular) the time since the row before.",
        ("daily", "weekly", "irregular"),
    ),
    "gaps": ReadOption(
        "Gaps in new counts",
        "Whether a blank or absent new count is missing, carried over into the next, or zero.",
        ("missing", "carried-over", "zero"),
    ),
    "duplicates": ReadOption(
        "Repeated dates", "Keep the last row for a date, or add its rows up.", ("last", "sum")
    ),
}
