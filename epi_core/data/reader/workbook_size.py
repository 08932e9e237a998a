"""Measure a workbook before it is loaded.

calamine allocates each sheet's whole rectangle, and a failed allocation ends the process. A tiny
file with one far cell, or one cell repeated a billion times, must therefore never reach it.
"""

import io
import re
import zipfile
from functools import lru_cache
from xml.parsers import expat

from epi_core.base import EpiFitError
from epi_core.data.reader.limits import (
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
    check_shape,
    check_size,
)

_UNPACKED = "The workbook's unpacked size"


def check_workbook(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        check_size(_UNPACKED, sum(member.file_size for member in members), MAX_UNPACKED_BYTES)
        if not {"xl/workbook.xml", "content.xml"} & {member.filename for member in members}:
            raise EpiFitError(
                "The file is a zip archive but not an xlsx or ods workbook. Unpack it, or save "
                "the table as CSV, xlsx or ods."
            )
        extent = _Extent()
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("no spreadsheet packs this way, and it cannot be read in part")
            with archive.open(member) as part:
                # Reading past a false declared size fails the checksum.
                _scan(part.read(member.file_size + 1), member.filename, extent)


def _scan(part: bytes, name: str, extent: "_Extent") -> None:
    if name != "content.xml" and b"sheetData" not in part:
        return
    parser = expat.ParserCreate()
    parser.StartElementHandler = extent.element
    parser.CharacterDataHandler = extent.text if name == "content.xml" else None
    parser.Parse(part, True)


class _Extent:
    """Follows the cells that hold something, through all the sheets of either format."""

    def __init__(self) -> None:
        self.cells_before = self.characters = 0
        self.row = self.column = self.height = self.width = 0
        self.row_repeats = self.repeats = 1

    def element(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(":")[2]:
            case "c" if "r" in attributes:
                letters = attributes["r"].rstrip("0123456789")
                self.column = _column_number(letters)
                self.row = int(attributes["r"][len(letters) :] or self.row)
            case "c":
                self.column += 1
            case "v" | "is":
                self._filled()
            case "row":
                self.row, self.column = int(attributes.get("r", self.row + 1)), 0
            case "table-row":
                self.row_repeats = abs(int(attributes.get("table:number-rows-repeated", 1)))
                self.row, self.column = self.row + self.row_repeats, 0
            case "table-cell" | "covered-table-cell":
                repeats = abs(int(attributes.get("table:number-columns-repeated", 1)))
                self.column, self.repeats = self.column + repeats, repeats * self.row_repeats
                if any("value" in key or "formula" in key for key in attributes):
                    self._filled()
                    self.text("".join(attributes.values()))
            case "s" if "text:c" in attributes:
                self._grow(abs(int(attributes["text:c"])))
            case "sheetData" | "table":
                self.cells_before += self.height * self.width
                self.row = self.column = self.height = self.width = 0

    def text(self, text: str) -> None:
        self._grow(len(text.strip()))

    def _grow(self, characters: int) -> None:
        self.characters += characters * self.repeats
        check_size(_UNPACKED, self.characters, MAX_UNPACKED_BYTES)

    def _filled(self) -> None:
        if self.row > self.height or self.column > self.width:
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            check_shape(self.height, self.width, MAX_SHEET_CELLS - self.cells_before)


@lru_cache(maxsize=2**14)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,7}", letters):
        raise ValueError("not a cell reference")
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters.upper())))
