"""The compiled kernels on disk.

Numba has no public way to do what is done here, so pyproject.toml caps its version.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core.caching import FunctionCache

import schemas
import valuation


@cache
def source_digest(*packages: ModuleType) -> str:
    """A hash of the packages' code, which can change under one version number."""
    hashed = hashlib.sha256()
    for package in packages:
        for source in sorted(Path(package.__path__[0]).rglob("*.py")):
            hashed.update(source.read_bytes())
    return hashed.hexdigest()


class KernelCache(FunctionCache):
    """Numba's own watches only the kernel's file, so after an upgrade it would go on serving a
    kernel whose callee or constants have changed. This one watches all that a kernel can use.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._version += source_digest(schemas, valuation)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Without starting the compiler, which takes most of a second and is not needed to load."""
        with self._guard_against_spurious_io_errors():
            found = self._load_overload(sig, target_context)
            # Two processes that save at once can leave one's code under the other's types.
            return found if found and found.signature.args == sig else None
