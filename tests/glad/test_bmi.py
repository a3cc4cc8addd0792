from pathlib import Path

import numpy as np
import pytest

from forcing import InputError
from forcing.calendars import DAY
from glad import BmiGlad, Glad
from glad.bmi import MASS_BALANCE, TEMPERATURE, VALID_INPUTS
from tests.bmi.hosts import THICKNESS, value
from tests.cli.commands import succeed, write_config
from tests.glad.hosts import MASS_FLUX, YEAR, Host, coupled_config, weather


def start(sections=(), **options):
    bmi = BmiGlad(forcing_step="1 month", **options)
    bmi.initialize(write_config(coupled_config(**dict(sections))))
    return bmi


def drive(bmi, months, offset=0):
    for _ in range(months):
        fields = weather(offset + bmi.get_current_time() + bmi.get_time_step())
        for name, values in zip((MASS_BALANCE, TEMPERATURE), fields, strict=True):
            bmi.set_value(name, values.ravel())
        bmi.update()


def test_bmi_tester_passes():
    tester = pytest.importorskip("bmi_tester")
    write_config(coupled_config())
    arguments = "--root-dir", Path.cwd(), "--config-file", "ice.config", "--manifest", "."
    options = f"--confcutdir='{Path(tester.__file__).parent}' -p no:cacheprovider"
    report = succeed("glad:BmiGlad", *arguments, program="bmi-test", PYTEST_ADDOPTS=options)
    assert " passed" in report
    assert " failed" not in report


def test_it_gives_the_bits_of_glad():
    with Glad(coupled_config(), calendar="gregorian", forcing_step="1 month") as glad:
        host = Host(glad)
        host.year()
        host.year()
    bmi = start(calendar="gregorian")
    runoff = bmi.get_value_ptr("glacier_ice_solid-runoff__mass_flux")
    drive(bmi, 24)
    bmi.finalize()
    assert bmi.get_current_time() == glad.time
    assert runoff.any()
    assert np.array_equal(runoff, glad.outputs.solid_runoff.ravel())
    assert np.array_equal(value(bmi, THICKNESS), glad["thk"].ravel())
    assert value(bmi, "glacier_ice__volume") == glad["ivol"]
    assert value(bmi, "model_coupling_sent__cumulative_mass") == glad.budget.sent


def test_update_until_follows_the_months_and_refuses_a_time_between():
    bmi = start()
    bmi.update_until(90 * DAY)
    assert (bmi.get_current_time(), bmi.get_time_step(), bmi.get_end_time()) == (90 * DAY, 30 * DAY, 3 * YEAR)
    with pytest.raises(InputError, match="within a forcing step"):
        bmi.update_until(91 * DAY)
    bmi.finalize()


def test_only_valid_inputs_count():
    bmi = start()
    bmi.set_value(VALID_INPUTS, np.array([0]))
    bmi.update_until(334 * DAY)
    bmi.set_value(VALID_INPUTS, np.array([1]))
    bmi.set_value(MASS_BALANCE, np.full(MASS_FLUX.size, 1e-5))
    bmi.update()
    area = value(bmi, "model_grid_cell__area").sum()
    assert value(bmi, "model_coupling_sent__cumulative_mass") == pytest.approx(1e-5 * YEAR * area, rel=1e-13)
    bmi.finalize()


def test_setting_the_thickness_shows_at_once_and_is_booked():
    bmi = start()
    before = value(bmi, "glacier_ice__mass")
    bmi.set_value(THICKNESS, 1.01 * value(bmi, THICKNESS))
    assert value(bmi, "glacier_ice__mass") == pytest.approx(1.01 * before, rel=1e-3)
    drive(bmi, 12)
    assert value(bmi, "model_coupling_imposed__cumulative_mass") == pytest.approx(0.01 * before, rel=1e-2)
    bmi.finalize()


def test_finalize_writes_a_restart_that_continues_exactly():
    sections = {"CF_restart": {"name": "ice.restart.nc", "variables": "restart"}}
    results = []
    for pieces in ((24,), (17, 7)):
        elapsed = 0
        for months in pieces:
            bmi = start(sections, restart=elapsed > 0)
            drive(bmi, months, elapsed)
            elapsed += bmi.get_current_time()
            bmi.finalize()
        results.append(Path("ice.restart.nc").read_bytes())
    assert results[0] == results[1]
