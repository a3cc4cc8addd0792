"""How an elastic plate on a fluid mantle bends under a load."""

import math

import numpy as np
from scipy import fft, special

from cism_py.kernels import Floats

_REACH = 6.0  # flexural lengths; a load has no effect beyond this
# Far above the FFT's round-off, which would otherwise tip an unloaded bed at sea level into the ocean.
_RESOLUTION = 2.0**-30  # m


def disc_response(distance: Floats, radius: float) -> Floats:
    """Deflection under a disc of unit load (Lambeck and Nakiboglu 1980). Lengths are in flexural lengths."""
    r, a = distance, radius
    inside = 1 + a * (special.kerp(a) * special.ber(r) - special.keip(a) * special.bei(r))
    outside = a * (special.berp(a) * special.ker(r) - special.beip(a) * special.kei(r))
    return np.where(r < a, inside, outside)


class Plate:
    """ℓ⁴∇⁴w + w = P on a whole grid with no load outside it. Each cell's load acts as a disc of the same area."""

    def __init__(self, shape: tuple[int, int], spacing: tuple[float, float], flexural_length: float) -> None:
        """`shape` and `spacing` are along y and x."""
        steps = [each / flexural_length for each in spacing]
        reach = [min(math.floor(_REACH / step), cells - 1) for step, cells in zip(steps, shape, strict=True)]
        y, x = (step * np.arange(-cells, cells + 1) for step, cells in zip(steps, reach, strict=True))
        response = disc_response(np.hypot(y[:, None], x), math.sqrt(steps[0] * steps[1] / math.pi))
        # What wraps around in a transform this long falls outside the grid.
        self._padded = [fft.next_fast_len(cells + more, real=True) for cells, more in zip(shape, reach, strict=True)]
        self._grid_part = tuple(slice(more, more + cells) for cells, more in zip(shape, reach, strict=True))
        self._spectrum = fft.rfft2(response, self._padded)

    def deflection(self, load: Floats) -> Floats:
        bent = fft.irfft2(fft.rfft2(load, self._padded) * self._spectrum, self._padded)[self._grid_part]
        return np.rint(bent / _RESOLUTION) * _RESOLUTION
