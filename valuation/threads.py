"""Run numbered pieces of work side by side."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Result = TypeVar("Result")


@contextmanager
def side_by_side(
    work: Callable[[int], Result], pieces: int, threads: int
) -> Iterator[Iterator[Result]]:
    """The pieces' results in order. On leaving, those begun are finished and the rest dropped.

    Work keeps only a little ahead of the reader, so that results do not pile up in memory.
    """
    waiting: deque[Future[Result]] = deque()

    def results() -> Iterator[Result]:
        for number in range(pieces + 2 * threads):
            if number < pieces:
                waiting.append(pool.submit(work, number))
            if number >= 2 * threads:
                yield waiting.popleft().result()

    pool = ThreadPoolExecutor(threads)
    try:
        yield results()
    finally:
        pool.shutdown(cancel_futures=True)
