"""One patch on its own, in open space, with the unknowns that it shares held at zero.

This stand-in only proposes functions. The true operator is projected on them, so its faults enter to second order.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from .green import Block, Green
from .linear import factor, solve_lower
from .patches import Patch
from .system import project


class LocalProblem:
    """Responses come in coordinates whose square is their energy: electric for potentials, magnetic for the rest."""

    def __init__(self, green: Green, block: Block, patch: Patch, is_shared: np.ndarray, bonds: csr_matrix) -> None:
        open_space = green.smooth_part(patch.cells)
        if block.curl is block.field_x:
            open_space += block.curl
            block = Block(open_space, open_space, open_space)
        else:
            block = Block(*(part + open_space for part in block))
        self.capacitance, self._stiffness = project(green, block, patch, patch)
        bonds = bonds[:, patch.unknowns[patch.potentials :]]
        self._stiffness += (bonds.T @ bonds).toarray()

        self._offset = patch.potentials
        own = np.flatnonzero(~is_shared[patch.unknowns])
        self.shared = np.flatnonzero(is_shared[patch.unknowns])
        self._potentials, self._curled = own[own < self._offset], own[own >= self._offset]
        self._static = factor(self.capacitance[np.ix_(self._potentials, self._potentials)])
        self._lower = factor(self._stiffness[np.ix_(self._curled - self._offset, self._curled - self._offset)])
        self._coupling = self.capacitance[self._potentials]

    @property
    def curled_count(self) -> int:
        return len(self._curled)

    def respond(self, forces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The static responses of the potentials and of the rest, to forces on all of the patch's unknowns."""
        static = solve_lower(self._static, forces[self._potentials])
        screening = self._coupling.T @ solve_lower(self._static, static, transposed=True)
        return static, solve_lower(self._lower, forces[self._curled] - screening[self._curled])

    def potential_fields(self, responses: np.ndarray) -> np.ndarray:
        fields = np.zeros((len(self.capacitance), responses.shape[1]))
        fields[self._potentials] = solve_lower(self._static, responses, transposed=True)
        return fields

    def curled_fields(self, responses: np.ndarray) -> np.ndarray:
        fields = np.zeros((len(self.capacitance), responses.shape[1]))
        fields[self._curled] = solve_lower(self._lower, responses, transposed=True)
        return self._relaxed(fields)

    def _relaxed(self, fields: np.ndarray) -> np.ndarray:
        """The same curl with the least electric energy."""
        return fields - self.potential_fields(solve_lower(self._static, self._coupling @ fields))

    def extensions(self) -> np.ndarray:
        """Each shared unknown, continued into the patch with the least energy. A potential stays a potential."""
        fields = np.zeros((len(self.capacitance), len(self.shared)))
        fields[self.shared, np.arange(len(self.shared))] = 1
        forces = self._stiffness[self._curled - self._offset] @ fields[self._offset :]
        fields[self._curled] = -solve_lower(self._lower, solve_lower(self._lower, forces), transposed=True)
        return self._relaxed(fields)

    def energies(self, fields: np.ndarray) -> np.ndarray:
        curled = fields[self._offset :]
        return (fields * (self.capacitance @ fields)).sum(axis=0) + (curled * (self._stiffness @ curled)).sum(axis=0)

    def next_order(self, responses: np.ndarray) -> np.ndarray:
        """The response to the displacement current of these responses: their next term in powers of lam."""
        return solve_lower(self._lower, (self.capacitance @ self.curled_fields(responses))[self._curled])
