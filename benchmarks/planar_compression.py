"""Every J of a chip with compression, against the dense solve of the same mesh.

python benchmarks/planar_compression.py [chip]

The default, the 2x3 lattice, is the largest that the dense path solves in 24 GB.
"""

import sys
import time

import numpy as np
from measure import analysis, example, with_peak_memory


def solve(chip, compression):
    design, qubits, arguments = example(chip)
    jc = analysis(design, "planar", qubits, compression=compression)
    start = time.perf_counter()
    jc.run(**arguments)
    return time.perf_counter() - start, jc.j_matrix, jc.j_error, jc.mode_table["f_GHz"].to_numpy(), jc.info


def main(chip):
    results = []
    for compression in (False, True):
        (seconds, *result, info), memory = with_peak_memory(solve, chip, compression)
        print(f"{info['compressed_to'] or info['unknowns']:,} functions: {seconds:.0f} s, {memory:.1f} GB", flush=True)
        results.append(result)
    (dense, _, dense_modes), (j, error, modes) = results
    print("\n| pair | dense J, kHz | compressed minus dense, kHz | j_error, kHz |\n|---|---|---|---|")
    for a, b in zip(*np.triu_indices(len(j), 1)):
        exact, found, bar = (1e3 * table.iloc[a, b] for table in (dense, j, error))
        print(f"| {j.index[a]}, {j.index[b]} | {exact:.3f} | {found - exact:+.4f} | {bar:.3f} |")
    print(f"\nThe {len(modes)} modes differ by at most {abs(modes / dense_modes - 1).max():.1e}.")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "2x3")
