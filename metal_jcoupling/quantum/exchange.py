"""The exchange coupling J of every pair, from the transfer impedance at the qubits' frequencies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import JCouplingError, unknown_name
from ..impedance.model import PoleModel
from ..impedance.solution import Solution
from .circuit import Circuit, circuit_for, elastance_rows
from .qubit import TRANSMON_RATIO, Qubit, resolve
from .spec import QubitSpec
from .transmon import EC_TIMES_C, LEVELS

FORMULAS = ("khan_roth", "solgun")
_STRONG = 0.1  # J / f at which the splitting is no longer 2 J to half a percent


class OutOfBand(JCouplingError):
    """Z is not known at a frequency that is needed."""


@dataclass(frozen=True, eq=False)
class Couplings:
    """The qubits on a circuit, and J/h in Hz between them, for the term J (|01><10| + h.c.)."""

    circuit: Circuit
    qubits: tuple[Qubit, ...]
    formula: str
    extrapolate: bool
    j: np.ndarray

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(qubit.name for qubit in self.qubits)

    @property
    def f01(self) -> np.ndarray:
        return np.array([qubit.f01 for qubit in self.qubits])

    @property
    def capacitance(self) -> np.ndarray:
        return np.array([qubit.capacitance for qubit in self.qubits])

    @property
    def warnings(self) -> tuple[str, ...]:
        of_qubits = [_explain(flag, qubit, self.circuit) for qubit in self.qubits for flag in qubit.flags]
        of_pairs = [
            f"J between {self.names[a]!r} and {self.names[b]!r} is {self.j[a, b] / 1e6:.0f} MHz, too near their own "
            "frequencies for them to be two qubits, so the pair is flagged. Check whether the ports share an island."
            for a, b in np.argwhere(np.triu(self._too_strong))
        ]
        return (*of_qubits, *of_pairs)

    @cached_property
    def _too_strong(self) -> np.ndarray:
        return abs(self.j) > _STRONG * np.sqrt(np.outer(self.f01, self.f01))

    def flags(self, a: int, b: int) -> tuple[str, ...]:
        both = self.qubits[a].flags + self.qubits[b].flags + (("strong_coupling",) if self._too_strong[a, b] else ())
        return both and tuple(dict.fromkeys(both))

    def index(self, name: str) -> int:
        if name not in self.names:
            raise unknown_name("qubit", name, self.names)
        return self.names.index(name)


def couple(
    source: Solution | PoleModel | Circuit,
    specs: Sequence[QubitSpec],
    *,
    formula: str = "khan_roth",
    extrapolate: bool = False,
) -> Couplings:
    """Put these junctions on their ports, terminate the other ports, and find J."""
    if formula not in FORMULAS:
        raise unknown_name("formula", formula, FORMULAS)
    circuit = circuit_for(source, specs)
    qubits = tuple(_in_band(circuit, index, spec, extrapolate) for index, spec in enumerate(specs))
    return Couplings(circuit, qubits, formula, extrapolate, _exchange(circuit.model, qubits, formula))


def with_specs(couplings: Couplings, specs: Sequence[QubitSpec]) -> Couplings:
    """The same circuit with new junctions on some of its ports. Their Cj must be unchanged."""
    qubits = list(couplings.qubits)
    for spec in specs:
        index = couplings.index(spec.name)
        qubits[index] = _in_band(couplings.circuit, index, spec, couplings.extrapolate)
    return replace(couplings, qubits=tuple(qubits), j=_exchange(couplings.circuit.model, qubits, couplings.formula))


def j_levels(couplings: Couplings, i: int, j: int) -> np.ndarray:
    """[a, b] is J_ij, which joins i -> i+1 of qubit a to j -> j+1 of qubit b."""
    for level in (i, j):
        if not isinstance(level, int | np.integer) or not 0 <= level < LEVELS - 1:
            raise JCouplingError(f"A level must be a whole number from 0 to {LEVELS - 2}, not {level!r}.")
        for qubit in couplings.qubits:
            _check_band(
                couplings.circuit,
                qubit.transmon.transitions[level],
                f"The {level} -> {level + 1} transition of qubit {qubit.name!r}",
                couplings.extrapolate,
            )
    return level_exchange(couplings, i, j)


def level_exchange(couplings: Couplings, i: int, j: int) -> np.ndarray:
    """`j_levels` with no check of the band."""
    return _exchange(couplings.circuit.model, couplings.qubits, couplings.formula, i, j)


def j_error(couplings: Couplings) -> np.ndarray:
    """How far J moves under each of the solution's probes, in Hz. NaN where that is unknown.

    The change through Z_ab and the change through the qubits add in magnitude, since they can cancel by accident.
    """
    circuit = couplings.circuit
    error = np.full_like(couplings.j, 0.0 if circuit.solution.probes else np.nan)
    for weight, model in circuit.probes:
        same_qubits = _exchange(model, couplings.qubits, couplings.formula)
        moved, lost = list(couplings.qubits), []
        for index, qubit in enumerate(couplings.qubits):
            try:
                moved[index] = resolve(model, index, qubit.spec, circuit.band)
            except JCouplingError:
                lost.append(index)
        moved_qubits = _exchange(model, moved, couplings.formula)
        error += weight * (np.abs(same_qubits - couplings.j) + np.abs(moved_qubits - same_qubits))
        error[lost, :] = error[:, lost] = np.nan
    np.fill_diagonal(error, 0.0)
    return error


def _exchange(model: PoleModel, qubits: Sequence[Qubit], formula: str, i: int = 0, j: int = 0) -> np.ndarray:
    def side(level: int) -> tuple[np.ndarray, np.ndarray]:
        f = np.array([qubit.transmon.transitions[level] for qubit in qubits])
        rows = elastance_rows(model, f)
        if formula == "solgun":  # Its oscillators are harmonic, so higher levels scale as sqrt(level + 1).
            ec = np.array([qubit.ec for qubit in qubits])
            return np.sqrt((level + 1) * f**3 / (16 * ec)), rows / f[:, None] ** 2
        return np.array([qubit.transmon.charge[level] for qubit in qubits]), rows

    weight_a, rows_a = side(i)
    weight_b, rows_b = (weight_a, rows_a) if i == j else side(j)
    coupling = 4 * EC_TIMES_C * np.outer(weight_a, weight_b) * (rows_a + rows_b.T)
    np.fill_diagonal(coupling, 0.0)
    return coupling


def _in_band(circuit: Circuit, index: int, spec: QubitSpec, extrapolate: bool) -> Qubit:
    subject = f"Qubit {spec.name!r}"
    if spec.f01 is not None:
        _check_band(circuit, spec.f01, subject, extrapolate)
    qubit = resolve(circuit.model, index, spec, circuit.band)
    _check_band(circuit, qubit.f01, subject, extrapolate)
    return qubit if circuit.holds_at(qubit.f01) else replace(qubit, extrapolated=True)


def _check_band(circuit: Circuit, frequency: float, subject: str, extrapolate: bool) -> None:
    if not extrapolate and not circuit.holds_at(frequency):
        raise OutOfBand(
            f"{subject} is at {frequency / 1e9:.6g} GHz, outside the band of Z ({_band(circuit)}). "
            "Solve or sweep over a band that holds it, or set setup.extrapolate = True for a flagged estimate."
        )


def _band(circuit: Circuit) -> str:
    low, high = circuit.band
    return f"{low / 1e9:.6g} GHz only" if low == high else f"{low / 1e9:.6g} to {high / 1e9:.6g} GHz"


def _explain(flag: str, qubit: Qubit, circuit: Circuit) -> str:
    subject = f"Qubit {qubit.name!r} at {qubit.f01 / 1e9:.4f} GHz"
    if flag == "near_mode":
        return (
            f"{subject} is near the mode at {qubit.nearest_mode / 1e9:.4f} GHz (g / detuning = "
            f"{qubit.mode_mixing:.2f}). J is second order in that ratio, so its pairs are flagged. Detune them further."
        )
    if flag == "not_transmon":
        return (
            f"{subject} is outside the transmon regime (EJ/EC = {qubit.ej / qubit.ec:.1f}, below {TRANSMON_RATIO:g}). "
            "Its levels depend on the offset charge, taken as zero, so its pairs are flagged."
        )
    return f"{subject} is outside the band of Z ({_band(circuit)}), so its pairs are extrapolated and flagged."
