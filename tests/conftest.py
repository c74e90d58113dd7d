import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("QISKIT_METAL_HEADLESS", "1")
os.environ["METAL_JCOUPLING_CACHE"] = "off"


@pytest.fixture
def samples():
    """Files written by other programs. They belong to their authors, so they are not in this repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the third-party sample files are not beside this checkout")
    return folder
