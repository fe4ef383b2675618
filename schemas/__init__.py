"""What data looks like: the valuation file, the inputs and the result tables."""

__all__: list[str] = []
