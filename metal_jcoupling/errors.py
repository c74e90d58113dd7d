"""The package's one error and one warning."""

from __future__ import annotations

import difflib
import inspect
import logging
import os
import sys
import warnings
from collections.abc import Iterable

_MOST_NAMES_LISTED = 12


class JCouplingError(ValueError):
    """Bad input or a failed solve. The message names the cause and the remedy."""


class JCouplingWarning(UserWarning):
    """A result that may not mean what it seems to."""


class _ShowCaptured(logging.Handler):
    """Importing Metal sends all warnings to a logger that prints nothing. This prints ours, and no others."""

    def emit(self, record: logging.LogRecord) -> None:
        others = (*logging.getLogger(record.name).handlers, *logging.getLogger().handlers)
        shown = any(
            getattr(each, "stream", self) in (sys.stdout, sys.stderr) and each.level <= record.levelno
            for each in others
        )
        if not shown and JCouplingWarning.__name__ in record.getMessage():
            print(record.getMessage().rstrip(), file=sys.stderr)


_SHOW_CAPTURED = _ShowCaptured()


def warn(message: str) -> None:
    """Raise a JCouplingWarning that points at the caller's line, not at ours."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    logging.getLogger("py.warnings").addHandler(_SHOW_CAPTURED)
    warnings.warn(message, JCouplingWarning, stacklevel=level)


def unknown_name(kind: str, name: object, known: Iterable[object]) -> JCouplingError:
    """The error for a name that is not among `known`, with the nearest one."""
    names = [str(each) for each in known]
    by_lower_case = {each.lower(): each for each in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.4)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names[:_MOST_NAMES_LISTED]) + (", ..." if len(names) > _MOST_NAMES_LISTED else "")
    return JCouplingError(
        f"Unknown {kind} {name!r}.{hint} " + (f"Choose from: {listed}." if names else "There is none.")
    )
