"""The whole command, in its own process: against plain Polars, its imports, itself and Prefect."""

import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from os import environ
from pathlib import Path

from benchmarks.measure import HATTENDORF, Ratio, Usage, in_turn, process

# Reads the book and writes as many columns, of the same types and as hard to compress.
READ_AND_WRITE = """
import sys, polars as pl
size = pl.coalesce("sum_assured", "annuity") * (1 + pl.int_range(pl.len()) * 1e-9)
figures = {f"figure_{n}": size * (1 + n / 7) for n in range(7)}
pl.scan_parquet(sys.argv[1]).with_columns(
    basis=pl.lit("statutory"), **figures, exponential_reserve=pl.lit(None, pl.Float64)
).sink_parquet(sys.argv[2], compression="snappy")
"""
IMPORTS = "import numba, numpy, pandera.polars, polars, pydantic"


def write_book(folder: Path, policies: int) -> Path:
    """The example's mix. `one.toml` has its first basis and normal capital, and `full.toml` adds
    the full distribution. `valuation.toml` has both bases.
    """
    book = folder / str(policies)
    if not book.exists():
        process([*HATTENDORF, "init", book, "--policies", policies])
        first_basis = (book / "valuation.toml").read_text().partition("[basis.best_estimate]")[0]
        (book / "full.toml").write_text(first_basis)
        (book / "one.toml").write_text(first_basis + "[capital]\nfull_distribution = false\n")
    return book


def run(file: Path, environment: Mapping[str, str] | None = None) -> Usage:
    results = file.parent / "results"
    usage = process([*HATTENDORF, "run", file, "--results", results], environment)
    shutil.rmtree(results)
    return usage


def on_the_example(folder: Path) -> Iterator[Ratio]:
    file, cache = (
        write_book(folder, 3_000) / "valuation.toml",
        {"NUMBA_CACHE_DIR": f"{folder}/cache"},
    )
    first = run(file, cache)
    warm, imports = in_turn(
        lambda: run(file, cache), lambda: process([sys.executable, "-c", IMPORTS]), repeats=7
    )
    yield Ratio("The example against its imports", warm.seconds, imports.seconds, at_most=2)
    yield Ratio("Its first run, which compiles, against a later one", first.seconds, warm.seconds)


def at_scale(folder: Path) -> Iterator[Ratio]:
    one, ten = write_book(folder, 1_000_000), write_book(folder, 10_000_000)
    run(one / "valuation.toml")  # compiles
    script = [sys.executable, "-c", READ_AND_WRITE, ten / "inforce.parquet", folder / "out.parquet"]
    small, full, both, large, polars = in_turn(
        lambda: run(one / "one.toml"),
        lambda: run(one / "full.toml"),
        lambda: run(one / "valuation.toml"),
        lambda: run(ten / "one.toml"),
        lambda: process(script),
    )
    yield Ratio("Ten million against Polars alone", large.seconds, polars.seconds, at_most=3)
    yield Ratio("Ten million against one million", large.seconds, small.seconds, at_most=11)
    yield Ratio("The same, peak memory", large.gigabytes, small.gigabytes, "GB", at_most=1.5)
    yield Ratio("Peak memory against the limit", large.gigabytes, 2, "GB", at_most=1)
    yield Ratio("One million with the full distribution", full.seconds, small.seconds, at_most=3)
    yield Ratio("One million on both bases, with it", both.seconds, small.seconds)


def as_a_flow(folder: Path) -> Iterator[Ratio]:
    file = write_book(folder, 10_000_000) / "one.toml"
    with _prefect_server(folder) as configured:
        flow, plain = in_turn(lambda: run(file, configured), lambda: run(file))
    yield Ratio("Ten million as a Prefect flow", flow.seconds, plain.seconds, at_most=1.25)


@contextmanager
def _prefect_server(folder: Path) -> Iterator[dict[str, str]]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    settings = {
        "PREFECT_HOME": str(folder / "prefect"),
        "PREFECT_API_URL": f"http://127.0.0.1:{port}/api",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
    }
    words = [sys.executable, "-m", "prefect", "server", "start", "--port", str(port), "--no-ui"]
    server = subprocess.Popen(words, env=environ | settings, stdout=subprocess.DEVNULL)
    try:
        for _ in range(120):
            time.sleep(1)
            with suppress(OSError), urllib.request.urlopen(f"{settings['PREFECT_API_URL']}/health"):
                break
        yield settings
    finally:
        server.terminate()
        server.wait()
