"""What the experiments' figures share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from cases.experiments.setups import Mesh
from cism_py.kernels import Floats


def panels(figure: Figure, rows: int, columns: int, size: tuple[float, float] = (4.2, 3.4)) -> Any:
    """An array of axes with that shape, each of `size` inches."""
    figure.set_size_inches(size[0] * columns, size[1] * rows)
    return figure.subplots(rows, columns, squeeze=False)


def draw_map(axes: Axes, mesh: Mesh, values: Floats, title: str, unit: str, **style: Any) -> None:
    extent = (0, mesh.columns * mesh.spacing / 1000, 0, mesh.rows * mesh.spacing / 1000)
    image = axes.imshow(values, origin="lower", extent=extent, interpolation="nearest", **style)
    axes.figure.colorbar(image, ax=axes, label=unit, shrink=0.85)
    axes.set(title=title, xlabel="x (km)", ylabel="y (km)")


def draw_difference(axes: Axes, mesh: Mesh, values: Floats, title: str, unit: str) -> None:
    draw_map(axes, mesh, values, title, unit, cmap="RdBu_r", norm=CenteredNorm())


def draw_errors(axes: Axes, counts: Sequence[int], errors: Mapping[str, Sequence[float]], **labels: str) -> None:
    """Errors against the number of cells, beside a slope of second order."""
    for name, values in errors.items():
        axes.loglog(counts, values, "o-", label=name)
    start = min(values[0] for values in errors.values()) / 2
    axes.loglog(counts, start * (counts[0] / np.array(counts)) ** 2, "k:", label="Second order")
    axes.set_xticks(counts, map(str, counts))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(**labels)
    axes.legend()


def where_positive(values: Floats) -> Floats:
    """The rest is left blank."""
    return np.where(values > 0, values, np.nan)
