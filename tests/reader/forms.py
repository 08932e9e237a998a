"""Ways to write a table, and to read it back, for the reader's tests."""

import csv
import io
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
from odf import opendocument, table, text

from epi_core.data.reader import Question, read_table

NAN = np.nan


def read(content, name="data.csv", **options):
    """Read a file, and check that what was understood gives the same result when fed back."""
    content = content.encode() if isinstance(content, str) else content
    found = read_table(content, name, options)
    again = read_table(content, name, found.understood)
    assert (again.understood, again.regions) == (found.understood, found.regions)
    first, second = (t.outbreak(found.regions[0]).to_dict() for t in (found, again))
    assert {**first, "notes": None} == {**second, "notes": None}
    return found


def asked(content, **options):
    with pytest.raises(Question) as caught:
        read(content, **options)
    assert "--" + caught.value.option.replace("_", "-") in str(caught.value)
    return caught.value


def dates_of(outbreak):
    return [str(day) for day in outbreak.dates]


def codes(outbreak):
    return {note.code: note for note in outbreak.notes}


def expect(outbreak, **series):
    for name, values in series.items():
        np.testing.assert_allclose(outbreak.series[name], values, rtol=1e-12, err_msg=name)


def days(count, first=date(2020, 3, 1), step=1):
    return [first + timedelta(step * index) for index in range(count)]


def daily(header, *columns, step=1):
    return to_csv(
        [header.split(","), *zip(days(len(columns[0]), step=step), *columns, strict=True)]
    )


def to_csv(rows, delimiter=",", newline="\n"):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return out.getvalue()


def to_xlsx(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(out)
    return out.getvalue()


def to_ods(rows, repeats=1):
    book, sheet, out = opendocument.OpenDocumentSpreadsheet(), table.Table(name="S"), io.BytesIO()
    for row in rows:
        line = table.TableRow(numberrowsrepeated=repeats)
        for value in row or [""]:
            if isinstance(value, date):
                cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
            elif isinstance(value, int | float):
                cell = table.TableCell(valuetype="float", value=value)
            else:
                cell = table.TableCell(valuetype="string")
                cell.addElement(text.P(text=value))
            line.addElement(cell)
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    book.write(out)
    return out.getvalue()
