"""The risk of the book as a whole."""

__all__: list[str] = []
