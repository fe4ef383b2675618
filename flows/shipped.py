"""Where the example and the built-in tables are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

# A wheel carries data/ inside this package; a checkout has it alongside.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
