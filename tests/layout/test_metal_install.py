import importlib.metadata
import sys
import warnings

import pytest

from metal_jcoupling import JCouplingError, JCouplingWarning
from metal_jcoupling.metal_install import check_metal_install


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Makes a folder the only place where packages are installed, and returns a function that fills it."""
    monkeypatch.setattr(sys, "path", [str(tmp_path), str(importlib.metadata.__path__[0]) + "/../.."])
    monkeypatch.delitem(sys.modules, "qiskit_metal", raising=False)

    def install(*, files, **versions):
        (tmp_path / "qiskit_metal").mkdir()
        if files:
            (tmp_path / "qiskit_metal" / "__init__.py").touch()
        for name, version in versions.items():
            record = tmp_path / f"{name}-{version}.dist-info"
            record.mkdir()
            (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")

    return install


@pytest.mark.parametrize("versions", [dict(quantum_metal="0.9.0"), dict(qiskit_metal="0.1.5"), {}])
def test_one_metal_or_a_checkout_is_fine(site, versions):
    site(files=True, **versions)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_metal_install()
    assert not caught


def test_both_metals(site):
    site(files=True, quantum_metal="0.9.0", qiskit_metal="0.1.5")
    with pytest.warns(JCouplingWarning, match="quantum-metal 0.9.0 and qiskit-metal 0.1.5.*pip uninstall"):
        check_metal_install()


def test_one_of_two_metals_was_uninstalled(site):
    site(files=False, quantum_metal="0.9.0")
    with pytest.raises(JCouplingError, match="files are gone"):
        check_metal_install()


def test_no_metal(site):
    site(files=False)
    with pytest.raises(JCouplingError, match="pip install quantum-metal"):
        check_metal_install()
