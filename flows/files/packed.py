"""A look inside a zipped workbook (xlsx, ods) before the parser is given it.

The parser holds a sheet as a full rectangle, so a tiny file with one far-off cell could take all
memory. It also reads a cell that shows an error as blank, and a blank would take a default.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

from defusedxml import ElementTree

from flows.files import limits
from schemas.errors import InputError

_DECLARATIONS = [
    word.encode(encoding)
    for word in ("<!DOCTYPE", "<!ENTITY")
    for encoding in ("utf-8", "utf-16-le")
]
_FILLED_CELL = re.compile(rb"""c\s(?:[^<>]*?\s)?r=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
# A cell that shows an error, or a formula that was never calculated.
_ERROR = re.compile(
    rb'<c r="([A-Z]+)(\d+)"[^<>]* t="e"[^<>]*>(?:<f[^<>]*>(?:[^<]*</f>)?)?<v>([^<]+)'
)
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^<>]* t="str")[^<>]*><f[^<>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>'
)


def check_archive(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a workbook that unpacks beyond the limit or declares XML entities."""
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > limits.WORKBOOK_UNPACKED_BYTES:
        raise InputError(
            f"{name}: unpacks to {limits.in_units(unpacked)}, over the limit of "
            f"{limits.in_units(limits.WORKBOOK_UNPACKED_BYTES)}. Save the sheet as CSV."
        )
    for member in archive.namelist():
        if member.lower().endswith((".xml", ".rels")):
            # Reading to the end also proves the size that the archive states, by its checksum.
            for piece in _pieces(archive, member):
                if b"!" in piece and any(word in piece for word in _DECLARATIONS):
                    raise InputError(
                        f"{name}: declares XML entities, which are never resolved. "
                        "Save it again from a spreadsheet program."
                    )
    if "content.xml" in archive.namelist():
        _check_open_document(archive, name)


def survey_sheet(archive: zipfile.ZipFile, sheet: str, name: str) -> dict[tuple[int, int], str]:
    """Check an xlsx sheet's extent. Returns its faulty cells' texts, by row and column from 0."""
    member = _member_of(archive, sheet)
    faults: dict[tuple[int, int], str] = {}
    rows = columns = 0
    for piece in _pieces(archive, member) if member else ():
        if cells := _FILLED_CELL.findall(piece):
            letters, numbers = zip(*cells, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(_column_number, set(letters)))
            _check_extent(rows, columns, name)
        if b't="e"' in piece:
            for letter, row, shown in _ERROR.findall(piece):
                faults[int(row) - 1, _column_number(letter) - 1] = shown.decode(errors="replace")
        if b"<f" in piece:
            for letter, row in _UNCALCULATED.findall(piece):
                faults[int(row) - 1, _column_number(letter) - 1] = "#UNCALCULATED"
    return faults


def _pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """The member in pieces that overlap by more than the length of a cell."""
    with archive.open(member) as stream:
        tail = b""
        while piece := stream.read(4 * limits.MB):
            yield tail + piece
            tail = piece[-16_384:]


def _member_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    if "xl/workbook.xml" not in archive.namelist():
        return None
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for entry in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if entry.get("name") == sheet:
            link = next((value for key, value in entry.items() if key.endswith("}id")), None)
            return posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
    return None


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:8]:
        number = number * 26 + letter - ord("A") + 1
    return number


def _check_extent(rows: int, columns: int, name: str) -> None:
    if rows * columns > limits.SHEET_CELLS:
        raise InputError(
            f"{name}: a sheet spans {rows:,} rows by {columns:,} columns, over the limit of "
            f"{limits.SHEET_CELLS:,} cells. Delete stray cells, or save the sheet as CSV."
        )


def _check_open_document(archive: zipfile.ZipFile, name: str) -> None:
    """An ods file can say that a row or a cell repeats any number of times."""
    row = column = widest = 0

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, widest
        if tag == "table:table":
            row = widest = 0
        elif tag == "table:table-row":
            row += int(attributes.get("table:number-rows-repeated", 1))
            column = 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                widest = max(widest, column)
                _check_extent(row, widest, name)

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
