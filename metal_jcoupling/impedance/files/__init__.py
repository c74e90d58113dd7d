"""Z from the files that other programs write. docs/file-formats.md describes each."""

from .reader import read_file
from .touchstone import write_touchstone

__all__ = ["read_file", "write_touchstone"]
