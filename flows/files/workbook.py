"""Sheets of xlsx, xls and ods workbooks, as text."""

import logging
import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from xml.parsers.expat import ExpatError

import fastexcel
import polars as pl

from flows.files import error_cells, limits, packed
from schemas.errors import InputError

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    fastexcel.FastExcelError,
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    ExpatError,
    EOFError,
    KeyError,
    RuntimeError,
    SyntaxError,
    ValueError,
)

logging.getLogger("fastexcel").setLevel(logging.ERROR)


def is_workbook(path: Path) -> bool:
    """Judged by its first bytes, since systems export text under the name .xls."""
    with path.open("rb") as stream:
        return stream.read(4) in (_ZIP, _COMPOUND)


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as (reader, _):
        return reader.sheet_names


def read_sheet(
    path: Path, sheet: str | int | None = None, *, decimal: str | None = None
) -> pl.DataFrame:
    """Every cell from A1 on as text, or null if blank: frame row 0 is the sheet's row 1.

    `sheet` is a name, or a position counted from 1; None is the first. Columns are named
    `column_1` (A), `column_2`... Numbers keep their full precision, dates are ISO, and a cell
    that shows an error keeps it. With a `decimal` mark, number cells are spelt with it and never
    with exactly three decimals, so that only a text cell can look like 1.234 for 1234.
    """
    with _opened(path) as (reader, surveyed):
        name = _choose(reader.sheet_names, sheet, path)
        faults = surveyed.get(name) or _survey(path, name)
        load = partial(reader.load_sheet, name, header_row=None, skip_rows=0)
        shown = load(dtypes="string")
        places = [column.absolute_index for column in shown.available_columns()]
        texts = shown.to_polars()
        # As text the parser rounds to nine decimals, so numbers are read again. Text cells that
        # look like numbers come along with them, but not with booleans.
        numbers, truths = load(dtypes="float").to_polars(), load(dtypes="boolean").to_polars()

    blank = pl.Series(dtype=pl.String)
    columns = [blank] * min(places, default=0)
    columns += [_exact(*cells, decimal) for cells in zip(texts, numbers, truths, strict=True)]
    by_column = defaultdict[int, dict[int, str]](dict)
    for (row, column), text in faults.items():
        by_column[column][row] = text
    # To the parser a faulty cell is blank, so it may lie beyond the cells that it found.
    height = max([texts.height, *(row + 1 for row, _ in faults)])
    columns += [blank] * (max(by_column, default=-1) + 1 - len(columns))
    columns = [column.extend_constant(None, height - len(column)) for column in columns]
    for column, cells in by_column.items():
        columns[column] = columns[column].scatter(list(cells), list(cells.values()))
    return pl.DataFrame({f"column_{n}": column for n, column in enumerate(columns, 1)})


def _survey(path: Path, sheet: str) -> packed.Faults:
    if not _is_zipped(path):
        return error_cells.in_xls(path, sheet)
    with zipfile.ZipFile(path) as archive:
        if error_cells.XLSB_WORKBOOK in archive.namelist():
            return error_cells.in_xlsb(archive, sheet, path.name)
        return packed.survey_sheet(archive, sheet, path.name)


def _is_zipped(path: Path) -> bool:
    """By its start: an xls file may hold a zipped theme, which a search from the end finds."""
    with path.open("rb") as stream:
        return stream.read(4) == _ZIP


def _exact(texts: pl.Series, numbers: pl.Series, truths: pl.Series, mark: str | None) -> pl.Series:
    spelt = numbers.cast(pl.String)
    if mark:
        spelt = spelt.str.replace(r"^(-?[1-9]\d{0,2}\.\d{3})$", "${1}0").str.replace(r"\.", mark)
    is_fraction = (truths.is_not_null() & (numbers != numbers.floor())).fill_null(False)
    return spelt.zip_with(is_fraction, texts.str.replace(r"^(\d{4}-\d\d-\d\d) 00:00:00$", "${1}"))


def _choose(names: list[str], sheet: str | int | None, path: Path) -> str:
    if isinstance(sheet, str):
        alike = [name for name in names if name.strip().lower() == sheet.strip().lower()]
        if sheet in names or alike:
            return sheet if sheet in names else alike[0]
    elif 1 <= (position := 1 if sheet is None else sheet) <= len(names):
        return names[position - 1]
    raise InputError(f'{path.name}: no sheet "{sheet}". Its sheets are: {", ".join(names)}.')


@contextmanager
def _opened(path: Path) -> Iterator[tuple[fastexcel.ExcelReader, dict[str, packed.Faults]]]:
    """The parser, and by sheet the faulty cells of an ods file, which it takes in all at once."""
    limits.checked_size(path, limits.WORKBOOK_BYTES)
    try:
        surveyed = {}
        if _is_zipped(path):
            with zipfile.ZipFile(path) as archive:
                packed.check_archive(archive, path.name)
                if "content.xml" in archive.namelist():
                    surveyed = packed.survey_open_document(archive, path.name)
        # From bytes, so that the format is told by the content and not by the name.
        yield fastexcel.read_excel(path.read_bytes()), surveyed
    except InputError:
        raise
    except _DAMAGE as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{path.name}: cannot be read as a workbook ({cause}). If it has a password, remove "
            "it; otherwise save it again as xlsx or CSV."
        ) from None
