from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from cases.registry import CASES
from cases.writing import write_missing
from coupler.coupled_run import CoupledRun
from tests.launch import cism_py

SET_UPS = ("one-way", "two-way", "elevation-classes", "two-ice-sheets")


def write(name, *edits):
    """Each edit is a file, a text in it, and what replaces that."""
    files = dict(CASES[name].build())
    for file, old, new in edits:
        assert old in files[file]
        files[file] = files[file].replace(old, new)
    for path in files:
        Path(path).unlink(missing_ok=True)
    assert not list(write_missing(Path(), files))
    return Path("run.yaml")


def test_the_command_lists_writes_and_keeps():
    assert [line.split()[0] for line in cism_py("case").stdout.splitlines()] == list(CASES)
    Path("mine").mkdir()
    Path("mine/run.yaml").write_text("edited")
    printed = cism_py("case", "one-way", "mine").stdout
    assert "Keeping run.yaml" in printed
    assert "cism-py couple run.yaml" in printed
    assert Path("mine/run.yaml").read_text() == "edited"
    assert Path("mine/greenland.nc").exists()
    assert "Use two-way if" in cism_py("case", "twoway", check=False).stderr


@pytest.mark.parametrize(
    ("calendar", "acceleration"), [("noleap", 1), ("360_day", 1), ("gregorian", 1), ("gregorian", 2)]
)
def test_what_the_climate_sends_comes_back_or_is_stored_in_each_year(calendar, acceleration):
    path = write(
        "two-way",
        ("run.yaml", "noleap", f"{calendar}\nstart_year: 1999"),
        ("greenland.config", "multiply = 1", f"multiply = {acceleration}"),
    )
    rows = [np.zeros(6)]
    with CoupledRun(path) as run:
        ice = run.members["greenland"].adapter

        def note(year):
            """The climate's own count of its water, and the ice's mass from its thickness."""
            budget = run.budget()
            changed = (ice["thk"] - first).sum() * ice.cell_area * 917
            stored = changed + ice.budget.pending_change + ice.budget.accumulated_change + budget.in_transit
            gained = budget.components["greenland"].gains["ice acceleration"]
            lost = -budget.components["climate"].stored
            rows.append(np.array([lost, gained, stored, budget.outside, budget.gross, budget.residual]))

        run.run(Fraction(1999))
    first = ice["thk"]
    with CoupledRun(path, restart=True) as run:
        ice = run.members["greenland"].adapter
        run.run(Fraction(2002), note)
    lost, gained, stored, outside, gross, residual = np.diff(rows, axis=0).T
    assert len(gross) == 3
    assert np.all((gross > 3e14) & (gross < 1e16 * acceleration))
    assert np.all(np.abs(lost + gained - stored - outside) < 1e-11 * gross)
    assert np.all(np.abs(residual) < 1e-11 * gross)
    assert np.all((np.abs(gained) > 1e12) == (acceleration > 1))


@pytest.mark.slow
def test_warming_thins_the_ice_more_with_the_height_feedback():
    def mass(forcing, feedback):
        path = write(
            "two-way",
            ("run.yaml", "forcing: 4.0", f"forcing: {forcing}"),
            ("run.yaml", "height_feedback: true", f"height_feedback: {feedback}"),
            ("greenland.config", "multiply = 1", "multiply = 4"),
        )
        with CoupledRun(path) as run:
            run.run(Fraction(8))
        return float(run.members["greenland"].adapter["imass"])

    with_feedback, without = (mass(0, feedback) - mass(10, feedback) for feedback in ("true", "false"))
    assert with_feedback > 1.005 * without > 1e15


def test_the_long_form_gives_the_bytes_of_the_short_one():
    path = write("one-way")
    fields = [line.strip() for line in path.read_text().splitlines() if "climate.nc" in line]
    head = "ice: greenland.config\nyears: 20\nexchange_interval: 1 month\nclimate:"
    Path("short.yaml").write_text("\n  ".join([head, *fields]))
    results = []
    for each in (path, Path("short.yaml")):
        with CoupledRun(each) as run:
            run.run(Fraction(3, 2))
        results.append([Path(name).read_bytes() for name in ("greenland.out.nc", "greenland.restart.nc")])
    assert results[0] == results[1]


def test_the_ocean_takes_the_runoff_and_the_ice_feels_the_ocean():
    with CoupledRun(write("elevation-classes")) as run:
        run.run(Fraction(2))
        budget, ice = run.budget(), run.members["greenland"].adapter
    assert budget.components["ocean"].stored == pytest.approx(ice.budget.solid_runoff + ice.budget.liquid_runoff)
    assert budget.components["ocean"].stored > 1e13
    assert (ice["eus"], ice["bmlt_float_external"].max()) == pytest.approx((0.005, 2.0))
    assert abs(budget.residual) < 1e-11 * budget.gross


@pytest.mark.slow
@pytest.mark.parametrize("name", SET_UPS)
def test_the_harness_passes(name):
    path = write(name)
    before = set(Path().iterdir())
    table = cism_py("harness", path, "--years", "3").stdout
    assert set(Path().iterdir()) == before
    passed = [line for line in table.splitlines() if " pass " in line]
    assert sum("Exact restart" in line for line in passed) == 3
    assert sum("Independence" in line for line in passed) == 2 * (name == "two-ice-sheets")
    assert len(passed) >= 6
