"""Run a program into a log, and leave none of its processes behind."""

from __future__ import annotations

import contextlib
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import psutil

from ...errors import JCouplingError

_POLL_SECONDS = 0.2
_GRACE_SECONDS = 3.0
_LINES_SHOWN = 15


def run_logged(
    command: Sequence[str], log: Path, watch: Callable[[str], object], environment: Mapping[str, str] | None = None
) -> int:
    """Run `command` in the log's folder and return its exit status. `watch` gets the new lines at each poll."""
    with open(log, "wb") as sink, open(log, "rb") as source:
        try:
            child = subprocess.Popen(
                command, cwd=log.parent, env=environment, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink
            )
        except OSError as error:
            raise JCouplingError(f"Cannot start {command[0]}: {error.strerror}. Check its path and rights.") from error
        # MPI launchers put their ranks in sessions of their own, so a signal to the group would miss them.
        family: set[psutil.Process] = set()
        unfinished = b""
        try:
            while True:
                family |= _family(child)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.wait(_POLL_SECONDS)
                lines, _, unfinished = (unfinished + source.read()).rpartition(b"\n")
                watch(lines.decode(errors="replace"))
                if child.returncode is not None:
                    return child.returncode
        finally:
            _end(family | _family(child))
            child.wait()


def log_end(log: Path) -> str:
    lines = [line.rstrip() for line in log.read_text(encoding="utf-8", errors="replace").splitlines() if line.strip()]
    return "\n".join("    " + line[:300] for line in lines[-_LINES_SHOWN:]) or "    (it is empty)"


def _family(child: subprocess.Popen) -> set[psutil.Process]:
    if child.returncode is None:
        with contextlib.suppress(psutil.Error):
            head = psutil.Process(child.pid)
            return {head, *head.children(recursive=True)}
    return set()


def _end(processes: set[psutil.Process]) -> None:
    """Ask first, so that srun or mpirun can end the ranks on other nodes."""
    alive = [process for process in processes if process.is_running()]
    try:
        for process in alive:
            with contextlib.suppress(psutil.Error):
                process.terminate()
        _, alive = psutil.wait_procs(alive, timeout=_GRACE_SECONDS)
    finally:  # a second Ctrl-C skips the wait
        for process in alive:
            with contextlib.suppress(psutil.Error):
                process.kill()
