"""How large a cell may be at each point: small at corners and ports, and growing away from them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...layout.model import Sheet
from .levels import Level
from .outline import Outline, left_of

_CORNER = np.radians(35)  # a gentler kink hardly disturbs the field
_NARROWEST = 0.2e-6
_HOLLOW_CORNER_FACTOR = 2.5  # the field vanishes in a hollow corner of the metal, and diverges at a jutting one
_NEIGHBOURS = 8


class SizeField:
    """The least, over some seed points, of the seed's size plus `growth` times the distance to it."""

    def __init__(self, seeds: np.ndarray, sizes: np.ndarray, growth: float, longest: float) -> None:
        self._tree = cKDTree(seeds)
        self._sizes = np.append(sizes, np.inf)  # a missing neighbour is reported one past the end
        self._growth, self.longest = growth, longest

    def __call__(self, points: np.ndarray) -> np.ndarray:
        distance, seed = self._tree.query(points, k=_NEIGHBOURS, distance_upper_bound=self.longest / self._growth)
        return np.minimum((self._sizes[seed] + self._growth * distance).min(axis=-1), self.longest)


def corner_sizes(outline: Outline, sheets: Sequence[Sheet], level: Level) -> SizeField:
    touches_wall = outline.on_wall | outline.on_wall[outline.preceding]
    corners = np.flatnonzero((abs(outline.turns) > _CORNER) & ~touches_wall)
    sizes = level.corner * np.maximum(_clearance(outline, corners, level.longest / level.corner), _NARROWEST)
    sizes[outline.turns[corners] > 0] *= _HOLLOW_CORNER_FACTOR
    centres = np.reshape([np.add(sheet.start, sheet.end) / 2 for sheet in sheets], (-1, 2))
    port_sizes = [_HOLLOW_CORNER_FACTOR * level.corner * max(sheet.width, sheet.length) for sheet in sheets]
    seeds = np.concatenate([outline.points[corners], centres])
    return SizeField(seeds, np.concatenate([sizes, port_sizes]), level.growth, level.longest)


def _clearance(outline: Outline, corners: np.ndarray, reach: float) -> np.ndarray:
    """The width of the narrowest gap or metal beside each corner."""
    before = outline.preceding[corners]
    step = 5e-9
    beside = (outline.places[corners] + step, outline.places[before + 1] - step)
    widths = [outline.look(places, side, reach)[0] for places in beside for side in (1, -1)]
    bisector = left_of(outline.tangents[corners] + outline.tangents[before])
    bisector /= np.maximum(np.linalg.norm(bisector, axis=1, keepdims=True), 1e-12)
    widths.append(outline.cast(outline.points[corners], bisector, reach)[0])
    return np.minimum(np.min(widths, axis=0), reach)
