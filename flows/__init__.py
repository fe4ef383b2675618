"""All that touches the outside: files, Prefect, the result store, reports, the command."""

__all__: list[str] = []
