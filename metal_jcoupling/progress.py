"""One progress bar for notebooks and terminals."""

from __future__ import annotations

import warnings
from typing import Any

_QUIET_SECONDS = 2.0


def progress_bar(total: float | None, description: str, *, enabled: bool = True) -> Any:
    """A tqdm bar on stderr, to use in a `with` block. It appears only once the work proves long."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook with no ipywidgets falls back to the text bar
        from tqdm.auto import tqdm

    bar_format = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}" if total else "{desc}: {elapsed}{postfix}"
    return tqdm(
        total=total, desc=description, disable=not enabled, delay=_QUIET_SECONDS, leave=False, bar_format=bar_format
    )
