"""The width of the gap or the metal beside each edge, which sets how fine the mesh is. Lengths in micrometres."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry import MultiPolygon

from ...layout.model import Block
from .outline import SNAP, UM, turns

_CORNER = np.radians(50)
_NARROWEST = 0.5  # a sliver below this is meshed as if it were this wide
_SAMPLE_SPACING = 40.0
_PINCH = 6  # widths: the length of edge below which a narrow place is of no account


def edge_samples(metal: MultiPolygon, box: Block, widest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points along the free edges of the metal, the local width at each, and the length of edge that it stands for.

    The convex corners are among the points, with no length.
    """
    rings = [np.array(ring.coords)[:-1] for ring in shapely.get_rings(shapely.get_parts(metal))]
    if not rings:
        return np.empty((0, 2)), np.empty(0), np.empty(0)
    start = np.concatenate(rings)
    end = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
    convex = np.concatenate([turns(ring) > _CORNER for ring in rings])
    length = np.linalg.norm(end - start, axis=1)
    walls = np.array([box.x, box.y]).T / UM
    free = ~(np.abs((start + end)[:, None] / 2 - walls) < SNAP).any(axis=(1, 2))

    counts = np.where(free, np.ceil(length / _SAMPLE_SPACING).astype(int), 0)
    side = np.repeat(np.arange(len(start)), counts)
    place = (np.arange(len(side)) - (np.cumsum(counts) - counts)[side] + 0.5) / counts[side]
    points = start[side] + place[:, None] * (end - start)[side]
    reach = (end - start)[side, ::-1] * (1, -1) / length[side, None] * widest

    # The local width is how far a line across the edge runs before it meets another one.
    sides = shapely.linestrings(np.stack([start, end], axis=1))
    rays = shapely.linestrings(np.stack([points - reach, points + reach], axis=1))
    ray, hit = shapely.STRtree(sides).query(rays, predicate="intersects")
    apart = shapely.distance(sides[side[ray]], sides[hit]) > SNAP  # near a sharp tip, its two sides do not count
    ray, hit = ray[apart], hit[apart]
    widths = np.full(len(points), widest)
    np.minimum.at(widths, ray, shapely.distance(shapely.points(points[ray]), sides[hit]))
    widths = np.maximum(widths, _NARROWEST)

    last = np.cumsum(counts) - 1
    previous = np.concatenate([np.roll(each, 1) for each in np.split(np.arange(len(start)), _ring_starts(rings))])
    corner = np.flatnonzero(convex & free & free[previous])
    corner_widths = np.minimum(widths[last[corner] - counts[corner] + 1], widths[last[previous[corner]]])
    stretches = np.concatenate([length[side] / counts[side], np.zeros(len(corner))])
    return np.concatenate([points, start[corner]]), np.concatenate([widths, corner_widths]), stretches


def narrow_width(widths: np.ndarray, stretches: np.ndarray, share_passed_over: float) -> float:
    """The least width that is more than a chance pinch, leaving aside a share of the edges' length."""
    order = np.argsort(widths)
    so_far = np.cumsum(stretches[order])
    counts = (so_far >= share_passed_over * so_far[-1]) & (
        so_far >= np.minimum(_PINCH * widths[order], so_far[-1] / 10)
    )
    return float(widths[order][counts.argmax()])


def _ring_starts(rings: list[np.ndarray]) -> np.ndarray:
    return np.cumsum([len(ring) for ring in rings])[:-1]
