"""Which pieces of metal are one conductor, and what Q3D would call it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from shapely.geometry import MultiPolygon
from shapely.geometry.base import BaseGeometry

from .model import Block, Bond, Net, Point
from .outlines import TOUCHING
from .stack import Face


def find_nets(
    face: Face,
    metal: MultiPolygon,
    members: Sequence[tuple[str, BaseGeometry]],
    bonds: Sequence[Bond],
    box: Block,
    taken: set[str],
) -> tuple[Net, ...]:
    """The ground comes first. Another net is named after the first, in sorted order, of the `members` in it."""
    pieces = shapely.get_parts(metal)
    if not len(pieces):
        return ()
    wall = len(pieces)
    clearance = (shapely.bounds(pieces) - (box.x[0], box.y[0], box.x[1], box.y[1])) * (1, 1, -1, -1)
    links = [(piece, wall) for piece in np.flatnonzero((clearance.min(axis=1) < TOUCHING) | (face.z in box.z))]
    feet = _pieces_under(pieces, [shapely.Point(foot) for bond in bonds for foot in (bond.start, bond.end)])
    links += zip(feet[0::2], feet[1::2])
    ends = np.array(links, dtype=int).reshape(-1, 2).T
    _, labels = connected_components(coo_matrix((np.ones(len(links)), ends), shape=(wall + 1,) * 2), directed=False)

    joined: dict[int, list[str]] = {}
    under = _pieces_under(pieces, [outline.representative_point() for _, outline in members])
    for name, piece in sorted(zip((name for name, _ in members), under)):
        if piece >= 0:
            joined.setdefault(labels[piece], []).append(name)
    names = {label: own[0] for label, own in joined.items()}
    ground = f"ground_{face.name}_plane"
    if labels[wall] in labels[:wall]:
        names[labels[wall]] = ground
    elif face.has_ground:  # a chip that stands clear of the walls
        edge = shapely.intersection(pieces, face.area.exterior.buffer(TOUCHING))
        if shapely.area(edge).any():
            names[labels[shapely.area(edge).argmax()]] = ground

    nets = []
    for label in dict.fromkeys(labels[:wall]):
        shape = MultiPolygon(list(pieces[labels[:wall] == label]))
        name = unique_name(names.get(label, f"ground_{face.name}_island"), taken)
        nets.append(Net(name, shape, bool(label == labels[wall]), tuple(joined.get(label, ()))))
    return tuple(sorted(nets, key=lambda net: (net.name != ground, net.name)))


def nets_under(nets: Sequence[Net], area: BaseGeometry) -> set[str]:
    shapes = np.array([net.shape for net in nets], dtype=object)
    shapely.prepare(shapes)
    return {nets[k].name for k in np.flatnonzero(shapely.intersects(shapes, area))}


def net_at(nets: Sequence[Net], point: Point) -> str:
    """The net on whose edge a point lies."""
    spot = shapely.Point(point)
    touched = nets_under(nets, spot.buffer(TOUCHING, quad_segs=1))
    return touched.pop() if len(touched) == 1 else min(nets, key=lambda net: net.shape.distance(spot)).name


def unique_name(wanted: str, taken: set[str]) -> str:
    """`wanted`, numbered if need be. It is added to `taken`."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    taken.add(name)
    return name


def _pieces_under(pieces: np.ndarray, points: list[shapely.Point]) -> np.ndarray:
    """For each point, the index of its piece, or -1."""
    found = np.full(len(points), -1)
    if points:
        piece, point = shapely.STRtree(points).query(pieces, predicate="intersects")
        found[point] = piece
    return found
