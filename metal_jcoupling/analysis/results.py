"""Reading the results, with notice whenever they no longer match the setup or the design."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import quantum
from ..errors import JCouplingError, warn
from ..impedance.atomic import replacing
from ..impedance.network import impedance_at
from ..impedance.solution import Solution
from ..report import export, summary, tables
from ..report.result import Result
from ..units import GHZ, ghz_to_hz
from .base import SetupAndData, plain
from .run_arguments import run_arguments
from .settings import read_names

_TOUCHSTONE_POINTS = 901
_QUASI_STATIC_BAND = (1 * GHZ, 10 * GHZ)


class Results(SetupAndData):
    """The part of JCouplingAnalysis that gives tables."""

    sim: Any
    _result: Result | None = None
    _result_of: Solution | None = None
    _result_setup: dict[str, Any] = {}
    _told_of: Solution | None = None  # whose warnings have been raised
    _told_of_zz = ""  # the token of the result whose ZZ has been warned of
    _failure: str | None = None

    def _keep(self, result: Result, solution: Solution, setup: dict[str, Any]) -> None:
        quick = {"j_matrix": tables.j_matrix(result), "j_error": tables.j_error(result)}
        self._forget_result()
        self._result, self._result_of, self._result_setup = result, solution, setup
        self._variables.update(quick)

    def _forget_result(self) -> None:
        self._result = self._result_of = None
        SetupAndData.clear_data(self, list(tables.TABLES))

    def _simulation(self) -> Any:
        if self.sim.design is None:
            raise JCouplingError("This needs a Metal design, and the analysis has none. Use JCouplingAnalysis(design).")
        return self.sim

    def _arguments_or_last(self, arguments: dict[str, Any]) -> dict[str, Any]:
        return run_arguments(**(arguments or self.sim.setup.get("run") or {}))

    def _solution(self) -> Solution:
        if self.sim.solution is not None:
            return self.sim.solution
        if self.sim.design is not None:
            raise JCouplingError("The design has not been solved. Call run().")
        raise JCouplingError("There is no Z. Use JCouplingAnalysis(design), from_file, from_impedance or load.")

    def _staleness(self) -> list[str]:
        setup = plain({**self._defaults(), **self._setup})
        edited = [key for key in setup if key != "run" and setup[key] != self._result_setup.get(key)]
        reasons = [f"setup.{key} has changed, so call run_coupling()" for key in edited]
        if self.sim.solution is not None and self.sim.solution is not self._result_of:
            reasons.append("Z has been solved again, so call run_coupling()")
        reasons += [*self.sim.changes(), *filter(None, [self._failure])]
        return [f"These results are out of date: {'; '.join(reasons)}."] if reasons else []

    def _current(self) -> Result:
        if self._result is None:
            why = ", because the last run() did not finish" if self._failure else ""
            or_else = ", or run_coupling() to use the Z in hand" if self._failure and self.sim.solution else ""
            raise JCouplingError(f"The analysis has no results{why}. Call run(){or_else}.")
        for message in self._staleness():
            warn(message)
        return self._result

    def _tables(self, *labels: str) -> list[pd.DataFrame]:
        result = self._current()
        for label in labels:
            if label not in self._variables:
                self._variables[label] = tables.TABLES[label](result)
        if self._told_of_zz != result.token and set(labels) & set(tables.NEED_ZZ):
            self._told_of_zz = result.token
            for message in result.zz.warnings:
                warn(message)
        return [self._variables[label].copy() for label in labels]

    def get_data(self, data_name: str | None = None) -> Any:
        """The table under one label, None before a run, or with no label all of them."""
        if self._result is not None and data_name in tables.TABLES:
            return self._tables(str(data_name))[0]
        if self._result is not None and data_name is None:
            self._tables(*tables.TABLES)
        return super().get_data(data_name)

    def get_data_labels(self) -> list[str]:
        return list(dict.fromkeys([*(tables.TABLES if self._result else ()), *self._variables]))

    @property
    def ports(self) -> list[str]:
        """The names of all the ports of Z, qubits or not."""
        return list(self._solution().model.ports)

    @property
    def j_matrix(self) -> pd.DataFrame:
        """Signed J/h in MHz, for the term J (|01><10| + h.c.). Symmetric, with a zero diagonal."""
        return self._tables("j_matrix")[0]

    @property
    def j_error(self) -> pd.DataFrame:
        """The estimated numerical error of J in MHz. NaN where it is unknown."""
        return self._tables("j_error")[0]

    @property
    def zz_matrix(self) -> pd.DataFrame:
        """(E11 - E10 - E01 + E00) / h in MHz, by `setup.zz_method`. Worked out on first use."""
        return self._tables("zz_matrix")[0]

    @property
    def net_j_matrix(self) -> pd.DataFrame:
        """J in MHz between the other qubits, with `setup.couplers` eliminated."""
        return self._tables("net_j_matrix")[0]

    @property
    def qubit_table(self) -> pd.DataFrame:
        """A row per qubit: frequency, anharmonicity, capacitance, junction, Purcell T1, and what set it."""
        return self._tables("qubit_table")[0]

    @property
    def pair_table(self) -> pd.DataFrame:
        """A row per pair: detuning, J, its error, ZZ and flags."""
        return self._tables("pair_table")[0]

    @property
    def mode_table(self) -> pd.DataFrame:
        """A row per linear mode in the band, junctions open: frequency, linewidth, where it lives, g and chi."""
        return self._tables("mode_table")[0]

    @property
    def participations(self) -> pd.DataFrame:
        """A row per mode with the junctions as inductors: each one's participation, its sign and its phi_zpf."""
        return tables.participations(self._current())

    @property
    def capacitance_matrix(self) -> pd.DataFrame:
        """The Maxwell capacitance matrix in fF, with Metal's net names."""
        from ..report.compare_capacitance import capacitance_table

        return capacitance_table(self._solution_with_notice())

    def lom_capacitance(self, qubit: str, readout: str | None = None) -> pd.DataFrame:
        """The capacitance matrix in fF of the nets around one qubit, in the order that LOManalysis expects."""
        from ..report.compare_capacitance import lom_capacitance

        return lom_capacitance(self._solution_with_notice(), self._simulation().layout, qubit, readout)

    def _solution_with_notice(self) -> Solution:
        solution = self._solution()
        if changes := [*self.sim.changes(), *filter(None, [None if self.sim.design is None else self._failure])]:
            warn(f"These results are out of date: {'; '.join(changes)}.")
        return solution

    @property
    def warnings(self) -> list[str]:
        """Every warning that belongs to the present results. Those of ZZ join once it has been worked out."""
        if self._result is None:
            return list(self.sim.solution.warnings) if self.sim.solution else []
        of_zz = self._result.zz.warnings if "zz" in vars(self._result) else ()
        return [*self._staleness(), *self._result.warnings, *of_zz]

    @property
    def info(self) -> dict[str, Any]:
        """Where Z came from, its band, and what the solver or the fit reports of itself."""
        solution = self._solution()
        return {"source": solution.source, "band_GHz": [edge / GHZ for edge in solution.band], **plain(solution.info)}

    def j_levels(self, i: int, j: int) -> pd.DataFrame:
        """J_ij in MHz, which joins i -> i+1 of the row's qubit to j -> j+1 of the column's. J is `j_levels(0, 0)`."""
        result = self._current()
        return tables.matrix(quantum.j_levels(result.couplings, i, j), result.names)

    def net_j(self, couplers: str | Sequence[str]) -> pd.DataFrame:
        """`net_j_matrix` for another choice of couplers."""
        result = self._current()
        return tables.net_j_matrix(replace(result, couplers=read_names(couplers, result.names, "coupler")))

    def impedance(self, freq_ghz: ArrayLike) -> np.ndarray:
        """Z in ohm and exp(+jwt), as (frequency, qubit, qubit), with the other ports loaded and each Cj in place.

        For a file or an array that has not been run, no port is a qubit yet, and this is Z between all of them.
        """
        result = None if self._result is None and self.sim.design is None else self._current()
        solution = result.solution if result else self._solution()
        frequencies = ghz_to_hz(freq_ghz, allow_zero=solution.samples is not None)
        self._check_band(frequencies, solution)
        if result is None:
            return impedance_at(solution, frequencies, solution.model)
        circuit = result.couplings.circuit
        return impedance_at(solution, frequencies, circuit.model, solution.loads, circuit.cj)

    def _check_band(self, frequencies: np.ndarray, solution: Solution) -> None:
        circuit = quantum.Circuit(solution, {})
        sampled = () if solution.samples is None else solution.samples.frequencies
        outside = [each for each in frequencies if not circuit.holds_at(each) and each not in sampled]
        if not outside:
            return
        low, high = solution.band
        message = f"{outside[-1] / GHZ:.6g} GHz is outside the band of Z ({low / GHZ:.6g} to {high / GHZ:.6g} GHz)"
        towards_static = solution.source == "planar" and max(outside) < low
        if min(outside) == 0 or not (towards_static or self._setup.get("extrapolate")):
            raise JCouplingError(f"{message}. Solve over a wider band, or set setup.extrapolate = True.")
        warn(f"{message}, so Z is extrapolated there.")

    def compare(self, lom: Any = None, epr: Any = None) -> pd.DataFrame:
        """These results beside those of Metal's LOM and EPR analyses, in the same units and signs."""
        from ..report.compare import compare

        result = self._current()
        return compare(result.couplings, lom=lom, epr=epr, zz_method=result.zz_method)

    def to_dict(self, *, zz: bool = True) -> dict[str, Any]:
        """All tables in the types of JSON, with J at ["j_MHz"][a][b]. What is unknown or infinite is None."""
        if zz:
            self._tables("zz_matrix")
        content = export.as_dict((self._result if zz else None) or self._current(), with_zz=zz)
        content["warnings"][:0] = self._staleness()
        return content

    def to_json(self, path: str | os.PathLike | None = None, *, zz: bool = True) -> str:
        """`to_dict` as text, which is also written to `path` if one is given."""
        text = json.dumps(self.to_dict(zz=zz), indent=2, allow_nan=False)
        if path is not None:
            with replacing(path) as stream:
                stream.write(text.encode() + b"\n")
        return text

    def to_csv(self, folder: str | os.PathLike) -> list[Path]:
        """Write each table to `folder`, as j_matrix.csv and so on. Returns the paths."""
        labels = [label for label in tables.TABLES if label != "net_j_matrix" or self._result_setup.get("couplers")]
        paths = [Path(folder).expanduser() / f"{label}.csv" for label in labels]
        for table, path in zip(self._tables(*labels), paths):
            export.write_csv(table, path)
        return paths

    def to_touchstone(self, path: str | os.PathLike, freq_ghz: ArrayLike | None = None) -> Path:
        """Write Z between all the ports, pins too, open and without Cj. The loads are noted for `from_file`.

        By default the frequencies are those of the data, or 901 across the band of a solve.
        """
        from ..impedance.files import write_touchstone

        solution = self._solution_with_notice()
        if freq_ghz is not None:
            frequencies = np.unique(ghz_to_hz(freq_ghz))
            self._check_band(frequencies, solution)
        elif solution.samples is not None:
            frequencies = solution.samples.frequencies[solution.samples.frequencies > 0]
        else:
            frequencies = np.linspace(*drawn_band(solution), _TOUCHSTONE_POINTS)
        loads = self._result.solution.loads if self._result and self._result_of is solution else solution.loads
        z = impedance_at(solution, frequencies, solution.model)
        write_touchstone(path, frequencies, z, solution.model.ports, loads)
        return Path(path)

    def summary(self) -> str:
        """The summary as text, with no row left out."""
        self._tables("zz_matrix")
        assert self._result is not None
        return summary.as_text(self._result, self._staleness(), whole=True)

    def __repr__(self) -> str:
        if self._result is not None:
            return summary.as_text(self._result, self._staleness())
        if self.sim.design is not None:
            state = f"design {self.sim.design.name!r}, {self.sim.renderer_name} solver. Call run()"
        elif self.sim.solution is not None:
            state = f"ports {', '.join(self.ports)}. Set setup.qubits and call run()"
        else:
            state = "no design and no Z"
        return f"<{type(self).__name__} with no results: {state}>"

    def _repr_html_(self) -> str | None:
        return None if self._result is None else summary.as_html(self._result, self._staleness())


def drawn_band(solution: Solution) -> tuple[float, float]:
    """The band, or a usual one where Z holds at any frequency."""
    low, high = solution.band
    return (low, high) if low > 0 and np.isfinite(high) else _QUASI_STATIC_BAND
