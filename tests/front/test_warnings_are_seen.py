"""Importing Metal hides Python's warnings. pytest's own capture would mask that, so these run in a new process."""

import json
import subprocess
import sys

import pytest

SCRIPT = """
import logging, warnings
from metal_jcoupling import JCouplingAnalysis, examples
{setup}
jc = JCouplingAnalysis(examples.xmon_pair())
jc.sim.setup.accuracy = "draft"
jc.run()
"""


@pytest.mark.parametrize(
    ("setup", "times"),
    [("", 1), ("logging.basicConfig()", 1), ("warnings.simplefilter('ignore')", 0)],
    ids=["plain", "logging to the screen", "silenced"],
)
def test_a_warning_is_printed_once_after_metal_is_imported(setup, times):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT.format(setup=setup)], capture_output=True, text=True, check=True
    )
    assert done.stderr.count("JCouplingWarning: No junction value was given") == times


def test_the_command_solves_a_design_with_no_qubit_set_and_says_so(tmp_path):
    script = tmp_path / "chip.py"
    script.write_text("from metal_jcoupling.examples import xmon_pair\ndesign = xmon_pair()\n")
    command = [sys.executable, "-m", "metal_jcoupling", script, "--accuracy", "draft", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["j_MHz"]["Q1"]["Q2"] == pytest.approx(36, rel=0.1)
    assert done.stderr.count("metal-jcoupling: warning: No junction value was given") == 1
