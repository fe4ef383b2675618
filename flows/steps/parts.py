"""Read back the parts that a draft's batches have written."""

from pathlib import Path

import polars as pl

from flows.store.parts import scan_part, stack


def scan_parts(folder: Path, table: str) -> pl.LazyFrame:
    """In the order of their numbers, so that totals do not depend on which finished first."""
    parts = (folder / table).glob("part-*.parquet")
    ordered = sorted(parts, key=lambda path: [int(n) for n in path.stem.split("-")[1:]])
    return stack([scan_part(path) for path in ordered])
