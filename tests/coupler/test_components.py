import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import yaml

from cases.coupled.inputs import write_land
from coupler.components import DataAtmosphere, DataLand, DataOcean, EnergyBalanceClimate
from coupler.components.energy_balance import WARMING
from coupler.components.ocean import RUNOFF_TAKEN, SEA_LEVEL
from coupler.coupled_run import CoupledRun
from coupler.names import AIR_TEMPERATURE, ICE_COVER, OROGRAPHY, SOLID_RUNOFF
from forcing import InputError
from forcing.calendars import DAY
from glad.bmi import MASS_BALANCE
from tests.bmi.hosts import value
from tests.cli.commands import succeed
from tests.coupler.test_couple import write_climate

YEAR = 365 * DAY
FILES = {
    key: {"file": "climate.nc", "variable": v}
    for key, v in zip(("temperature", "precipitation", "orography"), "TPz", strict=True)
}
CLIMATE = FILES | {"longitude": [312, 328, 4], "latitude": [66, 74, 3]}
CLASSES = zip(("surface_mass_balance", "surface_temperature", "class_elevation"), ("qsmb", "tsfc", "topo"), strict=True)
CONFIGS = {
    DataAtmosphere: FILES,
    DataLand: {key: {"file": "land.nc", "variable": variable} for key, variable in CLASSES},
    DataOcean: {"sea_level": 2, "sea_level_trend": 0.5},
    EnergyBalanceClimate: CLIMATE,
}


@pytest.fixture(autouse=True)
def inputs(run_in_scratch_folder):
    write_climate()
    write_land(Path("land.nc"))


def start(model, **keys):
    Path("model.yaml").write_text(yaml.safe_dump(CONFIGS[model] | keys))
    bmi = model()
    bmi.initialize("model.yaml")
    return bmi


@pytest.mark.slow
@pytest.mark.parametrize("model", CONFIGS)
def test_bmi_tester_passes(model):
    tester = pytest.importorskip("bmi_tester")
    start(model).finalize()
    arguments = "--root-dir", Path.cwd(), "--config-file", "model.yaml", "--manifest", "."
    options = f"--confcutdir='{Path(tester.__file__).parent}' -p no:cacheprovider"
    report = succeed(f"coupler.components:{model.__name__}", *arguments, program="bmi-test", PYTEST_ADDOPTS=options)
    assert " passed" in report
    assert " failed" not in report


def test_the_atmosphere_repeats_across_the_end_of_its_year():
    bmi, days = start(DataAtmosphere, clock={"start_year": 1990}), []
    for _ in range(2 * 365):
        bmi.update()
        days.append(value(bmi, AIR_TEMPERATURE)[0])
    assert days[:365] == days[365:]
    assert abs(days[365] - days[364]) < 0.02
    assert np.mean(days) == pytest.approx(268 - 273.15 - 5, abs=0.1)


def test_the_land_has_its_classes_first():
    bmi = start(DataLand)
    name = "land_elevation-class__elevation"
    shape = bmi.get_grid_shape(bmi.get_var_grid(name), np.empty(3, int))
    assert value(bmi, name).reshape(shape)[:3, 5, 7].tolist() == [0, 100, 300]
    with pytest.raises(InputError, match="Order them as"):
        start(DataLand, class_elevation={"file": "climate.nc", "variable": "T"})


def test_the_ocean_rises_and_counts_runoff():
    bmi = start(DataOcean, clock={"step": "1 year"})
    bmi.set_value(SOLID_RUNOFF, np.full(180 * 90, 1e-6))
    bmi.update_until(2 * YEAR)
    assert value(bmi, SEA_LEVEL) == pytest.approx(2.75)
    assert value(bmi, RUNOFF_TAKEN) == pytest.approx(2e-6 * YEAR * 4 * math.pi * 6_371_220**2)


def test_the_climate_warms_as_its_equation_says():
    bmi = start(EnergyBalanceClimate, forcing=3, feedback=1.5, heat_capacity=1e8)
    bmi.update_until(100 * DAY)
    assert value(bmi, WARMING) == pytest.approx(2 * -math.expm1(-1.5 * 100 * DAY / 1e8), rel=1e-12)


def test_the_climate_responds_to_height_and_extent():
    def summer(height, cover, **keys):
        bmi = start(EnergyBalanceClimate, clock={"step": "1 month"}, **keys)
        bmi.update()
        bmi.set_value(OROGRAPHY, np.full(12, height))
        bmi.set_value(ICE_COVER, np.full(12, cover))
        for _ in range(6):
            bmi.update()
        return value(bmi, AIR_TEMPERATURE), value(bmi, MASS_BALANCE)

    (T, balance), (high_T, high_balance), (icy_T, _) = summer(300, 0), summer(1300, 0), summer(300, 0.1)
    assert high_T == pytest.approx(T - 7)
    assert np.all(high_balance > balance)
    assert np.all(icy_T < T - 0.1)
    assert np.array_equal(summer(1300, 0, height_feedback=False)[0], T)


def test_the_coupler_gets_the_same_bits_through_bmi_itself():
    """A subclass is driven as any other BMI model is."""
    Path("derived_models.py").write_text("import coupler.components as c\nclass Climate(c.EnergyBalanceClimate): ...")
    Path("own.yaml").write_text(yaml.safe_dump(CLIMATE | {"forcing": 4, "clock": {"step": "1 month"}}))
    results = []
    for climate in (
        {"model": "coupler.components:EnergyBalanceClimate", "config": CLIMATE | {"forcing": 4}},
        {"model": "derived_models:Climate", "config": "own.yaml", "coordinates": "degrees"},
    ):
        components = {"climate": climate, "ocean": {"model": "coupler.components:DataOcean", "config": {}}}
        links = [{"from": f"climate.{MASS_BALANCE}", "to": f"ocean.{SOLID_RUNOFF}", "uncovered": 0}]
        run = {"years": 2, "exchange_interval": "1 month", "components": components, "links": links}
        Path("run.yaml").write_text(yaml.safe_dump(run))
        for until, restart in ((Fraction(3, 2), False), (None, True)):
            with CoupledRun(Path("run.yaml"), restart=restart) as run:
                run.run(until)
                budget = run.budget()
        results.append(budget)
    assert results[0] == results[1]
    assert abs(budget.residual) < 1e-13 * budget.gross
