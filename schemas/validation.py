"""Run a Pandera schema in full."""

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context


def validated(
    schema: pa.DataFrameSchema | type[pa.DataFrameModel], frame: pl.DataFrame, lazy: bool = False
) -> pl.DataFrame:
    """The frame, once it has passed. Pandera's environment variables cannot switch this off."""
    with config_context(True, ValidationDepth.SCHEMA_AND_DATA):
        schema.validate(frame, lazy=lazy)
    return frame
