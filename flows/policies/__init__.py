"""Policy files as actuaries have them, read into validated batches."""

from flows.policies.batch import Batch, read_batch
from flows.policies.extract import Extract
from flows.policies.opening import open_extract

__all__ = ["Batch", "Extract", "open_extract", "read_batch"]
