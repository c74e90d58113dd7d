"""Tell quickly whether a Metal design has changed."""

from __future__ import annotations

import hashlib
from typing import Any

import shapely


def fingerprint(design: Any) -> tuple[str, str]:
    """Digests of the design's options and of its drawn shapes. A rebuild that changes nothing changes neither."""
    options = [design.chips, design.variables, *((name, each.options) for name, each in design.components.items())]
    shapes = [shape for table in design.qgeometry.tables.values() for shape in table["geometry"].to_numpy()]
    outlines = sorted(filter(None, shapely.to_wkb(shapes))) if shapes else []
    return hashlib.sha256(repr(options).encode()).hexdigest(), hashlib.sha256(b"".join(outlines)).hexdigest()
