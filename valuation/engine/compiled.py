"""How kernels are compiled, and spread over the cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Records = NDArray[Any]
Record = Any

# Enough pieces to even out the threads, and few enough that starting one costs nothing.
_PIECES_PER_THREAD = 4
_SMALLEST_PIECE = 2_000


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk.

    No fast-math, so a policy's figures do not depend on its neighbours. No reference counting,
    which threads would fight over; callers therefore allocate every array.
    """
    options: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


def spread(work: Callable[[int, int], Result], bounds: Integers) -> list[Result]:
    """Call `work(first, stop)` on ranges of groups, whose members start at `bounds`.

    Plain threads rather than Numba's own pool, which may not be entered from two threads at once,
    as Prefect and Dask workers do. NUMBA_NUM_THREADS still sets their number.
    """
    threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    pieces = min(threads * _PIECES_PER_THREAD, 1 + int(bounds[-1]) // _SMALLEST_PIECE)
    if pieces == 1 or threads == 1:
        return [work(0, len(bounds) - 1)]
    cuts = np.unique(np.searchsorted(bounds, np.linspace(0, bounds[-1], pieces + 1))).tolist()
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda cut: work(*cut), pairwise(cuts)))
