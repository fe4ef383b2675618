"""Delimited text, streamed in blocks. No line is lost, padded or merged without a fault."""

import codecs
import csv
import gzip
import io
import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from flows.files import limits, text
from flows.policies.tables import FAULT, ROW, cell
from schemas.errors import InputError

BLOCK = 8 * limits.MB
# How many lines a quoted cell may span.
_LONGEST_CELL = 200
SPACES = " "


def _open(path: Path) -> io.BufferedIOBase:
    with path.open("rb") as stream:
        zipped = stream.read(2) == b"\x1f\x8b"
    return gzip.open(path) if zipped else path.open("rb")


def find_encoding(path: Path, name: str, stated: str | None) -> str:
    """What the file marks, else what the user states, else UTF-8 if all of it is."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with _open(path) as stream:
        if known := text.evident_encoding(stream.read(400)) or stated:
            return known
        stream.seek(0)
        try:
            while block := stream.read(BLOCK):
                _check_text(b"\0" not in block, stream.tell(), name)
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return text.FALLBACK
    return "utf-8"


def _check_text(is_text: bool, size: int, name: str) -> None:
    if not is_text:
        raise InputError(f"{name}: not delimited text, Parquet or a workbook. Save it as CSV.")
    if size > limits.POLICY_FILE_BYTES:
        raise InputError(f"{name}: unpacks to over {limits.in_units(limits.POLICY_FILE_BYTES)}.")


def blocks(path: Path, name: str, encoding: str) -> Iterator[pl.DataFrame]:
    """The file's lines, as ROW and `line`."""
    row, size = 1, 0
    with io.TextIOWrapper(_open(path), encoding) as stream:  # type: ignore[type-var]
        while True:
            try:
                block = stream.read(BLOCK) + stream.readline(limits.RECORD_BYTES + 1)
            except UnicodeError:
                raise InputError(
                    f"{name}: not {encoding} text. Set encoding under [policies], as in "
                    'encoding = "cp1250", or save it as UTF-8.'
                ) from None
            if not block:
                return
            size += len(block)
            _check_text("\0" not in block, size, name)
            block = block.lstrip("\ufeff").rstrip("\x1a").removesuffix("\n")
            lines = pl.Series("line", [block]).str.split("\n").explode().fill_null("")
            if (too_long := lines.str.len_bytes() > limits.RECORD_BYTES).any():
                raise InputError(
                    f"{name}: row {row + too_long.arg_true()[0]:,} is longer than the limit of "
                    f"{limits.in_units(limits.RECORD_BYTES)}."
                )
            yield lines.to_frame().with_columns(pl.int_range(row, row + len(lines)).alias(ROW))
            row += len(lines)


def split(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The cells of the record that starts on the first line, and how many lines it takes.

    That is 0 where a quote is left open. The cells are then those of the first line.
    """
    if separator == SPACES:
        lines = [line.strip() for line in lines]
    if '"' not in lines[0] and separator != SPACES:
        return lines[0].split(separator), 1
    for strict in (True, False):
        # Leniently, "Big" Joe is one cell, but only a line by itself is read so.
        some = lines if strict else [lines[0], ""]
        reader = csv.reader(
            (line + "\n" for line in some),
            delimiter=separator,
            skipinitialspace=True,
            strict=strict,
        )
        try:
            cells = next(reader)
        except csv.Error:
            continue
        if strict or reader.line_num == 1:
            return cells, reader.line_num
    return lines[0].split(separator), 0


def records(lines: Iterator[pl.DataFrame], separator: str, width: int) -> Iterator[pl.DataFrame]:
    """Blocks of `width` cells, ROW and FAULT."""
    block = next(lines, None)
    while block is not None:
        following = next(lines, None)
        # A quoted cell may run on into the next block.
        ahead = [] if following is None else following["line"].head(_LONGEST_CELL).to_list()
        rows, overrun = _split_block(block, ahead, separator, width)
        yield rows
        block = None if following is None else following.slice(overrun)


def _split_block(
    block: pl.DataFrame, ahead: list[str], separator: str, width: int
) -> tuple[pl.DataFrame, int]:
    """Polars splits the lines that are beyond doubt, and Python the few others."""
    schema = dict.fromkeys(map(cell, range(width)), pl.String)
    regular = _is_regular(block["line"], separator, width)
    odd, taken, free = [], [], 0
    if not regular.all():
        lines, first = block["line"].to_list() + ahead, block[ROW][0]
        for at in (~regular).arg_true():
            if at >= free:
                spanned = _LONGEST_CELL if '"' in lines[at] else 1
                cells, length, fault = _odd_record(lines[at : at + spanned], separator, width)
                odd.append([*cells, first + at, fault])
                free = at + length
                taken += range(at + 1, min(free, block.height))
        block = block.filter(regular.scatter(taken, False) if taken else regular)
    parts = [pl.DataFrame(odd, {**schema, ROW: pl.Int64, FAULT: pl.String}, orient="row")]
    if block.height:
        data = io.BytesIO()
        block.select("line").write_csv(data, include_header=False, quote_style="never")
        parsed = pl.read_csv(data.getvalue(), has_header=False, separator=separator, schema=schema)
        parts.append(parsed.with_columns(block[ROW], pl.lit(None, pl.String).alias(FAULT)))
    rows = pl.concat(parts)
    return rows.sort(ROW) if odd else rows, max(0, free - len(regular))


def _is_regular(lines: pl.Series, separator: str, width: int) -> pl.Series:
    if separator == SPACES or width == 1:
        return lines.is_null()
    if not lines.str.contains('"', literal=True).any():
        return lines.str.count_matches(separator, literal=True) == width - 1
    mark = rf"\x{ord(separator):02x}"
    one = rf'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    return lines.str.contains(rf"^{one}(?:{mark}{one}){{{width - 1}}}$")


def _odd_record(
    lines: list[str], separator: str, width: int
) -> tuple[list[str | None], int, str | None]:
    cells, length = split(lines, separator)
    # Two stray quotes would otherwise swallow the policies between them.
    whole_rows = sum(line.count(separator) >= width - 1 for line in lines[:length])
    if length > 1 and (len(cells) != width or whole_rows > 1):
        cells, length = lines[0].split(separator), 0
    fault = None
    if length == 0:
        fault = "a quote is opened and not closed"
    elif len(cells) != width and not re.fullmatch(r"[-=_+\s]*", "".join(cells)):
        fault = f"has {len(cells)} cells where the header has {width}"
        if len(cells) > width:
            fault += f'. Put quotes round a cell that contains "{separator}"'
    kept: list[str | None] = [text or None for text in cells[:width]]
    return kept + [None] * (width - len(kept)), max(length, 1), fault
