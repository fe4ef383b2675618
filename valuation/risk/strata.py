"""Reduce any number of lives to a few hundred that stand for them.

Lives are compared by the two-point loss that has their variance and third moment: the `jump`
between its points, and its `shape`. Those that matter most stand only for themselves. The choice
depends on the figures alone, never on the order of the rows.
"""

from collections.abc import Callable, Iterable

import polars as pl

# So many lives with the largest jumps are merged only with their equals.
_KEPT_APART = 20_000
_EQUAL, _NEAR_IN_JUMP, _NEAR_IN_SHAPE = 1e-10, 0.004, 0.2

_VARIANCE, _THIRD = pl.col("variance"), pl.col("third_moment")
_JUMP = ((_THIRD / _VARIANCE) ** 2 + 4 * _VARIANCE).sqrt()
_SHAPE = (_THIRD / _VARIANCE / _VARIANCE.sqrt()).arcsinh()
_LIFE = ("unit", "variance", "third_moment", "jump", "shape")


def tabulate(lives: Callable[[], Iterable[pl.DataFrame]]) -> pl.DataFrame:
    """Cells of very similar lives, each with one of them, in memory that the book does not set.

    The frames have `unit`, `copies`, and the `variance` and `third_moment` of one copy.
    A cell has its `total` variance, and its `moment`: the sum of variance times jump.
    """
    largest = pl.Series([], dtype=pl.Float64)
    for frame in lives():
        jumps = frame.filter(_VARIANCE > 0).select(_JUMP).to_series()
        largest = pl.concat([largest, jumps]).top_k(_KEPT_APART)
    apart = pl.col("jump") > (largest.min() if len(largest) == _KEPT_APART else 0)

    def key(value: pl.Expr, near: float) -> pl.Expr:
        return (value / pl.when(apart).then(_EQUAL).otherwise(near)).round().cast(pl.Int64)

    total = _VARIANCE * pl.col("copies")
    cells: list[pl.LazyFrame] = []
    for frame in lives():
        described = (
            frame.lazy()
            .filter(total > 0)
            .with_columns(jump=_JUMP, shape=_SHAPE)
            .select(
                *_LIFE,
                size=key(pl.col("jump").log(), _NEAR_IN_JUMP) * 2 + apart,
                form=key(pl.col("shape"), _NEAR_IN_SHAPE),
                total=total,
                moment=total * pl.col("jump"),
                draw=_VARIANCE.hash(),
            )
        )
        grouped = pl.concat([*cells, described]).group_by("size", "form")
        drawn = pl.col(*_LIFE, "draw").min_by("draw")
        merged = grouped.agg(drawn, pl.col("total", "moment").sum())
        cells = [merged.select(described.collect_schema().names()).collect().lazy()]
    return cells[0].sort("size", "form").drop("size", "form").collect()


def coarsen(cells: pl.DataFrame, most: int) -> pl.DataFrame:
    """At most so many cells: the weightiest as they are, and the others pooled."""
    if cells.height <= most:
        return cells
    # Roughly a cell's part in the fourth cumulant, the first that standing in can get wrong.
    ranked = cells.sort(pl.col("moment") * pl.col("jump"), descending=True, maintain_order=True)
    return pl.concat([ranked.head(most // 3), _pool(ranked.slice(most // 3), most * 2 // 3)])


def stand_ins(cells: pl.DataFrame) -> pl.DataFrame:
    """Each cell's `unit`, the `total` variance that it stands for, and its `weight`: the number
    of copies that give that variance, once its jump is made the cell's average.
    """
    stretch = pl.col("moment") / pl.col("total") / pl.col("jump")
    return cells.select("unit", "total", weight=pl.col("total") / (_VARIANCE * stretch**2))


def _pool(cells: pl.DataFrame, most: int) -> pl.DataFrame:
    width = 2 * _NEAR_IN_JUMP
    while True:
        size = (pl.col("jump").log() / width).floor().cast(pl.Int64)
        form = (pl.col("shape") / min(0.25 + 4 * width, 1 + width)).round().cast(pl.Int64)
        pool = size * 4096 + form
        if cells.select(pool.n_unique()).item() <= most:
            break
        width *= 1.4

    def off_centre(value: pl.Expr) -> pl.Expr:
        total = pl.col("total")
        return (value - ((value * total).sum() / total.sum()).over("pool")).abs()

    # Rounded, so that the last digits of a sum cannot decide between two lives.
    distance = (off_centre(pl.col("shape")) + off_centre(pl.col("jump").log())).round(6)
    pooled = (
        cells.with_columns(pool=pool)
        .sort(distance, "draw")
        .group_by("pool")
        .agg(pl.col(*_LIFE, "draw").first(), pl.col("total", "moment").sum())
    )
    return pooled.sort("pool").select(cells.columns)
