"""Pairs of triangles joined into quadrangles.

Along a line, triangles hold the magnetic field to a lower order than the electric one, which makes the inductance
several percent too low. Quadrangles hold both alike, with fewer unknowns.
"""

from __future__ import annotations

import numpy as np
import shapely

from .outline import SNAP

Cells = tuple[np.ndarray, np.ndarray]  # the corners, anticlockwise, and for each cell a triangle that lies in it

_MOST_SKEW = np.radians(60)  # of a corner, from a right angle


def join_pairs(nodes: np.ndarray, triangles: np.ndarray, attributes: np.ndarray, lines: np.ndarray) -> list[Cells]:
    """The triangles that are left, and the quadrangles, squarest first.

    A pair has equal columns in `attributes`, and the side between them does not lie on one of the `lines`.
    """
    turned = np.concatenate([np.roll(triangles, k, axis=1) for k in range(3)])
    side = np.sort(turned[:, :2], axis=1) @ (len(nodes), 1)
    order = np.argsort(side, kind="stable")
    shared = np.flatnonzero(np.diff(side[order]) == 0)
    a, b = order[shared], order[shared + 1]
    quadrangles = np.column_stack([turned[a, 1:], turned[b, 1:]])
    pairs = np.column_stack([a, b]) % len(triangles)

    corners = nodes[quadrangles] @ (1, 1j)
    sides = np.roll(corners, -1, axis=1) - corners
    skew = abs(np.angle(sides / np.roll(sides, 1, axis=1)) - np.pi / 2).max(axis=1)
    middles = shapely.points(nodes[turned[a, :2]].mean(axis=1))
    skew[shapely.STRtree(shapely.linestrings(lines)).query(middles, predicate="dwithin", distance=SNAP)[0]] = np.inf
    skew[(attributes[:, pairs[:, 0]] != attributes[:, pairs[:, 1]]).any(axis=0)] = np.inf

    joined, is_free = [], np.ones(len(triangles), dtype=bool)
    for k in np.argsort(skew, kind="stable")[: (skew < _MOST_SKEW).sum()]:
        if is_free[pairs[k]].all():
            is_free[pairs[k]] = False
            joined.append(k)
    return [(triangles[is_free], np.flatnonzero(is_free)), (quadrangles[joined], pairs[joined, 0])]
