"""The mesh of the gaps. docs/planar.md explains its shape."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from itertools import chain

import numpy as np
import shapely
from scipy.optimize import brentq

from ...errors import JCouplingError
from ...layout.model import GRID, Layout
from .cells import Cells, Edge
from .levels import Level
from .outline import Outline, cross, dot, left_of
from .rim import Rim, sample_rim
from .sizing import SizeField
from .triangulation import TangledRim, inner_points, triangulate

_MOST_LAYERS = 5
_ATTEMPTS = 4


@dataclass(frozen=True)
class Mesh:
    """Counter-clockwise polygons: cell c has the vertices `corners[starts[c] : starts[c + 1]]`."""

    points: np.ndarray
    shifted: np.ndarray  # the points with every gap a little wider, which cancels the error of the edge layers
    corners: np.ndarray
    starts: np.ndarray
    parents: np.ndarray  # the coarse cell from which each cell was cut
    net: np.ndarray  # per point: the index of its net in the plane, GROUND, or IN_GAP

    @property
    def cell_count(self) -> int:
        return len(self.starts) - 1

    @property
    def cell_of_side(self) -> np.ndarray:
        """A side is an entry of `corners`: it runs from that vertex to the next one of its cell."""
        return np.repeat(np.arange(self.cell_count), np.diff(self.starts))

    @property
    def side_ends(self) -> np.ndarray:
        following = np.arange(len(self.corners)) + 1
        following[self.starts[1:] - 1] = self.starts[:-1]
        return self.corners[following]


IN_GAP, GROUND = -2, -1


def build_mesh(layout: Layout, level: Level) -> Mesh:
    bounds = (layout.box.x[0], layout.box.y[0], layout.box.x[1], layout.box.y[1])
    gaps = shapely.difference(shapely.box(*bounds), layout.planes[0].metal)
    parts = shapely.get_parts(shapely.simplify(gaps, 10 * GRID))
    parts = [part for part in parts if part.area > 5 * GRID * part.length]  # a thinner crack is a rounding error
    outline = Outline(parts, bounds)
    size = SizeField(outline, layout.ports, level)

    for _ in range(_ATTEMPTS):
        rim = sample_rim(outline, size, level.turn)
        # Rings may touch at a point.
        rim_points, vertex = np.unique(rim.points, axis=0, return_inverse=True)
        vertex = vertex.ravel().astype(np.int64)
        segments = np.stack([vertex, vertex[rim.following]], axis=1)
        points = np.concatenate([rim_points, inner_points(gaps, outline, rim, size, level.growth)])
        try:
            triangles = triangulate(points, segments)
            break
        except TangledRim:
            level = replace(level, turn=level.turn / 3)
    else:
        raise JCouplingError(
            "The planar solver cannot mesh this layout: its outlines come within nanometres of each other. "
            "Look for shapes that almost touch with jc.plot_layout(), and join or part them."
        )

    metal_widths = dict(zip(map(tuple, segments[~rim.on_wall].tolist()), rim.metal_width[~rim.on_wall]))
    cells = Cells(points, triangles, set(metal_widths))
    _cut_layers(cells, metal_widths, level)
    thicknesses = cells.thicknesses()
    cells.triangulate()
    points = np.array(cells.points).view(float).reshape(-1, 2)
    net = np.full(len(points), IN_GAP)
    net[vertex] = _ring_nets(layout, outline, rim)[rim.ring]
    sizes = [len(cell) for cell in cells.cells]
    mesh = Mesh(
        points,
        points,
        np.fromiter(chain.from_iterable(cells.cells), np.int64),
        np.cumsum([0, *sizes]),
        np.array(cells.parents),
        net,
    )
    return replace(mesh, shifted=_shifted(mesh, thicknesses, edge_shift(level.edge_fraction, level.layers), bounds))


def _cut_layers(cells: Cells, metal_widths: dict[Edge, float], level: Level) -> None:
    """Cut the level's layers, and more beside narrow metal, whose field falls off within its own width."""
    thickest = 2 * level.edge_fraction * (level.edge_fraction / (1 - level.edge_fraction)) ** (level.layers - 1)
    for layer in range(_MOST_LAYERS):
        if layer < level.layers:
            edges = list(metal_widths)
        else:
            edges = [edge for edge, depth in cells.thicknesses().items() if depth > thickest * metal_widths[edge]]
        if not edges:
            break
        cells.peel({vertex for edge in edges for vertex in edge}, level.edge_fraction)


def _ring_nets(layout: Layout, outline: Outline, rim: Rim) -> np.ndarray:
    nets = layout.planes[0].nets
    found = np.full(len(outline.ring_starts), GROUND)
    pieces, owner = shapely.get_parts([net.shape for net in nets], return_index=True)
    if len(pieces):
        middles = outline.point_at(outline.ring_starts + outline.lengths[outline.segment_at(outline.ring_starts)] / 2)
        rings, ring_piece = shapely.get_rings(pieces, return_index=True)
        nearest = shapely.STRtree(rings).query_nearest(shapely.points(middles), all_matches=False)[1]
        labels = np.array([GROUND if net.grounded else index for index, net in enumerate(nets)])
        found = labels[owner[ring_piece[nearest]]]
    found[rim.ring[rim.on_wall]] = GROUND
    return found


@cache
def edge_shift(fraction: float, layers: int) -> float:
    """By how many thicknesses of its outermost layer a slot must widen for the mesh to give its exact energy.

    The field of a slot from -1 to 1 goes as 1 / sqrt(1 - x^2), and has the logarithmic energy ln 2.
    """
    depths = 2 * fraction * (fraction / (1 - fraction)) ** np.arange(layers)

    def excess_energy(shift: float) -> float:
        half = np.append(1 - depths, 1 + shift * depths[-1])
        nodes = np.concatenate([-half[::-1], half])
        apart = abs(nodes[:, None] - nodes)
        primitive = apart**2 * (np.log(np.where(apart > 0, apart, 1)) - 1.5) / 2
        energy = np.diff(np.diff(primitive, axis=0), axis=1) / np.outer(np.diff(nodes), np.diff(nodes))
        return float(1 / np.linalg.inv(energy).sum() - np.log(2))

    return float(brentq(excess_energy, 0, 1))


def _shifted(mesh: Mesh, thicknesses: dict[Edge, float], ratio: float, bounds: tuple[float, ...]) -> np.ndarray:
    """Cells of constant field make a gap seem narrower by a fixed part of the edge layer. Move the metal back."""
    points = mesh.points
    if not thicknesses:
        return points
    tails, heads = np.array(list(thicknesses)).T
    depth = np.array(list(thicknesses.values())) * ratio
    along = points[heads] - points[tails]
    outward = -left_of(along / np.linalg.norm(along, axis=1, keepdims=True))

    normals, depths = np.zeros((2, *points.shape)), np.zeros((2, len(points)))
    for side, vertices in ((0, heads), (1, tails), (0, tails), (1, heads)):  # at a wall, one edge serves twice
        normals[side, vertices], depths[side, vertices] = outward, depth
    cosine = dot(normals[0], normals[1])
    mitre = (normals[0] + normals[1]) * (depths.mean(axis=0) / np.maximum(1 + cosine, 0.3))[:, None]
    skew = (normals[0] - normals[1]) * ((depths[0] - depths[1]) / 2 / np.maximum(1 - cosine, 1))[:, None]
    move = mitre + skew
    walls = np.reshape(bounds, (2, 2))
    move[(abs(points[:, None] - walls) < GRID).any(axis=1)] = 0

    def areas(at: np.ndarray) -> np.ndarray:
        origin = points[mesh.corners[mesh.starts[mesh.cell_of_side]]]
        return np.add.reduceat(cross(at[mesh.corners] - origin, at[mesh.side_ends] - origin), mesh.starts[:-1])

    least = areas(points) / 2
    while (crushed := areas(points + move) < least).any():
        move[mesh.corners[crushed[mesh.cell_of_side]]] /= 2
    return np.clip(points + move, *walls)
