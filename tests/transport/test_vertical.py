import numpy as np
import pytest

from cism_py.state import Place, State
from cism_py.transport.transport import Transport
from cism_py.transport.vertical import DisplacedLayers
from tests.support import Bench


def restored(order, levels, depths_of, temperature_of):
    """Layer temperatures after remapping, given functions for the displaced boundaries and what lies between them."""
    bench = Bench(Transport, grid={"upn": levels}, ho_options={"which_ho_vertical_remap": order})
    layers, grid = DisplacedLayers(bench.settings, bench.grid), bench.grid
    depths = depths_of(grid.sigma[:, None, None] + np.zeros((14, 20)))
    bench[State.temperature] = before = temperature_of(depths)
    layers.displaced[...] = grid.owned
    layers.depths[:, *grid.window(Place.CELL).local] = 500 * depths[1:]
    layers.restore(bench.state)
    return grid, depths, before[1:-1], bench[State.temperature][1:-1]


@pytest.mark.parametrize("order", [0, 1])
def test_large_displacements_and_empty_layers_conserve_heat_within_bounds(order):
    random = np.random.default_rng(0)

    def scrambled(sigma):
        thickness = random.random(sigma.shape) ** 4 * (random.random(sigma.shape) < 0.7)
        thickness[0], thickness[4] = 0.0, 0.01
        return thickness.cumsum(0) / thickness.cumsum(0)[-1]

    grid, depths, before, after = restored(order, 9, scrambled, lambda _: random.uniform(-30, -5, (10, 14, 20)))
    heat = (np.diff(depths, axis=0) * before).sum(0)
    np.testing.assert_allclose(np.tensordot(grid.layer_fraction, after, 1), heat, rtol=1e-13)
    assert -30 <= after.min() <= after.max() <= -5


@pytest.mark.parametrize("order", [0, 1])
def test_order_of_convergence(order):
    def means(z):
        return -np.concatenate([np.exp(z[:1]), np.diff(np.exp(z), axis=0) / np.diff(z, axis=0), np.exp(z[-1:])])

    def error(levels):
        grid, _, _, after = restored(order, levels, lambda sigma: sigma + 0.4 * sigma * (1 - sigma), means)
        return grid.layer_fraction @ abs(after[:, 0, 0] - means(grid.sigma)[1:-1])

    assert np.log2(error(21) / error(81)) / 2 > order + 0.85
