"""Time and memory of the planar solver, from run() to the J of all pairs, at the default accuracy.

python benchmarks/planar_speed.py [chip ...]

A chip is xmon_pair, bus_pair, readout_pair or ROWSxCOLUMNS for a lattice; "compile" times Numba's first use. Every
solve has a fresh process with Numba's cache warm and the disk cache off. The default leaves out 10x10.
"""

import os
import sys
import tempfile
import time

import numpy as np
from measure import analysis, example, with_peak_memory

DEFAULT = ["compile", "xmon_pair", "bus_pair", "readout_pair", "2x2", "3x3", "4x5"]


def solve(chip):
    from metal_jcoupling.layout.reader import read_layout

    design, qubits, arguments = example(chip)
    jc = analysis(design, "planar", qubits)
    start = time.perf_counter()
    jc.run(**arguments)
    j, error = jc.j_matrix.to_numpy(), jc.j_error.to_numpy()
    seconds = time.perf_counter() - start
    strongest = np.unravel_index(abs(j).argmax(), j.shape)
    gap_length = read_layout(design, **arguments).planes[0].metal.length
    size = design.chips.main.size
    gap_length -= 2e-3 * sum(design.parse_value([size.size_x, size.size_y]))
    kinds = jc.mode_table["kind"].value_counts().to_dict()
    return seconds, gap_length / 2, jc.info, j[strongest], error[strongest], kinds


def compile_kernels(cache_folder):
    os.environ["NUMBA_CACHE_DIR"] = cache_folder
    design, qubits, arguments = example("xmon_pair")
    times = []
    for _ in range(2):
        start = time.perf_counter()
        analysis(design, "planar", qubits).run(**arguments)
        times.append(time.perf_counter() - start)
    return times[0] - times[1]


def main(chips):
    if "compile" in chips:
        with tempfile.TemporaryDirectory() as folder:
            print(f"First-use compilation: {with_peak_memory(compile_kernels, folder)[0]:.1f} s\n")
    with_peak_memory(solve, "xmon_pair")
    print("| chip | gap length, mm | unknowns | compressed to | time, s | memory, GB | strongest J, MHz | modes |")
    print("|---" * 8 + "|")
    lattices = []
    for chip in (chip for chip in chips if chip != "compile"):
        (seconds, length, info, j, error, kinds), memory = with_peak_memory(solve, chip)
        modes = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
        print(
            f"| {chip} | {length * 1e3:.1f} | {info['unknowns']:,} | {info['compressed_to'] or ''} | {seconds:.1f} | "
            f"{memory:.2f} | {j:.4f} +- {error:.4f} | {modes} |",
            flush=True,
        )
        if chip[0].isdigit():
            lattices.append((length, seconds, memory))
    if len(lattices) > 1:
        length, seconds, memory = np.log(lattices).T
        exponents = np.polyfit(length, seconds, 1)[0], np.polyfit(length, memory, 1)[0]
        print("\nOver the lattices, time goes as gap length^{:.2f} and memory as gap length^{:.2f}.".format(*exponents))


if __name__ == "__main__":
    main(sys.argv[1:] or DEFAULT)
