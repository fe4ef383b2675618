"""From a reference in the valuation file to a table, scale or curve."""

from collections.abc import Mapping
from pathlib import Path

from flows.tables.mortality import build_table
from flows.tables.published import mortality_of
from flows.tables.source import Loaded, open_source
from flows.tables.xtbml import parse_xtbml
from schemas.assumptions import MortalityTable
from schemas.table_entries import TableEntry


def load_table(
    reference: str, entries: Mapping[str, TableEntry], folder: Path
) -> Loaded[MortalityTable]:
    entry = entries.get(reference) or TableEntry(file=reference)
    source = open_source(entry.file, folder, entries)
    reading = mortality_of(parse_xtbml(source.data.decode("utf-8-sig")), entry)
    return source.loaded(build_table(reading, entry, source.shipped))
