"""A mesh of prisms and bricks: one plane mesh, repeated at every height. Lengths are in micrometres."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .quadrangles import Cells

_GMSH_TYPES = {3: 2, 4: 3, 6: 6, 8: 5}  # by the number of corners: triangle, quadrangle, prism, brick


@dataclass(frozen=True, eq=False)
class PrismMesh:
    """Node i at height k has the number k * len(nodes) + i. An attribute is Palace's number for a region."""

    nodes: np.ndarray  # (nodes, 2)
    triangles: np.ndarray  # (triangles, 3), anticlockwise
    heights: np.ndarray
    materials: np.ndarray  # (layers, triangles): attributes
    flat: np.ndarray  # (heights, triangles): the attribute of each level face, or 0
    upright: np.ndarray  # rows of two nodes, a layer and the attribute of the face that stands on them
    floors: list[Cells]  # the triangles that stay so, and the quadrangles that pairs of them make

    @property
    def unknowns(self) -> int:
        triangles, quadrangles = (len(corners) for corners, _ in self.floors)
        return count_unknowns(len(self.nodes), triangles, quadrangles, len(self.heights) - 1)

    @property
    def boundary_attributes(self) -> set[int]:
        return {*np.unique(self.flat).tolist(), *np.unique(self.upright[:, 3]).tolist()} - {0}

    def write(self, path: Path) -> None:
        """As MSH 2.2, the version that Palace reads."""
        count = len(self.nodes)
        xyz = np.column_stack([np.tile(self.nodes, (len(self.heights), 1)), np.repeat(self.heights, count)])
        a, b, layer, attribute = self.upright.T
        faces = [(np.column_stack([a, b, b + count, a + count]) + count * layer[:, None], attribute)]
        cells = []
        for corners, own in self.floors:
            height, cell = np.nonzero(self.flat[:, own])
            faces.append((corners[cell] + count * height[:, None], self.flat[height, own[cell]]))
            floors = np.concatenate([corners + count * k for k in range(len(self.materials))])
            cells.append((np.hstack([floors, floors + count]), self.materials[:, own].ravel()))
        groups = faces + cells
        with open(path, "w", encoding="ascii", newline="\n") as file:
            file.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(xyz)}\n")
            np.savetxt(file, np.column_stack([1 + np.arange(len(xyz)), xyz]), "%d %.17g %.17g %.17g")
            file.write(f"$EndNodes\n$Elements\n{sum(len(corners) for corners, _ in groups)}\n")
            first = 1
            for corners, attributes in groups:
                numbers = first + np.arange(len(corners))
                header = np.broadcast_arrays(numbers, _GMSH_TYPES[corners.shape[1]], 2, attributes, attributes)
                np.savetxt(file, np.column_stack([*header, 1 + corners]), "%d")
                first += len(corners)
            file.write("$EndElements\n")


def count_unknowns(nodes: int, triangles: int, quadrangles: int, layers: int) -> int:
    """Of second-order edge elements, as Palace counts them."""
    edges = nodes + triangles + quadrangles - 1
    level, upright = 2 * (edges + triangles + 2 * quadrangles), nodes + edges + quadrangles
    return level * (2 * layers + 1) + upright * 2 * layers
