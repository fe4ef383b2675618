"""The mathematics: frames and arrays in, frames and arrays out."""

__all__: list[str] = []
