"""Writes that survive a kill, a full disk and a power cut."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

UNFINISHED = ".unfinished"


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    windows = os.name == "nt"
    if windows and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if windows else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems cannot sync a folder.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


@contextmanager
def staged(target: Path, content: bytes | memoryview, folder: Path) -> Iterator[Path]:
    """A file in `folder` that holds `content`, ready to be renamed to `target`."""
    file = folder / f".{secrets.token_hex(8)}{UNFINISHED}"
    try:
        try:
            file.write_bytes(content)
            sync(file)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(target)) from error
        yield file
    finally:
        file.unlink(missing_ok=True)


def write_whole(target: Path, content: bytes | memoryview) -> None:
    """Write a file so that readers see all of it or none."""
    with staged(target, content, target.parent) as file:
        file.replace(target)
