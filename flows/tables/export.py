"""The CSV and Excel downloads of mort.soa.org: XTbML laid out in rows."""

from itertools import pairwise

from flows.tables.cells import is_blank, read_numbers
from flows.tables.choices import plain
from flows.tables.points import NO_STEP, Point
from flows.tables.sheets import Row
from flows.tables.xtbml import Block, Document
from schemas.errors import InputError

_HEADER = "row column"


def parse_export(rows: list[Row]) -> Document | None:
    """The document, if the rows are such a download."""
    if not any(plain(cell) == "table identity" for row in rows[:20] for cell in row.cells[:3]):
        return None
    margin = min(next(n for n, cell in enumerate(row.cells) if cell) for row in rows)
    rows = [Row(row.number, row.cells[margin:]) for row in rows]
    labels = [plain(row.at(1)) for row in rows]
    if _HEADER not in labels or "table" not in labels:
        return None
    starts = [place for place, label in enumerate(labels) if label == "table"]
    fields = _fields(rows[: starts[0]])
    return Document(
        title=fields.get("table name", ""),
        identity=fields.get("table identity", ""),
        content=fields.get("content type", ""),
        description=fields.get("table description", ""),
        blocks=[_block(rows[start:end]) for start, end in pairwise([*starts, len(rows)])],
    )


def _fields(rows: list[Row]) -> dict[str, str]:
    return {plain(row.at(1)): row.at(2) for row in rows}


def _block(rows: list[Row]) -> Block:
    split = next((n for n, row in enumerate(rows) if plain(row.at(1)) == _HEADER), None)
    if split is None:
        raise InputError(f"the table that starts at row {rows[0].number} has no values.")
    header, fields = rows[split], _fields(rows[:split])
    axes = next((row.cells[1:] for row in rows[:split] if row.at(1).endswith("AxisName:")), [])
    axes = [axis for axis in axes if axis]
    places, cells = [], []
    for row in rows[split + 1 :]:
        for column, cell in enumerate(row.cells[1:], 2):
            if not is_blank(cell):
                step = _whole(header.at(column), row)
                places.append((row.number, _whole(row.at(1), row), step if axes[1:] else NO_STEP))
                cells.append((row.number, cell))
    points = [Point(*at, value) for at, value in zip(places, read_numbers(cells), strict=True)]
    return Block(
        fields.get("table description", ""), tuple(axes), fields.get("scaling factor", ""), points
    )


def _whole(label: str, row: Row) -> int:
    digits = label.removesuffix(".0")
    if not (digits.isdecimal() and len(digits) <= 4):
        raise InputError(
            f'row {row.number} has a value under or beside "{label[:40]}", '
            "which is not an age, a duration or a year."
        )
    return int(digits)
