"""A Metal design as a Layout. docs/layout.md gives the rules."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import shapely
from shapely.geometry import MultiPolygon
from shapely.geometry.base import BaseGeometry

from ..errors import JCouplingError, warn
from .bonds import read_bonds
from .drawing import Element, read_drawing
from .model import Bond, Layout, Plane
from .nets import find_nets
from .outlines import TOUCHING, snapped, without_cracks
from .ports import name_ports, read_port_lines
from .selection import clean_name, select
from .sheets import fit_sheets
from .stack import Face, chip_area, read_stack

Outlines = Sequence[tuple[Element, BaseGeometry]]


def read_layout(
    design: Any,
    *,
    components: Sequence[str] | None = None,
    open_terminations: Sequence[tuple[str, str]] | None = None,
    port_list: Sequence[tuple[str, str, Any]] | None = None,
    ignored_jjs: Sequence[tuple[str, str]] | None = None,
    box_plus_buffer: bool = True,
    permittivity: float | Mapping[str, float] | None = None,
    port_lines: Mapping[str, Mapping[str, Any]] | None = None,
    box: Mapping[str, Any] | None = None,
) -> Layout:
    """Read the design as it was last built. The first five arguments are those of Metal's `run`.

    `permittivity` is one number for every substrate, or a number by material or chip.
    `port_lines` gives a component a junction: `{"Q1": {"start": (x, y), "end": (x, y), "width": w}}`.
    `box` sets the enclosure by `size_x`, `center_x` and so on, and the chip inside it then keeps its own size.
    """
    selection = select(design, components, open_terminations, port_list, ignored_jjs, box_plus_buffer)
    box = None if box == {} else box
    drawing = read_drawing(design, selection)
    lines = read_port_lines(design, drawing, selection, port_lines)
    if not lines:
        raise JCouplingError(
            "There is no junction among the chosen components. Add a qubit, take it out of ignored_jjs, or, for a "
            "component that draws no row in Metal's junction table, give its junction in sim.setup.port_lines."
        )
    stack = read_stack(design, drawing, selection.box_plus_buffer, permittivity, box)
    outlines = [(element, element.outline()) for element in drawing.shapes + drawing.end_caps]
    outlines = [(element, outline) for element, outline in outlines if not outline.is_empty]
    _check_on_chip(design, outlines, is_fitted=selection.box_plus_buffer and box is None)

    planes, placed = [], {}
    bonds: list[Bond] = []
    net_names: set[str] = set()
    for face in stack.faces:
        here = [(element, outline) for element, outline in outlines if stack.face_of(element) is face]
        metal, cuts = _metal(face, here)
        sheets = {}
        for k, line in enumerate(lines):
            if stack.face_of(line.element) is face:
                sheets[k], metal = fit_sheets(line.sheet, metal, line.title)
        standing = read_bonds(design, drawing, stack, face, metal, cuts)
        members = [(f"{clean_name(each.name)}_{each.component}", shape) for each, shape in here if not each.subtract]
        nets = find_nets(face, metal, members, standing, stack.box, net_names)
        planes.append(Plane(face.name, face.z, metal, nets, face.faces_up))
        placed.update({k: [(lines[k], planes[-1], sheet) for sheet in fitted] for k, fitted in sheets.items()})
        bonds += standing
    ports = name_ports(design, drawing, [each for k in sorted(placed) for each in placed[k]])
    return Layout(tuple(planes), stack.dielectrics, stack.box, ports, tuple(bonds), _footprints(outlines), selection)


def _metal(face: Face, outlines: Outlines) -> tuple[MultiPolygon, BaseGeometry]:
    """All the metal of a face, and the cuts in its ground. As in Metal, a cut removes only ground."""
    cuts = without_cracks(shapely.union_all([outline for element, outline in outlines if element.subtract]))
    metal = [outline for element, outline in outlines if not element.subtract]
    ground = [face.area.difference(cuts)] if face.has_ground else []
    whole = without_cracks(shapely.union_all([shapely.union_all(metal), *ground]))
    return snapped(whole.intersection(face.area)), cuts


def _footprints(outlines: Outlines) -> dict[str, MultiPolygon]:
    by_component = defaultdict(list)
    for element, outline in outlines:
        by_component[element.component].append(outline)
    return {name: snapped(shapely.union_all(shapes)) for name, shapes in by_component.items()}


def _check_on_chip(design: Any, outlines: Outlines, is_fitted: bool) -> None:
    by_component = defaultdict(list)
    for element, outline in outlines:
        by_component[element.component, element.chip].append((element, outline))
    areas = {chip: chip_area(design, chip) for chip in {chip for _, chip in by_component}}
    overhanging = []
    for (name, chip), shapes in by_component.items():
        area = areas[chip].buffer(TOUCHING, join_style="mitre")
        is_off = not any(area.intersects(outline) for _, outline in shapes)
        overhangs = not all(area.covers(outline) for element, outline in shapes if not element.subtract)
        if is_off or (overhangs and not is_fitted):
            x0, y0, x1, y1 = (f"{edge * 1e3:g}" for edge in areas[chip].bounds)
            raise JCouplingError(
                f"{name} lies {'' if is_off else 'partly '}off the chip {chip!r}, which spans x = {x0} to {x1} mm and "
                f"y = {y0} to {y1} mm. Move it, enlarge design.chips[{chip!r}].size, or leave it out of `components`."
            )
        if overhangs:
            overhanging.append(name)
    if overhanging:
        warn(
            f"Partly off the chip: {', '.join(overhanging)}. With box_plus_buffer=True the solved chip is stretched to "
            "hold them. Move them, or enlarge the chip in design.chips."
        )
