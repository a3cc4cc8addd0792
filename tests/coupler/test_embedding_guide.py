import re
import runpy
from pathlib import Path

import pytest

from cases.registry import CASES
from cases.writing import write_missing
from glad import BmiGlad
from tests.launch import PROJECT, python

GUIDE = (PROJECT / "docs" / "embedding.md").read_text()
EXAMPLES = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)
PARALLEL = [each for each in EXAMPLES if "mpi4py" in each]


@pytest.fixture(autouse=True)
def greenland(run_in_scratch_folder):
    assert not list(write_missing(Path(), CASES["one-way"].build()))


@pytest.mark.parametrize("example", [each for each in EXAMPLES if each not in PARALLEL], ids=lambda _: "example")
def test_an_example_runs_and_its_assertions_hold(example):
    assert "assert " in example
    Path("example.py").write_text(example)
    runpy.run_path("example.py")


@pytest.mark.slow
def test_the_parallel_example_runs():
    (example,) = PARALLEL
    Path("example.py").write_text(example)
    assert sorted(python("example.py", ranks=2).stdout) == list("\n\n01")


def test_the_table_of_fields_is_that_of_bmi_glad():
    bmi = BmiGlad(begin=False)
    bmi.initialize("greenland.config")
    rows = re.findall(r"^\| (in|out) \| `[^`]+` \| `(\S+__\S+)` \| `([^`]+)` \|", GUIDE, re.MULTILINE)
    assert len(rows) > 10
    for direction, name, units in rows:
        assert (bmi.get_var_units(name), name in bmi.get_input_var_names()) == (units, direction == "in")
