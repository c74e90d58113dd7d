"""Run the tutorials again and save their outputs.

python tutorials/run.py [notebook ...] [--quick] [--check]

Each runs in a scratch folder with the cache of solves off. Cells tagged "needs-ansys" are skipped.
"""

import argparse
import os
import re
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

WIDGET = "application/vnd.jupyter.widget-view+json"
PROGRESS_BAR = re.compile(r"\r[^\r\n]*(?=\r|\Z)|\r")
WARNING_ORIGIN = re.compile(r"^\S+\.py:\d+: (\w*Warning: .*\n)(  .*\n)?", re.MULTILINE)


def execute(notebook: NotebookNode) -> None:
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    environment |= {"METAL_JCOUPLING_CACHE": "off", "QISKIT_METAL_HEADLESS": "1"}
    client = NotebookClient(
        notebook, skip_cells_with_tag="needs-ansys", record_timing=False, store_widget_state=False, timeout=None
    )
    with tempfile.TemporaryDirectory() as folder:
        client.execute(cwd=folder, env=environment)


def tidy(notebook: NotebookNode) -> None:
    """Drop what belongs to one run: progress bars, and the paths in front of warnings."""
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        for output in cell.outputs:
            if output.get("name") == "stderr":
                output.text = WARNING_ORIGIN.sub(r"\1", PROGRESS_BAR.sub("", output.text)).strip()
        cell.outputs = [each for each in cell.outputs if each.get("text") != "" and WIDGET not in each.get("data", {})]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("notebooks", nargs="*", type=Path, default=sorted(Path(__file__).parent.glob("*.ipynb")))
    parser.add_argument("--quick", action="store_true", help="leave out those that take minutes")
    parser.add_argument("--check", action="store_true", help="run them, and save nothing")
    options = parser.parse_args()
    for path in options.notebooks:
        notebook = nbformat.read(path, as_version=4)
        if options.quick and notebook.metadata.get("metal_jcoupling", {}).get("slow"):
            continue
        start = time.perf_counter()
        execute(notebook)
        if not options.check:
            tidy(notebook)
            nbformat.write(notebook, path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
