"""The rows of Metal's geometry tables, and the pins, in metres."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from qiskit_metal.toolbox_metal.parsing import is_true
from shapely.geometry import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from ..errors import JCouplingError
from .model import GRID, Selection, Sheet
from .outlines import path_outline, polygon_outline
from .selection import components_by_name
from .values import length, metres_per_unit


@dataclass(frozen=True)
class Element:
    """One row of a geometry table."""

    component: str
    name: str
    chip: str
    layer: int
    geometry: BaseGeometry  # as in the table: a path is its unrounded centre line
    width: float = 0.0
    fillet: float = 0.0
    subtract: bool = False
    helper: bool = False
    wire_bonds: bool = False
    row: Mapping[str, Any] | None = None

    def outline(self) -> BaseGeometry:
        outlines = [
            polygon_outline(part, self.fillet)
            if isinstance(part, Polygon)
            else path_outline(part, self.width, self.fillet)
            for part in shapely.get_parts(self.geometry)
            if not part.is_empty
        ]
        return outlines[0] if len(outlines) == 1 else shapely.union_all(outlines)


@dataclass(frozen=True)
class Drawing:
    """What the chosen components draw."""

    components: Mapping[str, Any]
    shapes: tuple[Element, ...]  # metal and cuts in the ground
    end_caps: tuple[Element, ...]  # the cuts that keep open pins and pin ports off the ground
    junctions: tuple[Element, ...]
    bridges: tuple[Element, ...]  # the rows of Airbridge components
    bounds: np.ndarray  # as Metal takes them: of every row, with paths as centre lines


def read_drawing(design: Any, selection: Selection) -> Drawing:
    known = components_by_name(design)
    components = {name: known[name] for name in selection.components}
    rows = {kind: _read_table(design, kind, components) for kind in ("poly", "path", "junction")}
    everything = [element.geometry for elements in rows.values() for element in elements]
    if not everything:
        raise JCouplingError("The chosen components draw nothing, and so no junction. Choose some that hold a qubit.")
    bridges = {name for name, component in components.items() if _is_airbridge(component)}
    drawn = [element for element in rows["poly"] + rows["path"] if element.subtract or not element.helper]
    pins = dict.fromkeys([*selection.open_terminations, *(entry[:2] for entry in selection.port_list)])
    return Drawing(
        components=components,
        shapes=tuple(element for element in drawn if element.component not in bridges),
        end_caps=tuple(_end_cap(design, components[name], pin) for name, pin in pins),
        junctions=tuple(row for row in rows["junction"] if (row.component, row.name) not in selection.ignored_jjs),
        bridges=tuple(element for element in drawn if element.component in bridges),
        bounds=shapely.total_bounds(everything),
    )


def pin_line(design: Any, component: Any, name: str) -> Element:
    """The line from a pin across its gap, as wide as the pin."""
    pin, scale = component.pins[name], metres_per_unit(design)
    start, gap = np.asarray(pin["middle"], float) * scale, float(pin["gap"]) * scale
    if gap < GRID:
        raise JCouplingError(f"Pin {name!r} of {component.name} has no gap, so it cannot be opened. Give it a `gap`.")
    line = LineString([start, start + gap * np.asarray(pin["normal"], float)])
    return component_line(design, component, name, line, float(pin["width"]) * scale)


def component_line(design: Any, component: Any, name: str, line: LineString, width: float) -> Element:
    """A line on the component's own chip and layer."""
    layer = int(design.parse_value(component.options.get("layer", 1)))
    return Element(component.name, name, component.options.get("chip", "main"), layer, line, width)


def _end_cap(design: Any, component: Any, name: str) -> Element:
    line = pin_line(design, component, name)
    start, end = line.geometry.coords
    cap = Sheet(start, end, line.width + 2 * line.geometry.length).polygon
    return Element(line.component, f"endcap_{name}", line.chip, line.layer, cap, subtract=True)


def _is_airbridge(component: Any) -> bool:
    return any(kind.__name__ == "Airbridge" for kind in type(component).__mro__) and "bridge_layer" in component.options


def _read_table(design: Any, kind: str, components: Mapping[str, Any]) -> list[Element]:
    by_id = {component.id: component for component in components.values()}
    table, scale = design.qgeometry.tables[kind], metres_per_unit(design)
    rows = [row for row in pd.DataFrame(table).to_dict("records") if row["component"] in by_id]
    elements = []
    for row in sorted(rows, key=lambda row: row["component"]):  # a rebuild moves a component to the table's end
        component = by_id[row["component"]]
        what = f"{row['name']!r} of {component.name}"
        if row["geometry"] is None or row["geometry"].is_empty:
            continue
        if not np.isfinite(shapely.get_coordinates(row["geometry"])).all():
            raise JCouplingError(f"Shape {what} has coordinates that are not numbers. Check the component's options.")
        sizes = {key: _size(design, row.get(key), scale, f"The {key} of {what}") for key in ("width", "fillet")}
        # Without Metal's Ansys extra there is no such column, and the option is all that remains.
        wire_bonds = row.get("hfss_wire_bonds")
        if pd.isna(wire_bonds):
            wire_bonds = component.options.get("hfss_wire_bonds", False)
        elements.append(
            Element(
                component=component.name,
                name=str(row["name"]),
                chip=row["chip"],
                layer=int(row["layer"]),
                geometry=shapely.transform(row["geometry"], lambda xy: xy * scale),
                width=sizes["width"],
                fillet=sizes["fillet"],
                subtract=bool(row["subtract"]),
                helper=bool(row["helper"]),
                wire_bonds=kind == "path" and is_true(wire_bonds),
                row=row,
            )
        )
    return elements


def _size(design: Any, value: Any, scale: float, what: str) -> float:
    if isinstance(value, str):
        return length(design, value, what)
    return 0.0 if pd.isna(value) or not value else float(value) * scale
