"""Puts the tracers of displaced layers back on the sigma levels."""

import numpy as np

from cism_py.config import Settings
from cism_py.config.mass import VerticalRemap
from cism_py.kernels import (
    WIDTH,
    Booleans,
    Floats,
    Integers,
    any_lane,
    columns,
    formula,
    kernel,
    maximum,
    minimum,
    prange,
    strip,
    where,
)
from cism_py.kernels.lanes import Columns
from cism_py.state import Grid, State
from cism_py.transport.tracers import chosen_tracers


class DisplacedLayers:
    """A process fills `displaced` and `depths`, then calls `restore`."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        self._grid = grid
        self._tracers = chosen_tracers(settings)
        self._linear = settings.transport.vertical_remap is VerticalRemap.SECOND_ORDER
        self.displaced: Booleans = grid.zeros(dtype=bool)
        """The columns to restore, all of which hold ice."""
        self.depths: Floats = grid.zeros(len(grid.layer_fraction))
        """The depth of the bottom of each layer in those columns."""

    def restore(self, state: State) -> None:
        """Give each standard layer the mean of the displaced layers over its depth."""
        strips = self._grid.strips(self.displaced)
        for tracer in self._tracers:
            _restore(strips, self.displaced, self.depths, self._grid.sigma, self._linear, state[tracer])


@kernel
def _restore(
    strips: Integers, displaced: Booleans, depths: Floats, sigma: Floats, linear: bool, values: Floats
) -> None:
    layers = len(depths)
    skins = (len(values) - layers) // 2
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        c, chosen = columns(0), displaced[j, i]
        # Layer k lies between z[k − 1] and z[k]. The skins are layers 0 and `layers` + 1.
        z, q, slope = np.empty((layers + 2, WIDTH)), np.empty((layers + 2, WIDTH)), np.empty((layers + 2, WIDTH))
        z[0, c] = 0.0
        for k in range(1, layers + 1):
            z[k, c] = where(chosen, depths[k - 1, j, i] / depths[layers - 1, j, i], sigma[k])
            q[k, c] = values[k - 1 + skins, j, i]
        if linear:
            q[0, c] = where(chosen & (skins > 0), values[0, j, i], 0.0)
            q[layers + 1, c] = values[len(values) - 1, j, i]
            _limit_slopes(z, q, slope, c)

        first = 1
        for k in range(layers):
            while first < layers and not any_lane(z[first, c] > sigma[k]):
                first += 1
            content = weight = z[0, c]
            for source in range(first, layers + 1):
                if not any_lane(z[source - 1, c] < sigma[k + 1]):
                    break
                top, bottom = maximum(z[source - 1, c], sigma[k]), minimum(z[source, c], sigma[k + 1])
                mean = q[source, c]
                if linear:
                    mean += slope[source, c] * 0.5 * ((top - z[source - 1, c]) + (bottom - z[source, c]))
                content += where(bottom > top, (bottom - top) * mean, 0.0)
                weight += maximum(bottom - top, 0.0)
            values[k + skins, j, i] = where(chosen, content / weight, q[k + 1, c])


@formula
def _limit_slopes(z: Floats, q: Floats, slope: Floats, c: Columns) -> None:
    """Centred slopes, reduced until both faces lie within the range of the layer and its non-empty neighbours."""
    layers = len(z) - 2
    for k in range(1, layers + 1):
        top, bottom, own = z[k - 1, c], z[k, c], q[k, c]
        higher, lower = z[max(k - 2, 0), c], z[min(k + 1, layers), c]
        above = where((higher < top) | (k == 1), q[k - 1, c], own)
        below = where((lower > bottom) | (k == layers), q[k + 1, c], own)
        centred = 2 * (below - above) / ((bottom + lower) - (higher + top))
        room = minimum(maximum(maximum(above, below), own) - own, own - minimum(minimum(above, below), own))
        steepest = 2 * room / (bottom - top)
        slope[k, c] = maximum(minimum(centred, steepest), -steepest)
