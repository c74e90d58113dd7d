"""What `.sim` is when Z did not come from a design in this session."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from addict import Dict

from ..impedance.solution import Solution
from ..layout.model import Layout
from .base import SetupAndData, plain
from .qubits import Junction


class ImpedanceSource(SetupAndData):
    """Holds Z under the data label "solution"."""

    data_labels = ["solution"]

    design: Any = None
    renderer_name: str | None = None
    layout: Layout | None = None  # of the solution in hand
    junctions: tuple[Junction, ...] | None = None  # None unless Z was solved from a design

    def __init__(self, solution: Solution | None = None, solved_with: Mapping[str, Any] | None = None) -> None:
        self._start_afresh()
        self.solved_with = dict(solved_with or {})  # the setup and the arguments of `run` that gave the solution
        self._setup.update(Dict(self.solved_with))
        if solution is not None:
            self.set_data("solution", solution)

    @property
    def solution(self) -> Solution | None:
        return self._variables.get("solution")

    def changes(self) -> list[str]:
        """What has changed since Z was found, in words."""
        edited = {key: value for key, value in plain(self._setup).items() if key not in ("cache", "progress")}
        if all(key in self.solved_with and self.solved_with[key] == value for key, value in edited.items()):
            return []
        return ["sim.setup has changed, but there is no design here to solve again"]
