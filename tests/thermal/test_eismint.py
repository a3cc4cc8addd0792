import numpy as np
import pytest

from cism_py import Model
from cism_py.config import load_settings
from forcing.errors import InputError
from glad import Glad
from tests.support import BASE, merged

SETUP = merged(
    BASE,
    {
        "grid": {"ewn": 9, "nsn": 7, "dew": 100e3, "dns": 200e3},
        "time": {"dt": 5, "tend": 5},
        "ho_options": {"which_ho_approx": "local_sia"},
    },
)
Y, X = np.mgrid[-3:4, -4:5] * np.array([200e3, 100e3])[:, None, None]
RADIUS, SQUARE = np.hypot(X, Y), np.maximum(abs(X), abs(Y)) / 1000


def radial(radius):
    return np.minimum(0.5, 1e-5 * (radius - RADIUS))


@pytest.mark.parametrize(
    ("section", "keys", "first", "balance", "air"),
    [
        ("EISMINT-1 fixed margin", {"period": 20}, 0.3, 0.5, lambda thickness: -24.15 + 8e-8 * SQUARE**3),
        ("EISMINT-1 moving margin", {"period": 20}, radial(450e3), radial(550e3), lambda h: 6.85 - 0.01 * h),
        ("EISMINT-2", {}, radial(450e3), radial(450e3), lambda thickness: -35 + 1.67e-5 * RADIUS),
    ],
)
def test_a_step_uses_the_climate_of_its_start_and_shows_that_of_its_end(section, keys, first, balance, air):
    with Model(SETUP | {section: keys}) as model:
        model.run()
        assert model["thk"] == pytest.approx(5 * np.maximum(first, 0))
        assert model["acab"] == pytest.approx(balance)
        assert model["artm"] == pytest.approx(air(model["thk"]))


def test_periodic_ew_drops_x():
    with Model(merged(SETUP, {"options": {"periodic_ew": True}, "EISMINT-2": {}})) as model:
        assert model["artm"] == pytest.approx(-35 + 1.67e-5 * abs(Y))


def test_of_two_sections_the_first_in_cisms_order_counts():
    settings = load_settings(SETUP | {"EISMINT-2": {}, "EISMINT-1 fixed margin": {"massbalance": 1}})
    assert settings.eismint.balance == (1.0,)
    assert any("[EISMINT-2] has no effect" in note for note in settings.notes)


def test_a_short_list_is_refused():
    with pytest.raises(InputError, match="length is 3"):
        load_settings(SETUP | {"EISMINT-2": {"massbalance": "0.5 1e-5"}})


def test_a_coupled_run_refuses_the_section():
    with pytest.raises(InputError, match="EISMINT"):
        Glad(SETUP | {"EISMINT-2": {}})
