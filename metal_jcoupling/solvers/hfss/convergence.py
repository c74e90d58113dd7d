"""How far HFSS's adaptive passes got, and the error in Z that they leave."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...impedance.model import PoleModel
from ...impedance.solution import ErrorProbe

_ROW = re.compile(r"^\s*(\d+)\s*\|\s*(\d+)\s*\|\s*([^|\s]*)", re.MULTILINE)
_VERDICT = re.compile(r"^\s*Converged\s*:\s*(Yes|No)", re.MULTILINE | re.IGNORECASE)
# The charge at a sheet's edge is singular, so the error in capacitance is taken to fall only as elements^(-2/3).
_ORDER = 2 / 3
_SLOWEST_RATIO = 0.9


@dataclass(frozen=True)
class Convergence:
    passes: tuple[int, ...]
    elements: tuple[int, ...]
    delta_s: tuple[float | None, ...]  # the first pass has none
    converged: bool


def read_convergence(text: str, adaptive: Mapping[str, Any]) -> Convergence | None:
    """From the text of ExportConvergence. None if it holds no passes."""
    rows = _ROW.findall(text)
    if not rows:
        return None
    delta_s = tuple(_number(delta) for _, _, delta in rows)
    if verdict := _VERDICT.search(text):
        converged = verdict[1].lower() == "yes"
    else:
        last = delta_s[-adaptive["min_converged"] :]
        converged = all(delta is not None and delta <= adaptive["max_delta_s"] for delta in last)
    return Convergence(tuple(int(row[0]) for row in rows), tuple(int(row[1]) for row in rows), delta_s, converged)


def convergence_warning(convergence: Convergence | None, adaptive: Mapping[str, Any]) -> str | None:
    if convergence is None:
        return "HFSS gave no convergence table, so it is not known whether the mesh converged. Check it in HFSS."
    if convergence.converged:
        return None
    last = convergence.delta_s[-1]
    return (
        f"HFSS did not converge in {convergence.passes[-1]} passes: the last change in S was "
        f"{'not measured' if last is None else f'{last:.2g}'}, and the target is {adaptive['max_delta_s']:g} on "
        f"{adaptive['min_converged']} passes in a row. J may be far off. Raise sim.setup.max_passes."
    )


def mesh_probe(model: PoleModel, frequency: float, change: np.ndarray, growth: float) -> ErrorProbe:
    """The probe for a `change` in Z, at one frequency, between the last mesh and one `growth` times smaller.

    Passes converge slowly, so the error is the sum of all the changes still to come, not the last one alone.
    """
    elastance = (2j * np.pi * frequency * (change + change.T) / 2).real
    ratio = min(growth**-_ORDER, _SLOWEST_RATIO)
    return ErrorProbe("HFSS mesh", replace(model, elastance=model.elastance + elastance), ratio / (1 - ratio))


def _number(text: str) -> float | None:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if np.isfinite(number) else None
