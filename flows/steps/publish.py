"""Last step: write the manifest and make the run visible."""

import platform
import time
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from flows.kept_inputs import kept_inputs
from flows.steps.notes import input_notes
from flows.steps.read import Job
from flows.steps.tally import Tally
from schemas.manifest import Manifest

_PACKAGES = ("hattendorf", "polars", "pandera", "numpy", "numba", "pymort")


def publish(job: Job, tally: Tally, notes: Sequence[str], started: float) -> Path:
    """Returns the run's folder."""
    kept = kept_inputs(job.draft.folder)
    manifest = Manifest.model_validate(
        {
            **tally.totals,
            "valuation_date": kept.valuation.valuation_date,
            "rows_filtered": job.extract.rows_filtered,
            "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
            "inputs": job.inputs,
            "bases": list(kept.valuation.basis),
            "notes": [*notes, *input_notes(job.extract, kept, tally)],
            "seconds": time.time() - started,
        }
    )
    return job.draft.publish(manifest).folder
