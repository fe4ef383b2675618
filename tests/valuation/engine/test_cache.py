"""The kernels' cache, on a copy of the code and in processes of their own."""

import os
import shutil
import subprocess
import sys

import pytest

import schemas
import valuation

CALLEE = """
from valuation.engine.compiled import inner

@inner
def factor():
    return {}
"""
CALLER = """
from valuation.callee import factor
from valuation.engine.compiled import kernel

@kernel
def scaled(x):
    return factor() * x
"""
SHOW = "from valuation.caller import scaled as f; print(f({}), len(f.stats.cache_hits))"


@pytest.fixture
def call(tmp_path):
    """The kernel's answer, and whether it came from the cache."""
    for package in (schemas, valuation):
        unwanted = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package.__path__[0], tmp_path / package.__name__, ignore=unwanted)
    (tmp_path / "valuation/caller.py").write_text(CALLER)
    (tmp_path / "valuation/callee.py").write_text(CALLEE.format(2))
    variables = os.environ | {
        "PYTHONPATH": str(tmp_path),
        "NUMBA_CACHE_DIR": str(tmp_path / "kept"),
    }

    def run(argument):
        words = [sys.executable, "-B", "-c", SHOW.format(argument)]
        printed = subprocess.check_output(words, cwd=tmp_path, env=variables, text=True).split()
        return float(printed[0]), printed[1] == "1"

    return run


def test_a_kernel_is_reused_until_a_function_in_another_file_changes(call, tmp_path):
    assert [call(5), call(5)] == [(10, False), (10, True)]
    (tmp_path / "valuation/callee.py").write_text(CALLEE.format(3))
    assert call(5) == (15, False)


def test_code_saved_under_other_types_is_not_used(call, tmp_path):
    assert [call(5), call(2.25)] == [(10, False), (4.5, False)]
    for_integers, for_floats = sorted((tmp_path / "kept").rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert call(2.25) == (4.5, False)
