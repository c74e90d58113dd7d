"""A Maxwell capacitance matrix, from Q3D's export or from Metal, as a quasi-static Z."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import JCouplingError, unknown_name
from ..checks import checked_names
from ..network import lumped
from ..solution import CapacitanceMatrix, Solution
from ..symmetric import symmetrised
from .text import check_last_number, read_numbers, split_rows

TITLE = re.compile(r"^\W*capacitance\s+matrix\W*$", re.IGNORECASE | re.MULTILINE)

Junctions = Mapping[str, Sequence[str]]

_UNITS = {"af": 1e-18, "ff": 1e-15, "pf": 1e-12, "nf": 1e-9, "uf": 1e-6, "µf": 1e-6, "mf": 1e-3, "f": 1.0, "farad": 1.0}
_GROUND = re.compile(r"ground.*|gnd.*|.*_ground|.*_gnd", re.IGNORECASE)
_PLAUSIBLE = (1e-16, 1e-9)  # F, for a junction's islands
_REFERENCE = "ground"


def read_capacitance_text(text: str, junctions: Junctions | None, ground: Any, units: str | None) -> Solution:
    """Q3D's text or CSV export, or a DataFrame that was saved as CSV."""
    titles = list(TITLE.finditer(text))
    if len(titles) > 1:
        raise JCouplingError(f"it holds {len(titles)} capacitance matrices. Export one variation at one frequency.")
    if stated := re.search(r"\bC\s+Units\s*:\s*(\w+)", text, re.IGNORECASE):
        if units is not None and _unit(units) != _unit(stated[1]):
            raise JCouplingError(f"it states its own unit, {stated[1]}. Leave out units.")
        units = stated[1]
    elif titles and units is None:
        raise JCouplingError("its line 'C Units:' is missing. Give units, such as 'fF'.")
    first = text.count("\n", 0, titles[0].start() + titles[0][0].lower().index("cap")) + 1 if titles else 0
    body = [(k, line) for k, line in enumerate(text.split("\n"), 1) if k > first and line.strip(' \t,;"')]
    pairs = junctions.values() if isinstance(junctions, Mapping) else ()
    named = [str(ends[0]) for ends in pairs if isinstance(ends, list | tuple) and ends]
    if not titles:  # there may be notes above the header
        body = body[next((k for k, (_, line) in enumerate(body) if any(net in line for net in named)), 0) :]
    if len(body) < 2:
        raise JCouplingError("it has no matrix, so it is empty or truncated. Export it again.")
    delimiter = next((each for each in "\t;,|" if each in body[0][1].strip() and each in body[1][1]), None)
    lines = [line for _, line in body]
    rows = split_rows(lines, delimiter) if delimiter else [line.split() for line in lines]
    header, *rows = ([cell for cell in row if cell] for row in rows)
    nets = header[1:] if len(header) > 1 and rows[0][:1] == header[1:2] else header  # the index may have a title
    rows = rows[: len(nets)]
    if len(rows) < len(nets) or any(len(row) != len(nets) + 1 for row in rows):
        raise JCouplingError(
            f"it does not hold a whole matrix of its {len(nets)} nets, with their names above and beside it. "
            "If it is truncated, export it again."
        )
    if len(nets) > 1:
        check_last_number(text, [row[k + 1] for k, row in enumerate(rows)])
    values = read_numbers([row[1:] for row in rows], [line for line, _ in body[1:]])
    return _solution([row[0] for row in rows], nets, values, junctions, ground, units)


def read_capacitance_frame(frame: Any, junctions: Junctions | None, ground: Any, units: str | None) -> Solution:
    try:
        values = frame.to_numpy(dtype=float)
    except (TypeError, ValueError):
        raise JCouplingError("it must hold numbers alone, with the nets' names as its index and columns.") from None
    rows, nets = ([str(name).strip() for name in axis] for axis in (frame.index, frame.columns))
    return _solution(rows, nets, values, junctions, ground, units)


def _unit(name: str) -> float:
    if str(name).lower() not in _UNITS:
        raise unknown_name("unit of capacitance", name, ["fF", "pF", "nF", "F"])
    return _UNITS[str(name).lower()]


def _solution(
    rows: list[str], nets: list[str], values: np.ndarray, junctions: Junctions | None, ground: Any, units: str | None
) -> Solution:
    if not nets or sorted(rows) != sorted(nets) or len(set(nets)) < len(nets):
        raise JCouplingError("a capacitance matrix must name the same nets, each once, in its rows and its columns.")
    matrix = _checked(values[[rows.index(net) for net in nets]] * _unit(units or "fF"), nets)
    grounds = [net for net in nets if _GROUND.fullmatch(net)] if ground is None else np.atleast_1d(ground).tolist()
    for net in set(grounds) - set(nets):
        raise unknown_name("ground net", net, nets)
    free = [k for k, net in enumerate(nets) if net not in grounds]
    incidence = _incidence(junctions, nets)[free]
    ports = checked_names(list(junctions or ()), incidence.shape[1])
    for port, column in zip(ports, incidence.T):
        if not column.any():
            raise JCouplingError(
                f"both ends of the junction {port!r} are on the same net, or on ground. Name two nets."
            )
    capacitance = matrix[np.ix_(free, free)]
    if np.linalg.eigvalsh(capacitance / capacitance.max())[0] < 1e-9:
        raise JCouplingError("its nets have no capacitance to ground. Name the ground among them with ground=.")
    model = lumped(ports, capacitance, np.zeros_like(capacitance), incidence)
    for port, elastance in zip(ports, model.elastance.diagonal()):
        if not _PLAUSIBLE[0] < 1 / elastance < _PLAUSIBLE[1]:
            raise JCouplingError(
                f"read in {units or 'fF'}, it gives the junction {port!r} a capacitance of {1e15 / elastance:.3g} fF. "
                "Give the matrix's own unit, as in units='F' or units='pF'."
            )
    notes = []
    if not grounds and ground is None:
        notes.append(
            "No net is named as a ground, so every net floats. If one is the ground plane, name it with ground=."
        )
    maxwell = CapacitanceMatrix(tuple(nets), matrix, grounds[0]) if grounds else None
    return Solution(
        model, (0.0, np.inf), "capacitance matrix", quasi_static=True, capacitance=maxwell, warnings=tuple(notes)
    )


def _checked(matrix: np.ndarray, nets: list[str]) -> np.ndarray:
    if not np.isfinite(matrix).all() or (matrix.diagonal() <= 0).any():
        raise JCouplingError("it has an empty cell, or a net whose own capacitance is not positive. Export it again.")
    size = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    for excess, problem in (
        (np.abs(matrix - matrix.T) / size, "is not symmetric"),
        (matrix / size - np.eye(len(nets)), "has a positive entry off its diagonal"),
    ):
        if excess.max() > 1e-3:
            a, b = np.unravel_index(np.argmax(excess), excess.shape)
            raise JCouplingError(
                f"its matrix {problem}, between {nets[a]} and {nets[b]}. Export the Maxwell matrix, not the SPICE one."
            )
    return symmetrised(matrix)


def _incidence(junctions: Junctions | None, nets: list[str]) -> np.ndarray:
    if not junctions or not isinstance(junctions, Mapping):
        raise JCouplingError(
            "a capacitance matrix has no ports, so name each junction's two nets, as in "
            f"junctions={{'Q1': ({nets[-1]!r}, {nets[0]!r})}}. The nets are: {', '.join(nets)}."
        )
    incidence = np.zeros((len(nets), len(junctions)))
    for column, (name, ends) in enumerate(junctions.items()):
        if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2:
            raise JCouplingError(f"the junction {name!r} needs two nets, from its start to its end, not {ends!r}.")
        for net, sign in zip(ends, (1, -1)):
            if net in nets:
                incidence[nets.index(net), column] += sign
            elif net != _REFERENCE:
                raise unknown_name("net", net, nets)
    return incidence
