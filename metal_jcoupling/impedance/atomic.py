"""Write a file so that a reader sees all of it or none of it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import JCouplingError

PARTIAL_SUFFIX = ".partial"


@contextmanager
def replacing(path: str | os.PathLike) -> Iterator[BinaryIO]:
    """A binary stream that takes the place of `path` when the block ends well, and leaves no trace otherwise."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    partial = target.parent / f".{target.name[:40]}.{os.urandom(8).hex()}{PARTIAL_SUFFIX}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(partial, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise JCouplingError(f"Cannot write {path}: {error.strerror or error}. Choose another path.") from error
    finally:
        with suppress(OSError):
            partial.unlink()
