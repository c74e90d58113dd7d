"""The planar solver: a full-wave integral equation for the electric field in the gaps. See docs/planar.md."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...impedance.solution import Solution
from ...layout.model import Layout
from ..job import Job
from .plan import make_plans

DEFAULT_SETUP: dict[str, Any] = {"accuracy": "standard", "compression": "auto"}

_USUAL_TOP_FREQUENCY = 10e9


def solve(job: Job) -> Solution:
    from .solver import solve_job  # Numba is slow to import, and a cached result does not need it

    return solve_job(job)


def estimate(job: Job) -> dict[str, Any]:
    """The size of the solve, from its mesh."""
    plan, _ = make_plans(job.layout, job.band[1], job.setup)
    return {"cells": plan.mesh.cell_count, "compressed": plan.compressed, "memory_GB": round(plan.memory / 1e9, 2)}


def mesh_lines(layout: Layout, setup: Mapping[str, Any]) -> np.ndarray:
    """The edges of the mesh, as (edges, 2, 2) in metres."""
    mesh = make_plans(layout, _USUAL_TOP_FREQUENCY, {**DEFAULT_SETUP, **setup})[0].mesh
    return mesh.points[np.unique(np.sort(np.stack([mesh.corners, mesh.side_ends], axis=1)), axis=0)]
