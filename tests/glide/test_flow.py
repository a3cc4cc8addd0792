import numpy as np
import pytest

from tests.glide.sheets import ISOTHERMAL, SCHEMES, WEIGHT, halfar, radius, run, sheet, slab

STRESS = WEIGHT * 1000 * 0.005


def halfar_error(scheme, cells=31, spacing=2000.0, dt=5.0):
    r = radius(cells, spacing)
    dome = run(sheet(halfar(r, 0), spacing, dt, options={**ISOTHERMAL, "evolution": scheme}), round(200 / dt))
    thickness = dome.get("thk")
    return np.sqrt(np.mean((thickness - halfar(r, 200))[thickness > 0] ** 2))


@pytest.mark.parametrize(("scheme", "dt"), [("linear_diffusion", 1), ("adi", 0.5), ("iterated_diffusion", 5)])
def test_halfars_dome(scheme, dt):
    assert halfar_error(scheme, dt=dt) < 7.2


def test_the_dome_converges_with_the_grid():
    assert halfar_error("iterated_diffusion", 61, 1000.0, 1.0) < 0.8 * halfar_error("iterated_diffusion", dt=1.0)


def test_the_velocity_of_a_slab_is_of_second_order_in_sigma():
    errors = []
    for levels in (9, 17):
        ice = run(sheet(**slab(), levels=levels, options=ISOTHERMAL), 0)
        exact = 0.5e-16 * STRESS**3 * 1000 * (1 - ice.grid.sigma**4)
        errors.append(np.abs(ice.get("uvel")[:, 3, 4] - exact).max() / exact[0])
        assert ice.get("uflx") == pytest.approx(1000 * ice.get("uvel_mean"))
        assert ice.get("taux") == pytest.approx(STRESS / 1000)
    assert errors[0] < 0.02
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


def test_ice_follows_the_slope_of_a_slab():
    ice = run(sheet(**slab(), options=ISOTHERMAL), 1)
    assert ice.get("wvel")[:, 3, 4] == pytest.approx(-0.005 * ice.get("uvel")[:, 3, 4], abs=1e-9)


@pytest.mark.parametrize(("integration", "tolerance"), [(0, 0.05), (1, 1e-12)])
def test_the_surface_moves_with_the_ice_and_the_snow(integration, tolerance):
    r = radius(31, 2000.0)
    options = {**ISOTHERMAL, "evolution": 2, "vertical_integration": integration}
    dome = run(sheet(halfar(r, 0), options=options, acab=0.3), 20)
    inside = (r > 4e3) & (r < 14e3)
    assert np.abs(dome.get("wsfc") - dome.get("wgrd")[0] + 0.3)[inside].max() < tolerance


@pytest.mark.parametrize(
    ("options", "fields", "expected"),
    [
        ({"slip_coeff": "none"}, {}, 0),
        ({"slip_coeff": "constant"}, {}, 1e-4),
        ({"slip_coeff": "constant"}, {"soft": 3e-4}, 3e-4),
        ({"slip_coeff": "where_wet"}, {}, 0),
        ({"slip_coeff": "where_wet", "basal_water": "constant"}, {}, 1e-4),
        ({"slip_coeff": "where_thawed"}, {"artm": -10}, 0),
        ({"slip_coeff": "where_thawed"}, {"artm": 0}, 1e-4),
        ({"slip_coeff": "water_depth"}, {"bwat": 0.55}, 0.005 * (1 + np.tanh(np.pi / 4))),
        ({"slip_coeff": "water_depth"}, {"bwat": 0.5, "relx": -1}, 0.0025),
    ],
)
def test_a_slab_slides_downhill(options, fields, expected):
    parameters = {"basal_tract_const": 1e-4, "basal_tract_tanh": "0.2 0.5 0 0.01 0.5"}
    ice = run(sheet(**slab(), options={**ISOTHERMAL, **options}, parameters=parameters, **fields), 0)
    assert ice.get("ubas") == pytest.approx(expected * STRESS)
    assert ice.get("uflx") == pytest.approx(1000 * ice.get("uvel_mean"))


@pytest.mark.parametrize("most", [1.0, 1.5e-4])
def test_sliding_grows_with_melt_up_to_a_limit(most):
    parameters = {"basal_tract_const": 1e-4, "basal_tract_slope": 0.1, "basal_tract_max": most}
    ice = run(sheet(**slab(slope=0), options={"slip_coeff": "melt_rate"}, parameters=parameters, artm=0), 1)
    assert ice.get("btrc")[3, 4] == pytest.approx(min(1e-4 + 0.1 * ice.get("bmlt")[3, 4], most))
    assert ice.get("btrc")[3, 4] > 1e-4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_round_dome_keeps_its_mass_and_its_symmetries(scheme):
    r = radius(31, 2000.0)
    options = {"evolution": scheme, "basal_water": "local", "basal_mass_balance": False}
    dome = run(sheet(halfar(r, 0), dt=0.5, options=options, parameters={"geothermal": -1.0}, artm=-3), 20)
    assert dome.get("thk").sum() == pytest.approx(halfar(r, 0).sum(), rel=1e-13)
    for name in ("thk", "temp", "wvel", "bwat"):
        field = dome.get(name)
        assert np.ptp(field) > 0
        assert np.array_equal(field, field[..., ::-1])
        assert np.array_equal(field, field[..., ::-1, :])
        if scheme != "adi":
            assert field == pytest.approx(field.swapaxes(-1, -2), abs=1e-9)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_books_close_over_cliffs_and_at_the_edge(scheme):
    random = np.random.default_rng(1)
    thickness = np.maximum(random.uniform(-100, 200, (9, 11)), 0)
    fields = {"topg": random.uniform(0, 900, (9, 11)), "acab": random.uniform(-3, 1, (9, 11))}
    ice = run(sheet(thickness, dt=0.1, options={**ISOTHERMAL, "evolution": scheme}, **fields), 10)
    budget = ice.budget
    assert min(budget.outflow, budget.imposed, -budget.smb_unapplied) > 0
    assert abs(budget.residual) < 1e-13 * budget.exchanged
    assert ice.get("thk").min() == 0
    assert np.array_equal(ice.get("thk")[0], thickness[0] * (scheme != "adi"))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_periodic_domain_has_no_seam(scheme):
    def evolve(shift):
        def overlapped(field):
            return np.pad(np.roll(field, shift, axis=1), ((0, 0), (1, 1)), mode="wrap")

        options = {"evolution": scheme, "periodic_ew": True, "basal_water": "local"}
        fields = {"artm": overlapped(-1 - r / 1e4), "parameters": {"geothermal": -1.0}}
        ice = run(sheet(overlapped(halfar(r, 0)), dt=0.5, options=options, **fields), 10)
        return [np.roll(ice.get(name)[..., 1:-1], -shift, axis=-1) for name in ("thk", "temp", "bwat")]

    r = radius(29, 2000.0)
    for centred, across in zip(evolve(0), evolve(11), strict=True):
        assert across == pytest.approx(centred, abs=1e-6)


@pytest.mark.parametrize(
    ("law", "left"),
    [
        ("floating", [900, 900, 0, 0, 0]),
        ("floating_fraction", [900, 900, 100, 100, 80]),
        ("relaxed_bed_threshold", [900, 0, 0, 0, 0]),
        ("bed_threshold", [900, 900, 100, 100, 0]),
        ("huybrechts", [0, 0, 0, 0, 0]),
    ],
)
def test_calving_laws(law, left):
    thickness, bed = np.tile([900.0, 900, 100, 100, 100, 0, 0], (5, 1)), np.tile([-100.0] + [-500] * 6, (5, 1))
    fields = {"relx": bed} if law in ("relaxed_bed_threshold", "huybrechts") else {}
    ice = run(sheet(thickness, options={"marine_margin": law, "calving_init": True}, topg=bed, **fields), 0)
    assert ice.get("thk")[2, :5] == pytest.approx(left)
    assert ice.get("thk") + ice.get("calving_thck") == pytest.approx(thickness)
