"""Batches of policies on two lives, or with states of their own. `price_book` is the way in."""

__all__: list[str] = []
