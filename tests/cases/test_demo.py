from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from cases.idealised_greenland.figure import draw
from cases.idealised_greenland.files import demo_files
from cases.idealised_greenland.landscape import SPACING, build_landscape
from cases.writing import write_missing
from forcing import InputError
from tests.io.runs import read
from tests.launch import cism_py


def test_the_ice_sheet_is_of_greenlands_size():
    thickness = build_landscape().thickness
    assert np.count_nonzero(thickness) * SPACING**2 == pytest.approx(1.7e12, rel=0.2)
    assert thickness.sum() * SPACING**2 == pytest.approx(3e15, rel=0.25)


def test_the_demo_runs_what_the_user_edited():
    folder = Path("my demo")
    assert not list(write_missing(folder, demo_files()))
    edited = (folder / "greenland.yaml").read_text().replace("years: 80", "years: 2")
    (folder / "greenland.yaml").write_text(edited)
    (folder / "climate.nc").unlink()

    printed = cism_py("demo", folder).stdout
    assert "Keeping greenland.yaml, greenland.config, greenland.nc." in printed
    assert (folder / "greenland.yaml").read_text() == edited
    assert read("time", folder / "greenland.budget.nc").tolist() == [0, 1, 2]
    assert float(printed.split("share of the mass exchanged")[1].split()[0]) < 1e-11
    assert imread(folder / "greenland.png").std() > 0.1
    with pytest.raises(InputError, match="the figure needs records of thk"):
        draw([folder / "greenland.budget.nc"], Path("figure.png"))
