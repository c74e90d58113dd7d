"""What a saved analysis holds beside Z."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import JCouplingError, warn
from ..impedance.storage import read_archive, write_archive
from ..report import export
from ..report.result import Result
from ..version import __version__
from .qubits import Junction
from .source import ImpedanceSource

_VERSION = 1
_RECORDED_PACKAGES = ("quantum-metal", "qiskit-metal", "numpy", "scipy", "scikit-rf", "palace-solver")
_SAME_J = 1e-6  # relative


def write(path: str | os.PathLike, source: ImpedanceSource, setup: Mapping[str, Any], result: Result | None) -> Path:
    assert source.solution is not None
    content = {
        "version": _VERSION,
        "versions": _versions(),
        "setup": setup,
        "renderer": source.renderer_name,
        "sim_setup": export.jsonable(source.solved_with),
        "junctions": None if source.junctions is None else [asdict(junction) for junction in source.junctions],
        "results": None if result is None else export.as_dict(result, with_zz=result.zz_is_at_hand),
    }
    write_archive(path, source.solution, {"analysis": content})
    return Path(path)


def read(path: str | os.PathLike) -> tuple[ImpedanceSource, dict[str, Any], pd.DataFrame | None]:
    """Z with its origin, the setup, and the saved J in MHz if the analysis had been run."""
    solution, extra = read_archive(path)
    if "analysis" not in extra:  # a point of a geometry sweep, or an entry of the cache
        return ImpedanceSource(solution), {}, None
    try:
        content = extra["analysis"]
        if content["version"] > _VERSION:
            raise JCouplingError(f"{path} was saved by a newer metal-jcoupling. Upgrade to read it.")
        source = ImpedanceSource(solution, content["sim_setup"])
        source.renderer_name = content["renderer"]
        if content["junctions"] is not None:
            source.junctions = tuple(Junction(**junction) for junction in content["junctions"])
        j_mhz = pd.DataFrame(content["results"]["j_MHz"], dtype=float) if content["results"] else None
        return source, dict(content["setup"]), j_mhz
    except (KeyError, TypeError):
        raise JCouplingError(f"{path} is damaged: part of the analysis is missing. Save it again.") from None


def check_unchanged(saved: pd.DataFrame, now: pd.DataFrame, path: str | os.PathLike) -> None:
    """Results are worked out afresh on loading, so a later version of the package may give others."""
    before = saved.reindex_like(now).to_numpy()
    if not np.allclose(before, now, rtol=_SAME_J, atol=1e-9):
        warn(
            f"J from the Z and the setup in {path} differs from the J that was saved there, by up to "
            f"{np.abs(before - now.to_numpy()).max():.3g} MHz. The values now shown are version {__version__}'s."
        )


def _versions() -> dict[str, str]:
    versions = {"metal-jcoupling": __version__}
    for package in _RECORDED_PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return versions
