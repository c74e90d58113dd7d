"""How large a triangle may be at each place. Lengths are in micrometres."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

_SOURCES_CONSULTED = 8
_PROBES = (1 - np.cos(np.linspace(0, np.pi, 17))) / 2  # along a segment; dense at its ends, where corners are
_OVERSIZE = 1.35
_FLATTEST = np.radians(150)
_MOST_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class SizeField:
    """The size grows linearly away from each corner, each edge and each region."""

    corners: np.ndarray  # rows of x, y and size
    edges: np.ndarray
    regions: np.ndarray  # rows of bounds and size
    growth: float

    @cached_property
    def _sources(self) -> list[tuple[cKDTree, np.ndarray]]:
        return [(cKDTree(rows[:, :2]), np.append(rows[:, 2], np.inf)) for rows in (self.corners, self.edges)]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        low, high, largest = np.hsplit(self.regions, [2, 4])
        outside = np.maximum(0, np.maximum(low - points[:, None], points[:, None] - high)).max(axis=2)
        size = (largest[:, 0] + self.growth * outside).min(axis=1)
        for tree, sizes in self._sources:
            distances, nearest = tree.query(points, _SOURCES_CONSULTED)
            size = np.minimum(size, (sizes[nearest] + self.growth * distances).min(axis=1))
        return size

    def divide(self, segments: np.ndarray) -> np.ndarray:
        """Cut (n, 2, 2) segments into pieces of about the size, so that lines side by side are cut abreast."""
        for _ in range(_MOST_ROUNDS):
            places = _places_abreast(segments)
            if np.isnan(places).all():
                places = self._places_by_size(segments)
            cut = ~np.isnan(places)
            if not cut.any():
                break
            start, end = segments[cut, 0], segments[cut, 1]
            middle = start + places[cut, None] * (end - start)
            segments = np.concatenate([segments[~cut], np.stack([start, middle], 1), np.stack([middle, end], 1)])
        return segments

    def _places_by_size(self, segments: np.ndarray) -> np.ndarray:
        """Where to cut the segments that are too long, or NaN. Of neighbours, one is cut and the rest follow it."""
        span = segments[:, 1] - segments[:, 0]
        length = np.linalg.norm(span, axis=1)
        density = np.tile(length / self(segments.mean(axis=1)), (len(_PROBES), 1))
        doubtful = density[0] > 0.4  # the rest are short enough wherever their corners are
        density[:, doubtful] = [length[doubtful] / self((segments[:, 0] + at * span)[doubtful]) for at in _PROBES]
        steps = (density[1:] + density[:-1]).T * np.diff(_PROBES) / 2
        counts = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
        places, waiting = np.full(len(segments), np.nan), counts[:, -1] < _OVERSIZE
        middles = cKDTree(segments.mean(axis=1))
        for k in np.argsort(-counts[:, -1], kind="stable"):
            if not waiting[k]:
                pieces = max(2, round(counts[k, -1]))
                places[k] = np.interp(counts[k, -1] * (pieces // 2) / pieces, counts[k], _PROBES)
                waiting[middles.query_ball_point(middles.data[k], length[k] / 4)] = True
        return places


def _places_abreast(segments: np.ndarray) -> np.ndarray:
    """Where to cut each segment so that no vertex beside it makes a flat triangle with it, or NaN.

    A thin triangle does no harm, but one with an angle near 180 degrees stiffens the field along its length.
    """
    vertices = np.unique(segments.reshape(-1, 2) @ (1, 1j))
    start, end = (segments @ (1, 1j)).T
    tree = cKDTree(np.column_stack([vertices.real, vertices.imag]))
    near = tree.query_ball_point(segments.mean(axis=1), np.abs(end - start) * 0.4999)
    segment = np.repeat(np.arange(len(near)), [len(each) for each in near])
    local = (vertices[np.concatenate(near).astype(int)] - start[segment]) / (end - start)[segment]
    flat = np.abs(np.angle(local / (local - 1))) > _FLATTEST
    segment, local = segment[flat], local[flat]
    order = np.lexsort((np.abs(local.real - 0.5), np.abs(local.imag).round(4)))  # the nearest line first
    chosen, first = np.unique(segment[order], return_index=True)
    places = np.full(len(segments), np.nan)
    places[chosen] = local.real[order][first]
    return places
