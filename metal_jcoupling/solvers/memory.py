"""How much memory a solve may use."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


def available_memory() -> float:
    """In bytes. A container or a Slurm job may be allowed less than the machine has free."""
    limits = [float(psutil.virtual_memory().available)]
    files = [_CGROUPS / "memory.max", _CGROUPS / "memory" / "memory.limit_in_bytes"]
    with suppress(OSError, StopIteration):
        own = next(line[4:] for line in Path("/proc/self/cgroup").read_text().splitlines() if line.startswith("0::/"))
        files += [_CGROUPS / group / "memory.max" for group in (Path(own), *Path(own).parents)]
    for file in files:
        with suppress(OSError, ValueError):  # no limit is written as "max"
            limits.append(float(file.read_text()))
    return min(limits)
