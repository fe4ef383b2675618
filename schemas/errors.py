"""The error for input that is at fault."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


class InputError(ValueError):
    """The input cannot be used. The message names the place, the cause and the remedy."""

    # Every problem, when `hattendorf.value` refuses a frame because of its rows.
    rejects: "pl.DataFrame | None" = None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    choices = list(known)
    if nearest := get_close_matches(word.lower(), choices, n=1):
        return f'Did you mean "{nearest[0]}"?'
    return f"Known: {', '.join(choices) or 'none'}."
