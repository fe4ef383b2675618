"""The steps of a run. Each takes and returns paths and small summaries, never frames."""

__all__: list[str] = []
