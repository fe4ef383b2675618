"""Ids that occur more than once, across all batches and files, in eight bytes a row."""

from collections.abc import Iterable

import numpy as np
import polars as pl


class IdHashes:
    """Equal hashes only nominate rows; `confirm` compares the ids themselves."""

    def __init__(self, rows: int) -> None:
        self._hashes = np.empty(rows, np.uint64)
        self._filled = 0

    def add(self, ids: pl.Series) -> None:
        hashes = hash_ids(ids.drop_nulls()).to_numpy()
        self._hashes[self._filled : self._filled + len(hashes)] = hashes
        self._filled += len(hashes)

    def repeated(self) -> pl.Series:
        hashes = self._hashes[: self._filled]
        hashes.sort()
        return pl.Series(hashes[1:][hashes[1:] == hashes[:-1]]).unique()


def hash_ids(ids: pl.Series) -> pl.Series:
    return ids.hash()


def confirm(batches: Iterable[pl.DataFrame], suspects: pl.Series) -> pl.DataFrame:
    """For every copy of an id: its `index`, the `copies`, and the `plan` and `row` of another.

    Each batch has `id`, `index`, `plan` and `row`.
    """
    rows = pl.concat(
        batch.filter(hash_ids(batch["id"]).is_in(suspects.implode())).drop_nulls("id")
        for batch in batches
    )
    copies = (
        rows.group_by("id")
        .agg(copies=pl.len(), first=pl.col("index").min(), last=pl.col("index").max())
        .filter(pl.col("copies") > 1)
    )
    other = pl.when(pl.col("index") == pl.col("first")).then("last").otherwise("first")
    return (
        rows.join(copies, on="id")
        .select("index", "copies", other=other)
        .join(rows.select("plan", "row", other="index"), on="other")
        .drop("other")
        .sort("index")
    )
