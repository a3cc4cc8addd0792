"""What the climate gets back, on its own grid."""

from dataclasses import dataclass, fields

import numpy as np

from cism_py.config.climate import MassBalanceScheme
from cism_py.kernels import Floats
from glad.accumulation import cell_field
from glad.fluxes import HEAT_FLUX, MASS_FLUXES
from glint.classes import ElevationClasses
from glint.overlaps import Overlaps, ratio
from glint.records import LAST_SNOW
from glint.routing import route
from glint.terrain import Terrain

SURFACE_RUNOFF = cell_field("ablt_runoff", "kg m-2 s-1", "ablation being handed to the climate, before routing")
_THIN_ICE = 10.0  # m; under snow, ice up to this thick counts as land


@dataclass(frozen=True)
class Upscaled:
    """On the grid of the input that carries mass, whole on every rank. Fractions are of the whole climate cell.

    The arrays stay the same objects, and change only when a year closes. A flux that is read after one call holds
    until the next call. Cells beyond the ice grid hold zero, which `coverage` tells from a value.
    """

    cell_area: Floats
    """In m², on the sphere. Fluxes are per unit of this area."""
    coverage: Floats
    """The fraction within the ice grid and its `outmask`."""
    ice_sheet_grid_mask: Floats
    """The part of that which is ice or land. The ice sheet takes the mass that the climate sends there."""
    coupled_mask: Floats
    """The same, or zero under `zero_gcm_fluxes`."""
    ice_covered: Floats
    """The fraction with ice."""
    bare_ice_fraction: Floats
    snow_on_ice_fraction: Floats
    snow_on_land_fraction: Floats
    bare_land_fraction: Floats
    """These four add up to `ice_sheet_grid_mask`."""
    surface_elevation: Floats
    """In m: the mean over `coverage`, sea included."""
    snow_depth: Floats
    """In m of water: the mean over `ice_sheet_grid_mask`."""
    albedo: Floats
    """`ice_albedo` wherever there is any ice."""
    solid_runoff: Floats
    """Calving and outflow in kg m⁻² s⁻¹, positive to the host."""
    liquid_runoff: Floats
    """Basal melt. If the climate sends precipitation, also all that leaves the surface, and routed to the coast."""
    unapplied_mass_balance: Floats
    """If the climate sends a surface mass balance, the part that the ice could not take."""
    heat_flux: Floats
    """Into the ice in W m⁻², per area of the whole cell."""
    class_fraction: Floats
    """By elevation class, bare land first. The classes add up to `ice_sheet_grid_mask`."""
    class_elevation: Floats
    """The mean surface of each class in m, or its virtual elevation if it is empty."""
    class_heat_flux: Floats
    """Into the ice in W m⁻², per area of the class."""


class Upscaler:
    """Everything follows from the ice's state, so a restart needs nothing from here."""

    def __init__(self, terrain: Terrain, overlaps: Overlaps, shape: tuple[int, ...]) -> None:
        self._terrain, self._overlaps, self._options = terrain, overlaps, terrain.now.settings.glint
        self._classes = ElevationClasses(terrain.now.settings)
        leading = ((self._classes.count,) * each.name.startswith("class_") for each in fields(Upscaled))
        self.outputs = Upscaled(*(np.zeros(classes + shape) for classes in leading))
        self._set(cell_area=overlaps.climate_cell_area)
        self.withheld_rate = 0.0
        """The kg/s that leave the ice but do not reach the climate."""

    def refresh(self) -> None:
        """All ranks call this together."""
        terrain = self._terrain
        snow, heat, *masses = terrain.whole(*map(terrain.own, (LAST_SNOW, HEAT_FLUX, SURFACE_RUNOFF, *MASS_FLUXES)))
        returning = terrain.used & (not self._options.zero_fluxes)
        self.withheld_rate = float(sum(flux[~returning].sum() for flux in masses)) * self._overlaps.ice_cell_area
        heat, *masses = (np.where(returning, flux, 0.0) for flux in (heat, *masses))
        self._cover(snow)
        self._by_class(heat)
        self._fluxes(heat, *masses)

    def _cover(self, snow: Floats) -> None:
        terrain, overlaps, share = self._terrain, self._overlaps, self._overlaps.share
        land = terrain.exchanging
        ice, snowy, thick = land & (terrain.thickness > 0), land & (snow > 0), terrain.thickness > _THIN_ICE
        mask, ice_covered = share(land), share(ice)
        self._set(
            coverage=share(terrain.used),
            ice_sheet_grid_mask=mask,
            coupled_mask=mask * (not self._options.zero_fluxes),
            ice_covered=ice_covered,
            bare_ice_fraction=share(ice & ~snowy),
            snow_on_ice_fraction=share(snowy & thick),
            snow_on_land_fraction=share(snowy & ~thick),
            bare_land_fraction=share(land & ~ice & ~snowy),
            surface_elevation=overlaps.mean(terrain.surface, terrain.used),
            snow_depth=overlaps.mean(snow, land),
            albedo=np.where(ice_covered > 0, self._options.ice_albedo, 0.0),
        )

    def _by_class(self, heat: Floats) -> None:
        terrain, classes, land = self._terrain, self._classes.of(self._terrain), self._terrain.exchanging
        area, elevation, heating = (
            self._overlaps.by_class(values, classes, self._classes.count)
            for values in (land, terrain.surface * land, heat * land)
        )
        self._set(
            class_fraction=ratio(area, self._overlaps.climate_cell_area),
            class_elevation=ratio(elevation, area, self._classes.virtual_elevation[:, None]),
            class_heat_flux=ratio(heating, area),
        )

    def _fluxes(self, heat: Floats, ablation: Floats, solid: Floats, liquid: Floats, unapplied: Floats) -> None:
        terrain, grid, flux = self._terrain, self._terrain.now.grid, self._overlaps.flux
        if self._options.scheme is MassBalanceScheme.FROM_CLIMATE:
            self._set(unapplied_mass_balance=flux(unapplied))
        else:
            # The scheme's ablation includes melt that found no ice, which the unapplied balance takes back.
            water, surface = (each.reshape(terrain.shape) for each in (liquid + ablation + unapplied, terrain.surface))
            liquid = route(water, surface, terrain.emerged.reshape(terrain.shape), grid.dx, grid.dy).ravel()
        self._set(solid_runoff=flux(solid), liquid_runoff=flux(liquid), heat_flux=flux(heat))

    def _set(self, **flat: Floats) -> None:
        for name, values in flat.items():
            output = getattr(self.outputs, name)
            output[...] = values.reshape(output.shape)
