"""Five-point diffusion: differences across edges, and the conjugate-gradient solution of an implicit step.

Fields on edges have a leading axis of two: the east and the north edge of each cell.
"""

import numpy as np

from cism_py.glide.frame import Frame
from cism_py.kernels import (
    Booleans,
    Columns,
    Floats,
    Integers,
    Lanes,
    Thread,
    formula,
    kernel,
    lane_maximum,
    lane_sum,
    maximum,
    portion,
    serial_kernel,
    strip,
    where,
)
from cism_py.parallel.halo import FIRST_COLUMN
from cism_py.state import Grid
from forcing.errors import RunError

TOLERANCE = 1e-7  # m: the largest residual that is left in any cell
_MOST_ITERATIONS = 20_000


class Diffusion:
    """A *conductance* is D·Δt/Δx², and a *transfer* the thickness that crosses an edge eastward or northward."""

    def __init__(self, frame: Frame, grid: Grid) -> None:
        self._frame, self._grid = frame, grid
        self._work = grid.zeros(4)

    def conductance(self, diffusivity: Floats, years: float, result: Floats) -> None:
        """An edge has the mean diffusivity of its two vertices."""
        factors = 0.5 * years / self._grid.dx**2, 0.5 * years / self._grid.dy**2
        self.on_edges(diffusivity, diffusivity, factors, result)

    def on_edges(self, for_x: Floats, for_y: Floats, factors: tuple[float, float], result: Floats) -> None:
        """The sum of each edge's two vertices, times a factor."""
        _on_edges(self._grid.strips(), self._frame.edges, (for_x, for_y), factors, result)
        self._frame.wrap(result)

    def add_transfer(self, conductance: Floats, height: Floats, transfer: Floats) -> None:
        """Add what runs down the slope of `height`."""
        _add_transfer(self._grid.strips(), self._frame.edges, conductance, height, transfer)
        self._frame.wrap(transfer)

    def solve(self, conductance: Floats, transfer: Floats, source: Floats, change: Floats) -> None:
        """Find the `change` that the transfer, the source and its own diffusion add up to.

        It is the first guess on entry, and is zero in the frame.
        """
        frame, system = self._frame, (conductance, transfer, source)
        if not _solve(self._grid.strips(frame.inner), frame.inner, frame.period, system, self._work, change):
            raise RunError("Glide's thickness equation could not be solved. Shorten dt, and check thk, topg and acab.")


@formula
def convergence(transfer: Floats, j: int, i: Columns) -> Lanes:
    return (transfer[0, j, i - 1] - transfer[0, j, i]) + (transfer[1, j - 1, i] - transfer[1, j, i])


@kernel
def _on_edges(
    thread: Thread,
    strips: Integers,
    edges: Booleans,
    values: tuple[Floats, Floats],
    factors: tuple[float, float],
    result: Floats,
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        result[0, j, i] = where(edges[0, j, i], factors[0] * (values[0][j, i] + values[0][j - 1, i]), 0.0)
        result[1, j, i] = where(edges[1, j, i], factors[1] * (values[1][j, i] + values[1][j, i - 1]), 0.0)


@kernel
def _add_transfer(
    thread: Thread, strips: Integers, edges: Booleans, conductance: Floats, height: Floats, transfer: Floats
) -> None:
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        transfer[0, j, i] += where(edges[0, j, i], conductance[0, j, i] * (height[j, i] - height[j, i + 1]), 0.0)
        transfer[1, j, i] += where(edges[1, j, i], conductance[1, j, i] * (height[j, i] - height[j + 1, i]), 0.0)


@formula
def _apply(conductance: Floats, x: Floats, j: int, i: Columns) -> Lanes:
    here = x[j, i]
    along_x = conductance[0, j, i] * (here - x[j, i + 1]) + conductance[0, j, i - 1] * (here - x[j, i - 1])
    along_y = conductance[1, j, i] * (here - x[j + 1, i]) + conductance[1, j - 1, i] * (here - x[j - 1, i])
    return here + (along_x + along_y)


@formula
def _join(x: Floats, period: int) -> None:
    for j in range(len(x) if period else 0):
        x[j, FIRST_COLUMN], x[j, FIRST_COLUMN + period + 1] = x[j, FIRST_COLUMN + period], x[j, FIRST_COLUMN + 1]


@serial_kernel
def _solve(
    strips: Integers, inner: Booleans, period: int, system: tuple[Floats, Floats, Floats], work: Floats, x: Floats
) -> bool:
    """Conjugate gradients, preconditioned by the diagonal. Every sum runs over the strips in their order."""
    conductance, transfer, source = system
    residual, direction, image, scale = work[0], work[1], work[2], work[3]
    _join(x, period)
    for n in range(len(strips)):
        j, i = strip(strips, n)
        around = (conductance[0, j, i] + conductance[0, j, i - 1]) + (conductance[1, j, i] + conductance[1, j - 1, i])
        scale[j, i] = 1 / (1 + around)
        imbalance = source[j, i] + convergence(transfer, j, i) - _apply(conductance, x, j, i)
        residual[j, i] = where(inner[j, i], imbalance, 0.0)
        direction[j, i] = image[j, i] = 0.0
    length, earlier = 0.0, np.inf
    for _ in range(_MOST_ITERATIONS):
        products, largest = 0.0, 0.0
        for n in range(len(strips)):
            j, i = strip(strips, n)
            x[j, i] += length * direction[j, i]
            r = residual[j, i] = residual[j, i] - length * image[j, i]
            products, largest = products + r * r * scale[j, i], maximum(abs(r), largest)
        product = lane_sum(products)
        if not np.isfinite(product) or lane_maximum(largest) <= TOLERANCE:
            _join(x, period)
            return np.isfinite(product)
        kept, earlier = product / earlier, product
        for n in range(len(strips)):
            j, i = strip(strips, n)
            direction[j, i] = scale[j, i] * residual[j, i] + kept * direction[j, i]
        _join(direction, period)
        curvature = 0.0
        for n in range(len(strips)):
            j, i = strip(strips, n)
            image[j, i] = where(inner[j, i], _apply(conductance, direction, j, i), 0.0)
            curvature += image[j, i] * direction[j, i]
        length = product / lane_sum(curvature)
    return False
