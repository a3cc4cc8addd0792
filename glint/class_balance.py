"""The surface mass balance that a land model gives in elevation classes."""

import numpy as np

from cism_py.config.climate import ClassDownscaling
from cism_py.kernels import Floats
from cism_py.state import Field
from glad.coupled_ice import CoupledIce
from glint.classes import ElevationClasses
from glint.climate import ClimateSums, Fields
from glint.inputs import CLASS_BALANCE, CLASS_ELEVATION, CLASS_TEMPERATURE, LAND_FRACTION
from glint.intake import Intake
from glint.overlaps import Overlaps, ratio
from glint.records import Records
from glint.surface import Year
from glint.terrain import Terrain

_LAPSE_RATE = 0.0065  # K/m beyond the end classes, in Glint's own rule


class ClassBalance:
    """Interpolates the year's means between climate cells and then between classes, and conserves as configured."""

    fields: tuple[Field, ...] = ()

    def __init__(self, ice: CoupledIce, terrain: Terrain, intake: Intake, overlaps: Overlaps, records: Records) -> None:
        settings = ice.simulation.settings
        self._terrain, self._overlaps, self._rule = terrain, overlaps, settings.glint.class_downscaling
        self._classes, self._matrix = ElevationClasses(settings), intake.matrices[CLASS_BALANCE.name]
        self._year = ClimateSums("year", intake.shapes, latest=(LAND_FRACTION.name,))
        self.sums = [self._year]
        by_overlap = np.lexsort((-overlaps.area, overlaps.ice))
        self._container = overlaps.climate[by_overlap[np.unique(overlaps.ice[by_overlap], return_index=True)[1]]]

    def follow_ice(self) -> None:
        self._class = self._classes.of(self._terrain)
        self._area = self._overlaps.by_class(self._terrain.exchanging, self._class, self._classes.count)

    def add(self, fields: Fields, seconds: int, time: int) -> None:
        self._year.add(fields, seconds)

    def sent(self) -> Floats:
        """The kilograms of the open interval, from each class of each climate cell."""
        area, mass = self._area * self._land_share(), self._year.sums[CLASS_BALANCE.name]
        return mass.reshape(area.shape)[area > 0] * area[area > 0]

    def close(self, seconds: int) -> Year:
        sent, means = self.sent(), self._year.close(seconds)
        q, T, z = (
            means[each.name].reshape(self._area.shape) for each in (CLASS_BALANCE, CLASS_TEMPERATURE, CLASS_ELEVATION)
        )
        with np.errstate(all="ignore"):  # Cells that the ice does not need may hold anything.
            q = q * seconds
            mass, temperature = self._interpolate(q, T, z, means[LAND_FRACTION.name].ravel())
        if self._rule is ClassDownscaling.CESM:
            mass = self._renormalise(mass, sent)
        elif self._rule is ClassDownscaling.CONSERVATIVE:
            mass = self._conserve_locally(mass, q)
        own = self._terrain.own_cells.ravel()
        return Year(mass[own], np.zeros(own.size), temperature[own])

    def _land_share(self) -> Floats:
        """min(ℓ, χ)/χ: a climate cell sends for no more of the ice sheet's area χ than its own land ℓ."""
        land = self._year.latest(LAND_FRACTION.name).ravel() * self._overlaps.climate_cell_area
        return np.clip(ratio(land, self._area.sum(axis=0)), 0.0, 1.0)

    def _interpolate(self, q: Floats, T: Floats, z: Floats, land: Floats) -> Floats:
        """Mass and temperature on the whole grid. Horizontally x becomes B(ℓx)/B(ℓ), and zero far from all land."""
        terrain, is_glint = self._terrain, self._rule is ClassDownscaling.GLINT
        cells = np.flatnonzero(terrain.emerged)
        matrix, surface, is_bare = self._matrix[cells], terrain.surface[cells], self._class[cells] == 0
        weight = (land > 0).astype(float) if is_glint else land
        scale = ratio(np.ones(1), matrix @ weight)[:, None]
        mass, temperature, elevation = ((matrix @ (weight * field).T) * scale for field in (q, T, z))
        lower, upper, share, beyond = _bracket(elevation[:, 1:], surface)
        whole, rows = np.zeros((2, terrain.surface.size)), np.arange(cells.size)
        for result, fine, coarse in zip(whole, (mass, temperature), (q, T), strict=True):
            on_ice = (1 - share) * fine[rows, 1 + lower] + share * fine[rows, 1 + upper]
            result[cells] = np.where(is_bare, coarse[0, self._container[cells]] if is_glint else fine[:, 0], on_ice)
        if is_glint:
            whole[1, cells] -= np.where(~is_bare & (scale[:, 0] > 0), _LAPSE_RATE * beyond, 0.0)
        return whole

    def _renormalise(self, mass: Floats, sent: Floats) -> Floats:
        """Scale gains and losses separately, so that each has the total that the climate sent."""
        arrived = mass[self._terrain.exchanging] * self._overlaps.ice_cell_area
        gain, loss = (ratio(sent[sign * sent > 0].sum(), arrived[sign * arrived > 0].sum()) for sign in (1, -1))
        return mass * np.where(mass > 0, gain, loss)

    def _conserve_locally(self, mass: Floats, given: Floats) -> Floats:
        """Shift the cells of each class in each climate cell by one amount, so that their mean is the given one."""
        overlaps, exchanging = self._overlaps, self._terrain.exchanging
        means = ratio(overlaps.by_class(mass * exchanging, self._class, self._classes.count), self._area)
        c, i = overlaps.climate, overlaps.ice
        k = self._class[i]
        pieces = overlaps.area * self._land_share()[c] * (mass[i] + (given[k, c] - means[k, c]))
        return np.where(exchanging, np.bincount(i, pieces) / overlaps.ice_cell_area, mass)


def _bracket(elevations: Floats, surface: Floats) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """For rows of class elevations: the classes below and above, the upper's weight, and the height beyond the ends."""
    rows, count = np.arange(surface.size), elevations.shape[1]
    is_above = elevations > surface[:, None]
    first_above = np.where(is_above.any(axis=1), is_above.argmax(axis=1), count)
    lower, upper = np.maximum(first_above - 1, 0), np.minimum(first_above, count - 1)
    height = surface - elevations[rows, lower]
    share = ratio(height, elevations[rows, upper] - elevations[rows, lower])
    return lower, upper, share, np.where(lower == upper, height, 0.0)
