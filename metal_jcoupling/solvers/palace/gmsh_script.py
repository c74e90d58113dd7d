"""Triangulate a rectangle along given lines: read plan.npz, and write triangles.npz.

This runs as a process of its own. gmsh keeps global state, takes over signals, cannot be interrupted and may crash,
and none of that should reach the user's notebook or their own gmsh session.
"""

from __future__ import annotations

import runpy
from pathlib import Path

import gmsh
import numpy as np


def _draw(segments: np.ndarray) -> None:
    geo = gmsh.model.geo
    vertices, ends = np.unique(segments.reshape(-1, 2), axis=0, return_inverse=True)
    for tag, (x, y) in enumerate(vertices, start=1):
        geo.addPoint(x, y, 0, tag=tag)
    lines = np.array([geo.addLine(a + 1, b + 1) for a, b in ends.reshape(-1, 2)])
    walls = np.array([vertices.min(axis=0), vertices.max(axis=0)])
    on_wall = (segments[:, None] == walls[:, None]).all(axis=2).any(axis=(1, 2))
    surface = geo.addPlaneSurface([geo.addCurveLoop(lines[on_wall], reorient=True)])
    for line in lines:
        geo.mesh.setTransfiniteCurve(line, 2)  # they come divided
    geo.synchronize()
    gmsh.model.mesh.embed(1, lines[~on_wall], 2, surface)


def main() -> None:
    SizeField = runpy.run_path(str(Path(__file__).with_name("sizes.py")))["SizeField"]  # the package takes long to load
    plan = dict(np.load("plan.npz"))
    gmsh.initialize(readConfigFiles=False)
    options = {
        "General.Verbosity": 3,
        "General.NumThreads": 1,  # the same mesh every time
        "Geometry.AutoCoherence": 0,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFromPoints": 0,
    }
    for name, value in options.items():
        gmsh.option.setNumber(name, value)
    _draw(plan["segments"])
    gmsh.model.mesh.generate(1)
    sizes = SizeField(plan["corners"], plan["edges"], plan["regions"], float(plan["growth"]))
    gmsh.model.mesh.setSizeCallback(lambda _dim, _tag, x, y, _z, _size: float(sizes(np.array([[x, y]]))[0]))
    gmsh.model.mesh.generate(2)

    tags, xyz, _ = gmsh.model.mesh.getNodes()
    index = np.zeros(int(tags.max()) + 1, dtype=np.int64)
    index[tags] = np.arange(len(tags))
    triangles = index[gmsh.model.mesh.getElementsByType(2)[1]]
    np.savez("triangles.npz", nodes=xyz.reshape(-1, 3)[:, :2], triangles=triangles.reshape(-1, 3))
    gmsh.finalize()


if __name__ == "__main__":
    main()
