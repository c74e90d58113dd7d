"""The analysis's setup, checked against the ports and put in SI."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .. import quantum
from ..errors import JCouplingError, unknown_name
from ..impedance.solution import Solution
from ..layout.model import Layout
from ..report.result import Result
from .band import outside_band
from .qubits import Junction, Qubits, junctions_of, read_loads, read_qubits

DEFAULT_SETUP: Mapping[str, Any] = {
    "qubits": {},
    "couplers": [],
    "loads": {},
    "formula": "khan_roth",
    "zz_method": "full",
    "extrapolate": False,
}


@dataclass(frozen=True)
class Settings:
    qubits: Qubits
    loads: Mapping[str, float]
    couplers: tuple[str, ...]
    formula: str
    zz_method: str
    extrapolate: bool

    def trial(self, solution: Solution, earlier: Result | None = None) -> Result:
        """As `apply`, but it finds the qubits even outside the band."""
        return replace(self, extrapolate=True).apply(solution, earlier)

    def lies_outside_band(self, solution: Solution, earlier: Result | None) -> bool:
        low, high = solution.band
        if any(not low <= frequency <= high for frequency in self.qubits.known_frequencies):
            return True
        return bool(outside_band(self.trial(solution, earlier)))

    def apply(self, solution: Solution, earlier: Result | None = None) -> Result:
        """The results on this Z. An `earlier` result on the same Z saves terminating its ports again."""
        source: Any = replace(solution, loads=self.loads)
        if earlier is not None and earlier.solution.model is solution.model and earlier.solution.loads == self.loads:
            source = earlier.couplings.circuit
        couplings = quantum.couple(source, self.qubits.specs, formula=self.formula, extrapolate=self.extrapolate)
        warnings = (*solution.warnings, *self.qubits.warnings, *couplings.warnings)
        return Result(couplings, self.qubits.set_by, self.couplers, self.zz_method, warnings)


def settings_for_layout(setup: Mapping[str, Any], layout: Layout) -> Settings:
    stated = {port.name: port.load for port in layout.ports if port.load is not None}
    ports = [port.name for port in layout.ports]
    return _read(setup, ports, stated, read_qubits(setup["qubits"], ports, junctions_of(layout), {}))


def settings_for_solution(
    setup: Mapping[str, Any], solution: Solution, junctions: Sequence[Junction] | None
) -> Settings:
    ports = solution.model.ports
    return _read(setup, ports, solution.loads, read_qubits(setup["qubits"], ports, junctions, solution.inductances))


def _read(setup: Mapping[str, Any], ports: Sequence[str], loads: Mapping[str, float], qubits: Qubits) -> Settings:
    for key, choices in (("formula", quantum.FORMULAS), ("zz_method", quantum.ZZ_METHODS)):
        if setup[key] not in choices:
            raise unknown_name(key, setup[key], choices)
    if setup["extrapolate"] not in (True, False):
        raise JCouplingError(f"setup.extrapolate must be True or False, not {setup['extrapolate']!r}.")
    return Settings(
        qubits=qubits,
        loads=read_loads(setup["loads"], loads, ports, qubits),
        couplers=read_names(setup["couplers"] or (), [spec.name for spec in qubits.specs], "coupler"),
        formula=setup["formula"],
        zz_method=setup["zz_method"],
        extrapolate=bool(setup["extrapolate"]),
    )


def read_names(names: Any, known: Sequence[str], kind: str = "qubit") -> tuple[str, ...]:
    """One name or several, each among `known`."""
    try:
        listed = (names,) if isinstance(names, str) else tuple(names)
    except TypeError:
        raise JCouplingError(f"Expected the name of a {kind} or a list of names, not {names!r}.") from None
    for name in listed:
        if not isinstance(name, str) or name not in known:
            raise unknown_name(kind, name, known)
    if len(set(listed)) < len(listed):
        raise JCouplingError(f"A {kind} is named twice in {list(listed)}. Name each once.")
    return listed
