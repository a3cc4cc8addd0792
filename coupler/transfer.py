"""What a link does to values: it converts their units and moves them to the other component's cells."""

from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from cism_py.kernels import Floats
from cism_py.parallel.communicator import Communicator
from coupler.description import KEEP, LinkEntry
from coupler.member import Arrays, Mesh, Port, under, within
from forcing.errors import InputError
from forcing.regrid.grids import Grid
from forcing.regrid.make import make_regridder
from forcing.regrid.weights import Regridder
from forcing.units import Conversion, conversion, mass_flux_conversion

WHOLE = 1e-6
"""A cell that lacks less than this share of its cover counts as wholly covered."""


class Weights:
    """The regridders of a run. Links between the same cells share one, and a continued run takes the restart's."""

    def __init__(self, communicator: Communicator, saved: Arrays, source: str) -> None:
        self._communicator, self._saved, self._source = communicator, saved, source
        self._made: dict[tuple[Any, ...], tuple[Regridder, str]] = {}

    def get(self, source: Grid, destination: Grid, method: str, weights: Any) -> tuple[Regridder, str]:
        """The regridder and where it came from."""
        key = source, destination, method, weights
        if key not in self._made:
            arrays, origin = within(str(len(self._made)), self._saved), "the restart set"
            if not arrays:
                with self._communicator.together():
                    if self._communicator.is_root:
                        regridder, origin = make_regridder(*key)
                        arrays = regridder.to_arrays()
                arrays, origin = self._communicator.broadcast((arrays, origin))
            self._made[key] = Regridder.from_arrays(arrays, self._source), origin
        regridder = self._made[key][0]
        if (regridder.source_shape, regridder.destination_shape) != (source.shape, destination.shape):
            raise InputError(self._source, "a grid has changed since this restart", "Keep the grids, or start afresh")
        return self._made[key]

    def save(self) -> Arrays:
        made = (under(str(n), regridder.to_arrays()) for n, (regridder, _) in enumerate(self._made.values()))
        return {key: array for arrays in made for key, array in arrays.items()}


class Transfer:
    """A state keeps its mean over each cell. A flux keeps its integral, each side weighing by its own cell areas."""

    def __init__(self, entry: LinkEntry, source: Port, destination: Port, weights: Weights) -> None:
        self._entry, self.source, self.destination = entry, source, destination
        self._conversion = _conversion(entry.units or source.units, destination.units, f"{entry.where}, {entry}")
        self.is_adopted = source.mesh is destination.mesh
        """The destination takes the source's cells and regrids for itself."""
        kilograms = _kilograms(destination)
        self.is_flux = entry.kind == "flux" if entry.kind else bool(kilograms) and not self.is_adopted
        self.kilograms = kilograms if self.is_flux else None
        """In a second, for one unit over one m². None unless this is a flux of mass."""
        self.method = self._choose_method()
        self.regridder: Regridder | None
        self.regridder, self.origin = (None, "") if self.method == "none" else self._regridder(weights)
        self.covered: NDArray[np.bool_] = self.regridder.covered if self.regridder else np.ones((), dtype=bool)
        self._check_cover()
        if self.is_flux:
            self._check_flux()

    def convert(self, values: Floats) -> Floats:
        return self._conversion(values) if self._conversion else values

    def regrid(self, values: Floats) -> Floats:
        """Cells that the source does not cover get the link's `uncovered` number, or NaN if they keep their own."""
        areas = (self.source.mesh.areas, self.destination.mesh.areas) if self.is_flux else None
        if self.regridder is None:
            values = values * (areas[0] / areas[1]) if areas else values
            return values if values.shape == self.destination.shape else np.full(self.destination.shape, values)
        mapped = self.regridder.flux(values, *areas) if areas else self.regridder(values)
        fill = self._entry.uncovered
        return np.where(self.covered, mapped, fill) if isinstance(fill, float) else mapped

    def mass_rate(self, values: Floats, mesh: Mesh) -> float:
        """In kg/s. A missing value that matters is refused elsewhere."""
        return float(np.nansum(values * mesh.areas)) * (self.kilograms or 0.0)

    def rate_outside(self, values: Floats) -> float:
        """The kg/s that fall on no cell of the destination."""
        lost = self.regridder.unmapped(values, self.source.mesh.areas).sum() if self.regridder else 0.0
        return float(lost) * (self.kilograms or 0.0)

    def _refuse(self, problem: str, remedy: str) -> NoReturn:
        raise InputError(self._entry.where, f"in the link {self._entry}, {problem}", remedy)

    def _choose_method(self) -> str:
        entry, source, destination = self._entry, self.source, self.destination
        shapes = f"the shapes are {source.shape} and {destination.shape}"
        if source.shape and (source.layers != destination.layers or not destination.shape):
            self._refuse(shapes, "Link a field to a field with as many layers")
        if self.is_adopted and (entry.regrid not in (None, "none") or self.is_flux):
            self._refuse(f"{entry.destination.component} regrids for itself", "Remove regrid and kind")
        method = entry.regrid or ("conservative" if self.is_flux else "bilinear")
        if not entry.regrid and not entry.weights and (not source.shape or _same_cells(source.mesh, destination.mesh)):
            method = "none"
        if method == "none" and source.shape != destination.shape and (source.shape or self.is_flux):
            self._refuse(shapes, "Regrid between fields; only a state can go from a scalar to a field")
        if method == "none" and (entry.weights or entry.uncovered is not None or entry.outside):
            self._refuse("nothing is regridded", "Remove weights, uncovered and outside")
        if method == "bilinear" and self.is_flux:
            remedy = "Use regrid: conservative, or kind: state to interpolate it and leave it out of the books"
            self._refuse("bilinear regridding would not conserve the flux", remedy)
        return method

    def _regridder(self, weights: Weights) -> tuple[Regridder, str]:
        source, destination = self.source.mesh.grid, self.destination.mesh.grid
        if source is None or destination is None:
            end = self._entry.source if source is None else self._entry.destination
            remedy = f"Give {end.component} `coordinates`, or the link `regrid: none` if the cells are the same"
            self._refuse(f"nothing says where the cells of {end} lie on Earth", remedy)
        return weights.get(source, destination, self.method, self._entry.weights or "auto")

    def _check_cover(self) -> None:
        entry, bare = self._entry, np.flatnonzero(~self.covered)
        if bare.size and entry.uncovered is None:
            problem = f"{bare.size} cells are not covered, the first {place(self.destination.mesh, bare[0])}"
            remedy = "0" if self.is_flux else f"VALUE, or uncovered: {KEEP} to leave them as they are"
            self._refuse(problem, f"Enlarge the grid of {entry.source.component}, or add uncovered: {remedy}")
        if entry.outside and not self.is_flux:
            self._refuse("outside applies only to a flux", "Remove it")

    def _check_flux(self) -> None:
        entry = self._entry
        if entry.time != "mean" or entry.uncovered not in (None, 0.0):
            self._refuse("the flux would not be conserved", "Use time: mean, and uncovered: 0 if any")
        for end, port in ((entry.source, self.source), (entry.destination, self.destination)):
            if not port.mesh.has_areas:
                self._refuse(f"the cells of {end} have no areas", f"Give {end.component} `coordinates`")
        spilt = np.flatnonzero(self.regridder.source_fraction < 1 - WHOLE if self.regridder else False)
        if spilt.size and not entry.outside:
            problem = f"{spilt.size} cells reach beyond the other grid, the first {place(self.source.mesh, spilt[0])}"
            self._refuse(problem, "Enlarge that grid, or add outside: discard to have their flux booked as a loss")


def place(mesh: Mesh, cell: int) -> str:
    """A cell in words."""
    if mesh.grid is None:
        return f"at index {cell}"
    points = mesh.grid.points()
    return f"at longitude {points.longitude.flat[cell]:.6g}, latitude {points.latitude.flat[cell]:.6g}"


def _same_cells(first: Mesh, second: Mesh) -> bool:
    if first is second:
        return True
    if first.shape != second.shape or first.grid is None or second.grid is None:
        return False
    a, b = first.grid.points(), second.grid.points()
    return np.array_equal(a.longitude, b.longitude) and np.array_equal(a.latitude, b.latitude)


def _conversion(units: str, target: str, source: str) -> Conversion | None:
    if units == target:
        return None
    with suppress(InputError):  # A depth of water and a mass are the same flux.
        return Conversion(mass_flux_conversion(units, source).scale / mass_flux_conversion(target, source).scale)
    return conversion(units, target, source)


def _kilograms(port: Port) -> float | None:
    with suppress(InputError):
        return (mass_flux_conversion(port.units, "") if port.mesh.shape else conversion(port.units, "kg s-1", "")).scale
    return None
