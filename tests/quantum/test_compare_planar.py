"""From a Metal design through the planar solver to Metal's LOM, LOM 2.0 and pyEPR, and back into one table."""

import numpy as np
import pytest

from metal_jcoupling import JCouplingAnalysis, JCouplingError, examples, quantum
from metal_jcoupling.impedance.fit import fit_samples

GROUND = "ground_main_plane"


def solved(design, qubits, **arguments):
    analysis = JCouplingAnalysis(design)
    analysis.sim.setup.accuracy = "draft"
    analysis.setup.qubits = qubits
    analysis.run(box_plus_buffer=False, **arguments)
    return analysis


def ratio(table, method, quantity):
    rows = table.loc[quantity].dropna(subset=[method])
    assert len(rows)
    return (rows[method] / rows["impedance"]).to_numpy()


@pytest.fixture(scope="module")
def crosses():
    return solved(examples.xmon_pair(), {"Q1": {"Lj": "11 nH"}, "Q2": {"Lj": "8 nH"}})


@pytest.fixture(scope="module")
def pockets():
    qubits = {"Q1": {"Lj": "15 nH", "Cj": "2 fF"}, "Q2": {"Lj": "14 nH", "Cj": "2 fF"}}
    return solved(examples.bus_pair(bonds=True), qubits)


def test_lom2_on_our_capacitance_matrix(crosses):
    from qiskit_metal.analyses.quantization.lom_core_analysis import Cell, CompositeSystem, Subsystem

    ends = {name: (f"cross_{name}", GROUND) for name in ("Q1", "Q2")}
    options = {"ind_dict": {ends["Q1"]: 11, ends["Q2"]: 8}, "jj_dict": {ends["Q1"]: "j1", ends["Q2"]: "j2"}}
    cell = Cell({"cap_mat": crosses.capacitance_matrix, **options})
    system = CompositeSystem([Subsystem("A", "TRANSMON", ["j1"]), Subsystem("B", "TRANSMON", ["j2"])], [cell], GROUND)
    table = crosses.compare(lom=system)
    # Capacitances alone miss the metal's inductance, which at these frequencies takes 7 to 10 % off J.
    assert ratio(table, "LOM2", "f01_dressed_GHz") == pytest.approx(1.005, abs=0.005)
    assert ratio(table, "LOM2", "J_MHz") == pytest.approx(1.09, abs=0.03)
    assert ratio(table, "LOM2", "ZZ_MHz") == pytest.approx(1.2, abs=0.1)


def test_pyepr_on_our_participations(crosses):
    from pyEPR.calcs.back_box_numeric import epr_numerical_diagonalization

    modes, lj = crosses.participations, crosses.qubit_table["Lj_nH"] * 1e-9
    epr = epr_numerical_diagonalization(modes["f_GHz"], lj, modes[["phi_zpf_Q1", "phi_zpf_Q2"]], 8, 12)
    table = crosses.compare(epr=epr)
    assert ratio(table, "EPR", "f01_dressed_GHz") == pytest.approx(1, abs=1e-3)
    assert ratio(table, "EPR", "ZZ_MHz") == pytest.approx(1, abs=0.01)


def test_lom_cannot_take_a_grounded_qubit(crosses):
    with pytest.raises(JCouplingError, match="grounded"):
        crosses.lom_capacitance("Q1")


@pytest.mark.slow
def test_lom_on_our_capacitance_matrix(pockets):
    from qiskit_metal.analyses.quantization import LOManalysis

    loms = []
    for name, lj in (("Q2", 14), ("Q1", 15)):
        lom = LOManalysis()
        lom.sim.capacitance_matrix = pockets.lom_capacitance(name, readout="bus")
        lom.setup.update(freq_readout=pockets.mode_table["f_GHz"].iloc[0], freq_bus=[])
        lom.setup.junctions.update(Lj=lj, Cj=2)
        lom.run_lom()
        loms.append(lom)
        assert list(lom.sim.capacitance_matrix.columns)[:3] == [GROUND, f"pad_bot_{name}", f"pad_top_{name}"]
    table = pockets.compare(lom=loms)
    assert ratio(table, "LOM", "f01_GHz") == pytest.approx(1, abs=0.01)
    assert ratio(table, "LOM", "anharmonicity_MHz") == pytest.approx(1, abs=0.03)
    assert ratio(table, "LOM", "g_MHz") == pytest.approx(1.05, abs=0.1)


@pytest.mark.slow
def test_zz_does_not_depend_on_how_the_far_poles_are_modelled(crosses, pockets):
    for analysis in (crosses, pockets):
        couplings = analysis._current().couplings
        frequencies = np.linspace(3e9, 8e9, 41)
        fitted = fit_samples(frequencies, couplings.circuit.solution.model(frequencies), ("Q1", "Q2"), source="test")
        refitted = quantum.couple(fitted, [qubit.spec for qubit in couplings.qubits])
        assert quantum.zz(refitted).zz[0, 1] == pytest.approx(quantum.zz(couplings).zz[0, 1], rel=0.01)


@pytest.mark.slow
def test_lom2_on_one_cell_with_a_line(pockets):
    from qiskit_metal.analyses.quantization.lom_core_analysis import Cell, CompositeSystem, Subsystem

    alone = JCouplingAnalysis(examples.bus_pair())
    alone.sim.setup.accuracy = "draft"
    alone.setup.qubits = {"Q1": {"Lj": "15 nH"}}
    alone.run(components=["Q1"], open_terminations=[("Q1", "bus")])
    pads, coupler = ("pad_top_Q1", "pad_bot_Q1"), "bus_connector_pad_Q1"
    assert alone.lom_capacitance("Q1", "bus").columns[-1] == coupler
    with pytest.raises(JCouplingError, match="readout pad or net"):
        alone.lom_capacitance("Q1", "readout")
    junction = {"ind_dict": {pads: 15}, "jj_dict": {pads: "j"}, "cj_dict": {pads: 2}}
    line = {"f_res": pockets.mode_table["f_GHz"].iloc[0], "Z0": 50, "vp": 1.2e8}
    subsystems = [Subsystem("A", "TRANSMON", ["j"]), Subsystem("bus", "TL_RESONATOR", [coupler], line)]
    system = CompositeSystem(subsystems, [Cell({"cap_mat": alone.capacitance_matrix, **junction})], GROUND, [coupler])
    table = pockets.compare(lom=system)
    assert ratio(table, "LOM2", "g_MHz") == pytest.approx(1, abs=0.05)
    assert ratio(table, "LOM2", "chi_MHz") == pytest.approx(1, abs=0.1)
